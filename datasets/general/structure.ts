// Molecules as graphs of bonds, in bohr.
import { type Atom, BOHR, createMolecule, type Molecule, type Vector3 } from "rhokit/chem";

/** In angstrom, for single bonds (Cordero and others, Dalton Trans. 2832, 2008). */
const COVALENT_RADII: Readonly<Record<number, number>> = {
  1: 0.31,
  6: 0.76,
  7: 0.71,
  8: 0.66,
  9: 0.57,
  15: 1.07,
  16: 1.05,
  17: 1.02,
};
/** Atoms are bonded up to this many times the sum of their radii. */
const LONGEST_BOND = 1.25;

/** A geometry to label. Those of one `group` stay in one part of the split. */
export interface Geometry {
  readonly atoms: readonly Atom[];
  readonly charge: number;
  readonly group: string;
}

export function moleculeOf(id: string, { atoms, charge, group }: Geometry): Molecule {
  const rows = atoms.map(({ atomicNumber, position }) => ({ element: atomicNumber, position }));
  return createMolecule(rows, { unit: "bohr", id, charge, group });
}

export const plus = (a: Vector3, b: Vector3, factor = 1): Vector3 => [
  a[0] + factor * b[0],
  a[1] + factor * b[1],
  a[2] + factor * b[2],
];
export const minus = (a: Vector3, b: Vector3): Vector3 => plus(a, b, -1);
export const dot = (a: Vector3, b: Vector3): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const cross = (a: Vector3, b: Vector3): Vector3 => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];
export const unit = (a: Vector3): Vector3 => plus([0, 0, 0], a, 1 / Math.hypot(...a));
export const apart = (a: Atom, b: Atom): number => Math.hypot(...minus(a.position, b.position));

/** Rodrigues's rotation of v about a unit axis. */
export function rotated(v: Vector3, axis: Vector3, angle: number): Vector3 {
  const along = plus([0, 0, 0], axis, dot(axis, v));
  return plus(plus(along, minus(v, along), Math.cos(angle)), cross(axis, v), Math.sin(angle));
}

export const singleBondLength = (a: number, b: number): number => (COVALENT_RADII[a] + COVALENT_RADII[b]) / BOHR;

/** The distance of two atoms over the length of a single bond between them. */
export const stretch = (a: Atom, b: Atom): number => apart(a, b) / singleBondLength(a.atomicNumber, b.atomicNumber);

/** For each atom, those that it is bonded to. */
export function bondsOf(atoms: readonly Atom[]): number[][] {
  return atoms.map((a, i) => [...atoms.keys()].filter((j) => j !== i && stretch(a, atoms[j]) < LONGEST_BOND));
}

/** The atoms that can be reached from `start` over the bonds that `passes`. */
export function reachable(
  bonds: readonly number[][],
  start: number,
  passes: (from: number, to: number) => boolean,
): Set<number> {
  const found = new Set([start]);
  for (const from of found) for (const to of bonds[from]) if (passes(from, to)) found.add(to);
  return found;
}

/** The atoms on j's side of the bond from i. They include i if the bond is in a ring. */
export const sideOf = (bonds: readonly number[][], i: number, j: number): Set<number> =>
  reachable(bonds, j, (from, to) => !(from === j && to === i));

const MOST_BONDS: Readonly<Record<number, number>> = { 1: 1, 6: 4, 7: 4, 8: 3, 9: 1, 15: 5, 16: 6, 17: 4 };

/** False if an atom has too many bonds, or if two atoms that share no neighbour collide. */
export function isPlausible(atoms: readonly Atom[]): boolean {
  const bonds = bondsOf(atoms);
  const collide = (i: number, j: number): boolean => {
    if (bonds[i].includes(j)) return stretch(atoms[i], atoms[j]) < 0.68;
    if (bonds[i].some((k) => bonds[j].includes(k))) return false;
    const hydrogens = [i, j].filter((k) => atoms[k].atomicNumber === 1).length;
    return apart(atoms[i], atoms[j]) < [2.2, 1.35, 1.45][hydrogens] / BOHR;
  };
  return atoms.every(
    (atom, i) => bonds[i].length <= MOST_BONDS[atom.atomicNumber] && atoms.every((_, j) => j >= i || !collide(i, j)),
  );
}
