// Takes geometries away from their minimum, without any calculation.
import { type Atom, BOHR, type Vector3 } from "rhokit/chem";
import { cholesky, matrix, type Random, scope, solveTriangular, tensor } from "rhokit/tensor";
import { apart, bondsOf, type Geometry, minus, plus, rotated, sideOf, stretch, unit } from "./structure.js";

/** In hartree per kelvin. */
const BOLTZMANN = 3.166812e-6;
/** Springs in hartree per square bohr: across an angle, and holding each atom, which bounds the softest motions. */
const ANGLE_SPRING = 0.07;
const TETHER = 0.02;

/** About 0.3 hartree per square bohr for a single bond, and steeply more for shorter ones, as in Badger's rule. */
const bondSpring = (a: Atom, b: Atom): number => Math.min(1.2, 0.27 * stretch(a, b) ** -5);

export function randomDirection(random: Random): Vector3 {
  const [x, y, z] = random.normals(3);
  return unit([x, y, z]);
}

/** A draw from the Boltzmann distribution of a network of springs about the geometry. */
export function shaken(atoms: readonly Atom[], temperature: number, random: Random): Atom[] {
  const bonds = bondsOf(atoms);
  const size = 3 * atoms.length;
  const hessian = Array.from({ length: size }, (_, k) => new Float64Array(size).fill(TETHER, k, k + 1));
  atoms.forEach((a, i) => {
    atoms.forEach((b, j) => {
      const spansAngle = bonds[i].some((k) => bonds[j].includes(k));
      if (i === j || !(spansAngle || bonds[i].includes(j))) return;
      const spring = bonds[i].includes(j) ? bondSpring(a, b) : ANGLE_SPRING;
      const direction = unit(minus(a.position, b.position));
      for (let x = 0; x < 3; x++) {
        for (let y = 0; y < 3; y++) {
          hessian[3 * i + x][3 * i + y] += spring * direction[x] * direction[y];
          hessian[3 * i + x][3 * j + y] -= spring * direction[x] * direction[y];
        }
      }
    });
  });
  const noise = random.normals(size, Math.sqrt(BOLTZMANN * temperature));
  const moves = scope(() => solveTriangular(cholesky(matrix(hessian)), tensor(noise), { transpose: true }).data());
  return atoms.map((atom, k) => ({
    ...atom,
    position: plus(atom.position, [moves[3 * k], moves[3 * k + 1], moves[3 * k + 2]]),
  }));
}

type Move = (position: Vector3, bond: readonly [Atom, Atom], share: number) => Vector3;

/** Moves one side of a bond outside rings, if there is one that `suits`. `share` is drawn between zero and one. */
function movedAtBond(
  atoms: readonly Atom[],
  suits: (bonds: readonly number[][], i: number, j: number) => boolean,
  move: Move,
  random: Random,
): readonly Atom[] {
  const bonds = bondsOf(atoms);
  const pairs = bonds.flatMap((own, i) =>
    own.filter((j) => suits(bonds, i, j) && !sideOf(bonds, i, j).has(i)).map((j) => [i, j]),
  );
  if (pairs.length === 0) return atoms;
  const [i, j] = random.shuffled(pairs)[0];
  const side = sideOf(bonds, i, j);
  const share = random.uniform();
  return atoms.map((atom, k) =>
    side.has(k) ? { ...atom, position: move(atom.position, [atoms[i], atoms[j]], share) } : atom,
  );
}

/** Turns by any angle about a single bond. */
export function turnedAboutBond(atoms: readonly Atom[], random: Random): readonly Atom[] {
  const turn: Move = (position, [{ position: from }, { position: to }], share) =>
    plus(to, rotated(minus(position, to), unit(minus(to, from)), 2 * Math.PI * share));
  return movedAtBond(
    atoms,
    (bonds, i, j) => bonds[i].length > 1 && bonds[j].length > 1 && stretch(atoms[i], atoms[j]) > 0.93,
    turn,
    random,
  );
}

/** Shortens a bond by up to a tenth, or stretches it by up to the share `most`. */
export function pulledAlongBond(atoms: readonly Atom[], most: number, random: Random): readonly Atom[] {
  const pull: Move = (position, [from, to], share) =>
    plus(position, minus(to.position, from.position), (most + 0.1) * share - 0.1);
  return movedAtBond(atoms, () => true, pull, random);
}

/** In angstrom (Bondi, J. Phys. Chem. 68, 441, 1964). */
const VAN_DER_WAALS_RADII: Readonly<Record<number, number>> = {
  1: 1.2,
  6: 1.7,
  7: 1.55,
  8: 1.52,
  9: 1.47,
  15: 1.8,
  16: 1.8,
  17: 1.75,
};

/** Two molecules, turned at random and brought together until they touch: mostly near that, sometimes well apart. */
export function inContact(first: Geometry, second: Geometry, random: Random): Geometry {
  const axis = randomDirection(random);
  const angle = 2 * Math.PI * random.uniform();
  const approach = randomDirection(random);
  const anchor = (geometry: Geometry): Vector3 => random.shuffled(geometry.atoms)[0].position;
  const target = anchor(first);
  const origin = anchor(second);
  const closeness = 0.68 + 1.1 * random.uniform() ** 3;
  const isClear = (b: Atom): boolean =>
    first.atoms.every(
      (a) =>
        apart(a, b) * BOHR > closeness * (VAN_DER_WAALS_RADII[a.atomicNumber] + VAN_DER_WAALS_RADII[b.atomicNumber]),
    );
  for (let distance = 2; ; distance += 0.1) {
    const place = (position: Vector3): Vector3 =>
      plus(plus(target, approach, distance), rotated(minus(position, origin), axis, angle));
    const placed = second.atoms.map((atom) => ({ ...atom, position: place(atom.position) }));
    if (placed.every(isClear))
      return { atoms: [...first.atoms, ...placed], charge: first.charge + second.charge, group: first.group };
  }
}
