import { atomGrid, atomGridSize } from "../grid/atom-grid.js";
import { beckeGrid } from "../grid/becke.js";
import { distance, type Molecule, type Vector3 } from "../molecule.js";
import { freeAtomDensity } from "./free-atom.js";

/** Free atoms are tabulated at radii that are evenly spaced in ln r, from 1e-4 to 40 bohr. */
const FIRST_RADIUS = 1e-4;
const LOG_SPACING = 0.005;
const RADII = Array.from({ length: 2581 }, (_, k) => FIRST_RADIUS * Math.exp(LOG_SPACING * k));
/** Keeps the logarithm finite. Farther out than that, all atoms share alike. */
const SMALLEST_DENSITY = 1e-200;

const MOST_ON_COMMON_GRID = 100;
/** In bohr: how far an atom's own grid reaches, and a free atom's density. */
const OWN_RADIUS = 7.5;
const FREE_RADIUS = 8.5;

const logDensities = new Map<number, number[]>();

/** The density of a neutral spherical atom as a function of r^2, with ln rho interpolated in ln r. */
function freeAtom(z: number): (square: number) => number {
  const table = logDensities.get(z) ?? freeAtomDensity(z, RADII).map((rho) => Math.log(rho + SMALLEST_DENSITY));
  logDensities.set(z, table);
  return (square) => {
    const place = Math.log(square / FIRST_RADIUS ** 2) / (2 * LOG_SPACING);
    if (place >= table.length - 1) return SMALLEST_DENSITY;
    if (place <= 0) return Math.exp(table[0]);
    const below = Math.floor(place);
    return Math.exp(table[below] + (place - below) * (table[below + 1] - table[below]));
  };
}

type Nuclei = Pick<Molecule, "atoms">;
type Density = (points: Float64Array) => Float64Array;

const squaredDistance = (points: Float64Array, g: number, [x, y, z]: Vector3): number =>
  (points[3 * g] - x) ** 2 + (points[3 * g + 1] - y) ** 2 + (points[3 * g + 2] - z) ** 2;

/** On Becke's grid, whose cost is the cube of the number of atoms. */
function onCommonGrid(molecule: Nuclei, density: Density): number[] {
  const { atoms } = molecule;
  const { points, weights } = beckeGrid(molecule);
  const rho = density(points);
  const free = atoms.map((atom) => freeAtom(atom.atomicNumber));
  const charges = atoms.map((atom) => atom.atomicNumber);
  const shares = new Float64Array(atoms.length);
  for (let g = 0; g < weights.length; g++) {
    let promolecule = 0;
    for (let a = 0; a < atoms.length; a++) {
      shares[a] = free[a](squaredDistance(points, g, atoms[a].position));
      promolecule += shares[a];
    }
    for (let a = 0; a < atoms.length; a++) charges[a] -= weights[g] * rho[g] * (shares[a] / promolecule);
  }
  return charges;
}

/**
 * q_A = integral of rho_A (1 - rho / sum_B rho_B). This has no cusp of any size at another nucleus, so it needs only the
 * atom's own grid, and only the free atoms nearby.
 */
export function hirshfeldChargesByAtom({ atoms }: Nuclei, density: Density): number[] {
  const free = atoms.map((atom) => freeAtom(atom.atomicNumber));
  return atoms.map(({ atomicNumber: z, position }, own) => {
    const lone = atomGrid(z, atomGridSize(z, 2), {});
    const inside = [...lone.weights.keys()].filter((g) => squaredDistance(lone.points, g, [0, 0, 0]) < OWN_RADIUS ** 2);
    const points = new Float64Array(3 * inside.length).map(
      (_, k) => lone.points[3 * inside[Math.floor(k / 3)] + (k % 3)] + position[k % 3],
    );
    const rho = density(points);
    const promolecule = new Float64Array(inside.length);
    atoms.forEach((other, b) => {
      if (distance(other.position, position) > OWN_RADIUS + FREE_RADIUS) return;
      for (let g = 0; g < inside.length; g++) {
        const square = squaredDistance(points, g, other.position);
        if (square < FREE_RADIUS ** 2) promolecule[g] += free[b](square);
      }
    });
    return inside.reduce(
      (sum, place, g) =>
        sum + lone.weights[place] * free[own](squaredDistance(points, g, position)) * (1 - rho[g] / promolecule[g]),
      0,
    );
  });
}

/**
 * Hirshfeld's charges (Theor. Chim. Acta 44, 129, 1977): q_A = Z_A - integral of rho rho_A / sum_B rho_B, where rho_A is
 * the density of the free neutral atom. `density` gives rho on points.
 */
export function hirshfeldCharges(molecule: Nuclei, density: Density): number[] {
  return molecule.atoms.length > MOST_ON_COMMON_GRID
    ? hirshfeldChargesByAtom(molecule, density)
    : onCommonGrid(molecule, density);
}
