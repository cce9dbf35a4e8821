import { BOHR, EV_PER_HARTREE, elementSymbol, type Molecule, type Vector3 } from "@rhokit/chem";
import { InputError, quoted } from "@rhokit/runtime";
import { movedTo } from "../structure.js";
import { ELECTRON_MASSES_PER_DALTON } from "../units.js";
import { times } from "../vectors.js";

/** From atomic units to ASE's, which are built from eV, angstrom and dalton. */
const FORCE_UNIT = EV_PER_HARTREE / BOHR;
const MOMENTUM_UNIT = Math.sqrt(EV_PER_HARTREE / ELECTRON_MASSES_PER_DALTON);
const COLUMNS = "species:S:1:pos:R:3:forces:R:3";
const MOVING_COLUMNS = `${COLUMNS}:momenta:R:3:masses:R:1`;

/** One geometry of a trajectory, in atomic units. */
export interface Snapshot {
  readonly molecule: Molecule;
  readonly energy: number;
  readonly forces: readonly Vector3[];
  readonly dipole?: Vector3;
  /** The masses are in dalton. */
  readonly motion?: { readonly momenta: readonly Vector3[]; readonly masses: readonly number[] };
  /** Further keys of the comment line, such as the step. */
  readonly info: Readonly<Record<string, number | string>>;
}

const cells = (values: readonly number[]): string => values.map((value) => value.toFixed(12).padStart(18)).join(" ");

function frameText(molecule: Molecule, keys: Readonly<Record<string, number | string>>, extra: readonly string[] = []) {
  const { id, atoms, charge, spin } = molecule;
  const all = { id: id.replace(/[^\w.+-]/g, "_") || "_", charge, multiplicity: spin + 1, unit: "angstrom", ...keys };
  const comment = Object.entries(all).map(([key, value]) => `${key}=${value}`);
  const rows = atoms.map(({ atomicNumber, position }, k) =>
    `${elementSymbol(atomicNumber).padEnd(2)} ${cells(times(position, BOHR))} ${extra[k] ?? ""}`.trimEnd(),
  );
  return `${atoms.length}\n${comment.join(" ")}\n${rows.join("\n")}\n`;
}

/** Plain XYZ in angstrom, with the id, the charge, the multiplicity and any energy (in eV, for ASE) in its comment. */
export function formatXyz(molecule: Molecule, energy?: number): string {
  return frameText(molecule, energy === undefined ? {} : { energy: (energy * EV_PER_HARTREE).toFixed(12) });
}

/** A frame of extended XYZ, with ASE's names and units. */
export function formatSnapshot({ molecule, energy, forces, dipole, motion, info }: Snapshot): string {
  const keys = {
    Properties: motion ? MOVING_COLUMNS : COLUMNS,
    pbc: '"F F F"',
    energy: (energy * EV_PER_HARTREE).toFixed(12),
    ...(dipole && { dipole: `"${times(dipole, BOHR).join(" ")}"` }),
    ...info,
  };
  const extra = forces.map((force, k) =>
    cells([
      ...times(force, FORCE_UNIT),
      ...(motion ? [...times(motion.momenta[k], MOMENTUM_UNIT), motion.masses[k]] : []),
    ]),
  );
  return frameText(molecule, keys, extra);
}

/** Reads back what `formatSnapshot` wrote for the atoms of `molecule`. The lines of an error count from the frame's first. */
export function parseSnapshot(lines: readonly string[], molecule: Molecule): Snapshot {
  const [count, comment, ...rows] = lines;
  const info = Object.fromEntries([...comment.matchAll(/(\w+)=("[^"]*"|\S+)/g)].map(([, key, value]) => [key, value]));
  const isMoving = info.Properties === MOVING_COLUMNS;
  const energy = Number(info.energy) / EV_PER_HARTREE;
  if (Number(count) !== rows.length || !Number.isFinite(energy) || !(isMoving || info.Properties === COLUMNS)) {
    throw new InputError(`expected a frame of ${rows.length} atoms with an energy and forces`, { line: 1 });
  }
  const table = rows.map((row, k) => {
    const [symbol, ...fields] = row.trim().split(/\s+/);
    const numbers = fields.map(Number);
    const expected = elementSymbol(molecule.atoms[k].atomicNumber);
    const width = isMoving ? 10 : 6;
    if (symbol === expected && numbers.length === width && numbers.every(Number.isFinite)) return numbers;
    throw new InputError(`expected ${expected} and ${width} numbers, found ${quoted(row.trim())}`, { line: k + 3 });
  });
  const vectors = (column: number, unit: number) =>
    table.map((row) => times([row[column], row[column + 1], row[column + 2]], 1 / unit));
  const motion = isMoving ? { momenta: vectors(6, MOMENTUM_UNIT), masses: table.map((row) => row[9]) } : undefined;
  return { molecule: movedTo(molecule, vectors(0, BOHR).flat()), energy, forces: vectors(3, FORCE_UNIT), motion, info };
}

/** A number among a frame's keys. */
export function numberIn({ info }: Snapshot, key: string): number {
  const value = Number(info[key]);
  if (!Number.isFinite(value)) throw new InputError(`the frame has no number for ${key}`, { line: 2 });
  return value;
}
