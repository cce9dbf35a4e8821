import type { AtomInput } from "@rhokit/chem";
import { InputError, quoted } from "@rhokit/runtime";
import type { Molecule as Structure } from "openchemlib";
import { type Frame, type FrameContent, wordsOf } from "./frame.js";
import { VALENCE_ELECTRONS } from "./lewis.js";
import type { Doubt, Statement } from "./statements.js";

type Library = typeof import("openchemlib");

/** The same string always gives the same conformer. */
const SEED = 1;
/** The search for a conformer slows down steeply with size. */
const MOST_HEAVY_ATOMS = 200;
const SYNTAX = /^(?:\[[^[\]\s]+\]|Cl|Br|[BCNOPSFIbcnops\d%()=#$:/\\.*-])+$/;
const HEADING = /^(\w+_)?smiles$/i;

const OPEN_SPIN: Doubt = {
  about: "spin",
  check: ({ spin }) => `SMILES does not give the spin; going on with ${spin} unpaired electrons. Pass --spin to set it`,
};

let loading: Promise<Library> | undefined;

/** It takes a second to load with its tables, so only a SMILES string loads it. */
function openChemLib(): Promise<Library> {
  loading ??= import("openchemlib").then((library) => {
    library.Resources.registerFromNodejs();
    return library;
  });
  return loading;
}

const indices = (count: number) => Array.from({ length: count }, (_, index) => index);

export function looksLikeSmiles(lines: readonly string[]): boolean {
  const [first] = wordsOf(lines.find((line) => !/^\s*(#|$)/.test(line)) ?? "");
  return HEADING.test(first) || (/^[a-z[]/i.test(first) && SYNTAX.test(first));
}

function structureOf(library: Library, smiles: string): Structure {
  const refusal = (cause: string) => new InputError(`cannot read the SMILES ${quoted(smiles)}: ${cause}`);
  if (smiles.split("(").length !== smiles.split(")").length) throw refusal("its brackets do not pair up");
  if (smiles.includes("*")) throw refusal("* is no element");
  if (/[-=#/\\.](\)|$)/.test(smiles)) throw refusal("a bond leads to no atom");
  let structure: Structure;
  try {
    structure = new library.SmilesParser({ noCactvs: true }).parseMolecule(smiles);
  } catch (error) {
    throw refusal(String((error as Error).message).replace(/^.*SmilesParser: /, ""));
  }
  if (structure.isFragment() || !SYNTAX.test(smiles)) throw refusal("it is a search pattern, or no SMILES");
  if (structure.getAllAtoms() > MOST_HEAVY_ATOMS)
    throw refusal(`it has more than ${MOST_HEAVY_ATOMS} atoms besides hydrogen`);
  structure.ensureHelperArrays(library.Molecule.cHelperCIP);
  // A radical is written in square brackets. The parser also makes one where a ring cannot be aromatic.
  const radicals = indices(structure.getAtoms()).filter((atom) => structure.getAtomRadical(atom) !== 0);
  if (radicals.length >= smiles.split("[").length)
    throw refusal("its aromatic ring has no Kekule structure; is an [nH] missing?");
  return structure;
}

function hasOpenStereo({ Molecule }: Library, structure: Structure): boolean {
  return (
    indices(structure.getAtoms()).some((atom) => structure.getAtomParity(atom) === Molecule.cAtomParityUnknown) ||
    indices(structure.getBonds()).some((bond) => structure.getBondParity(bond) === Molecule.cBondParityUnknown)
  );
}

/** The likely torsions come first. In a crowded molecule, such as a naphthyl ester, all of them may collide. */
function conformerOf({ ConformerGenerator }: Library, structure: Structure): Structure | null {
  const likely = new ConformerGenerator(SEED).getOneConformerAsMolecule(structure);
  if (likely) return likely;
  const generator = new ConformerGenerator(SEED);
  const isSound = generator.initializeConformers(structure, { use60degreeSteps: true });
  return isSound ? generator.getNextConformerAsMolecule(structure) : null;
}

/** Relaxes the conformer in place. False if MMFF94 lacks one of its atom types, or finds no minimum. */
function relax(library: Library, conformer: Structure): boolean {
  try {
    return conformer.getAllAtoms() === 1 || new library.ForceFieldMMFF94(conformer, "MMFF94s+").minimise() === 0;
  } catch {
    return false;
  }
}

/** Each valence that an atom leaves open counts as an unpaired electron. */
function openValences(conformer: Structure, atom: number): number {
  const electrons = (VALENCE_ELECTRONS.get(conformer.getAtomicNo(atom)) ?? Number.NaN) - conformer.getAtomCharge(atom);
  const bonds = indices(conformer.getAllConnAtoms(atom)).reduce(
    (sum, k) => sum + conformer.getConnBondOrder(atom, k),
    0,
  );
  return Math.max(0, Math.min(electrons, 8 - electrons) - bonds) || 0;
}

function parseSmiles(library: Library, smiles: string, line: number): FrameContent {
  const structure = structureOf(library, smiles);
  const warnings: string[] = [];
  if (hasOpenStereo(library, structure))
    warnings.push("the SMILES leaves a stereocentre or double bond open; one isomer was chosen");
  if (smiles.includes(".")) warnings.push("the SMILES has several parts, whose arrangement is arbitrary");
  const conformer = conformerOf(library, structure);
  if (!conformer) throw new InputError(`no 3-D geometry was found for ${quoted(smiles)}; check its valences and rings`);
  const isRelaxed = relax(library, conformer);
  conformer.ensureHelperArrays(library.Molecule.cHelperNeighbours);

  const all = indices(conformer.getAllAtoms());
  // OpenChemLib's y and z axes point the other way. Turning both keeps the handedness.
  const atoms = all.map(
    (atom): AtomInput => ({
      element: conformer.getAtomicNo(atom),
      position: [conformer.getAtomX(atom), -conformer.getAtomY(atom), -conformer.getAtomZ(atom)],
      line,
    }),
  );
  const charge = all.reduce((sum, atom) => sum + conformer.getAtomCharge(atom), 0);
  const unpaired = all.reduce((sum, atom) => sum + openValences(conformer, atom), 0);
  if (atoms.length > 1 && (!isRelaxed || unpaired > 0)) {
    warnings.push("the force field MMFF94 does not cover this molecule, so its geometry is rough; optimize it first");
  }
  const statements: Statement[] = [{ text: "the SMILES", quantity: "charge", value: charge }];
  if (unpaired > 0) statements.push({ text: "the SMILES", quantity: "unpaired", value: unpaired, isIndirect: true });
  // Scandium to copper, and dioxygen.
  const mayBeHighSpin =
    smiles === "O=O" || all.some((atom) => conformer.getAtomicNo(atom) > 20 && conformer.getAtomicNo(atom) < 30);
  const doubts = unpaired > 1 || mayBeHighSpin ? [OPEN_SPIN] : [];
  return { atoms, unit: "angstrom", statements, doubts, warnings };
}

/** One frame for each line: a SMILES string, and after it the molecule's id. */
export async function smilesFrames(lines: readonly string[]): Promise<Frame[]> {
  const library = await openChemLib();
  return lines.flatMap((text, index) => {
    const [smiles, ...rest] = wordsOf(text);
    if (smiles === "" || smiles.startsWith("#") || HEADING.test(smiles)) return [];
    const line = index + 1;
    function parse(): FrameContent {
      // CXSMILES keeps radicals and stereo groups between bars.
      if (rest[0]?.startsWith("|")) throw new InputError("the extensions of CXSMILES are not read; write plain SMILES");
      return parseSmiles(library, smiles, line);
    }
    const name = text.includes("\t") ? text.trim().split("\t")[1]?.trim() : rest.join(" ");
    return [{ line, id: /^\S+$/.test(name ?? "") ? name : undefined, parse }];
  });
}
