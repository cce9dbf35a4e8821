import { BOHR, EV_PER_HARTREE } from "@rhokit/chem";
import { readText } from "@rhokit/formats";
import { atLocation, InputError, quoted } from "@rhokit/runtime";
import { atomLine } from "./atom-line.js";

/** One geometry, in atomic units but for the time (fs) and the temperature (K). */
export interface Frame {
  /** x, y and z of each atom in turn. */
  readonly positions: readonly number[];
  readonly energy: number;
  /** The largest component, with what any constraints bear. */
  readonly maxForce?: number;
  readonly time?: number;
  readonly temperature?: number;
  /** Potential plus kinetic energy, less the thermostat's heat. */
  readonly conservedEnergy?: number;
}

export interface Trajectory {
  readonly id?: string;
  /** Whether `optimize` or `md` wrote it. */
  readonly isOwn: boolean;
  readonly elements: readonly string[];
  readonly frames: readonly Frame[];
}

type Keys = Readonly<Record<string, string | undefined>>;

const keysOf = (comment: string): Keys =>
  Object.fromEntries(
    Array.from(comment.matchAll(/(\w+)=(?:"([^"]*)"|(\S+))/g), (match) => [match[1], match[2] ?? match[3]]),
  );

/** Where each property starts among the numbers after an atom's symbol. */
function columnsOf({ Properties = "species:S:1:pos:R:3" }: Keys): Map<string, number> {
  const columns = new Map<string, number>();
  let start = -1;
  for (const [, name, width] of Properties.matchAll(/(\w+):\w:(\d+)/g)) {
    columns.set(name, start);
    start += Number(width);
  }
  return columns;
}

/** Extended XYZ has ASE's units: eV, angstrom and dalton. */
function frameOf(keys: Keys, rows: readonly (readonly number[])[]): Frame {
  const columns = columnsOf(keys);
  const column = (name: string, width: number): number[] | undefined => {
    const start = columns.get(name);
    if (start === undefined) return undefined;
    const values = rows.flatMap((row) => row.slice(start, start + width));
    if (values.length === width * rows.length && values.every(Number.isFinite)) return values;
    throw new InputError(`an atom of this frame lacks the numbers of its ${name}`);
  };
  const energy = Number(keys.energy) / EV_PER_HARTREE;
  const positions = column("pos", 3)?.map((value) => value / BOHR);
  if (!positions || !Number.isFinite(energy))
    throw new InputError("a trajectory's frame needs positions and an energy");
  const forces = column("forces", 3);
  const masses = column("masses", 1);
  const kinetic =
    masses && column("momenta", 3)?.reduce((sum, p, k) => sum + p ** 2 / (2 * masses[Math.floor(k / 3)]), 0);
  // `md` stores its running sums in hartree, and the thermostat's heat is the second.
  const heat = Number(keys.sums?.split(" ")[1] ?? 0);
  return {
    positions,
    energy,
    ...(forces && { maxForce: (forces.reduce((most, f) => Math.max(most, Math.abs(f)), 0) * BOHR) / EV_PER_HARTREE }),
    ...(keys.time && { time: Number(keys.time) }),
    ...(keys.temperature && { temperature: Number(keys.temperature) }),
    ...(kinetic !== undefined && { conservedEnergy: energy + kinetic / EV_PER_HARTREE - heat }),
  };
}

/** Reads extended XYZ. A run may still be writing, so an unfinished last frame is left out. */
export async function readTrajectory(file: string): Promise<Trajectory> {
  const lines = (await readText(file)).split(/\r\n?|\n/);
  while (lines.at(-1)?.trim() === "") lines.pop();
  const count = Number(lines[0]);
  if (!(Number.isInteger(count) && count > 0 && lines.length >= count + 2)) {
    throw new InputError("it holds no whole frame of extended XYZ", { file });
  }
  const { id, run } = keysOf(lines[1]);
  // In our own files an atom's line is as long in every frame.
  if (run !== undefined && lines[lines.length - 1].length < lines[count + 1].length) lines.pop();
  const frames: Frame[] = [];
  let elements: string[] | undefined;
  for (let start = 0; start + count + 2 <= lines.length; start += count + 2) {
    const location = { file, line: start + 1 };
    if (Number(lines[start]) !== count) {
      throw new InputError(`expected a frame of ${count} atoms, found ${quoted(lines[start])}`, location);
    }
    const atoms = lines
      .slice(start + 2, start + 2 + count)
      .map((text, k) => atomLine(text, { file, line: start + k + 3 }));
    elements ??= atoms.map((atom) => atom.element);
    if (elements.some((element, k) => element !== atoms[k].element)) {
      throw new InputError("this frame has other atoms than the first", location);
    }
    const rows = atoms.map((atom) => atom.numbers);
    frames.push(atLocation(location, () => frameOf(keysOf(lines[start + 1]), rows)));
  }
  return { id, isOwn: run !== undefined, elements: elements ?? [], frames };
}
