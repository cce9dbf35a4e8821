import { BOHR, type PointCharge } from "@rhokit/chem";
import { parseReal, readText } from "@rhokit/formats";
import { InputError, quoted } from "@rhokit/runtime";

const ORCA_ORDER = ["q", "x", "y", "z"];
/** A spreadsheet's #N/A or #DIV/0! is a bad number, and must not hide the rest of its line. */
const COMMENT = /#(?!N\/A|[A-Z/0]+[!?]|##+[,;\t])/;

/**
 * Reads a line `q x y z` for each charge, with positions in angstrom, as in ORCA's files. The first line may give their
 * number, and a line that names the four columns may give another order, and further ones after them. Text after # is a comment.
 */
export async function readPointCharges(file: string): Promise<PointCharge[]> {
  const charges: PointCharge[] = [];
  let columns = ORCA_ORDER;
  /** With further columns: the header's own separator, so that a decimal comma cannot pass for one. */
  let separator: string | RegExp | undefined;
  let announced: number | undefined;
  for (const [index, text] of (await readText(file)).split("\n").entries()) {
    const [content, comment = ""] = text.split(COMMENT);
    const wordsOf = (part: string): string[] => part.split(/[\s,;"]+/).filter(Boolean);
    const words = wordsOf(content);
    const names = (words.length > 0 ? words : wordsOf(comment)).map((word) =>
      word.toLowerCase().replace("charge", "q"),
    );
    if (charges.length === 0 && names.slice(0, 4).toSorted().join() === ORCA_ORDER.join()) {
      columns = names.slice(0, 4);
      separator = words.length > 4 ? (/[;,]/.exec(content)?.[0] ?? /\s+/) : undefined;
    } else if (charges.length === 0 && words.length === 1 && /^\d+$/.test(words[0])) {
      announced = Number(words[0]);
    } else if (words.length > 0) {
      const bare = content.trim().replaceAll('"', "");
      const cells = separator ? bare.split(separator, 4).map((cell) => cell.trim()) : words;
      const values = cells.flatMap((word) => parseReal(word) ?? []).filter(Number.isFinite);
      if (cells.length !== 4 || values.length !== 4) {
        throw new InputError(`expected the four numbers ${columns.join(" ")}, not ${quoted(content.trim())}`, {
          file,
          line: index + 1,
        });
      }
      const [charge, x, y, z] = ORCA_ORDER.map((name) => values[columns.indexOf(name)]);
      charges.push({ charge, position: [x / BOHR, y / BOHR, z / BOHR] });
    }
  }
  if (announced !== undefined && announced !== charges.length) {
    throw new InputError(`the file announces ${announced} point charges, and holds ${charges.length}`, { file });
  }
  if (announced === undefined && charges.length === 0)
    throw new InputError("the file holds no point charges", { file });
  return charges;
}
