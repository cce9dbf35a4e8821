import type { BasisInfo } from "@rhokit/data";
import { eye, matrix, scope, solve, tensor } from "@rhokit/tensor";
import { atomicBasis } from "../atomic-basis.js";
import type { Example } from "./examples.js";

/** It settles the energy of an element that no example has, or that comes only in a fixed ratio with another. */
const RIDGE = 1e-9;

/** One energy for each element, by least squares. */
export function referenceEnergies(
  examples: readonly Pick<Example, "molecule" | "energy">[],
  { atomicNumbers }: BasisInfo,
): number[] {
  return scope(() => {
    const counts = matrix(
      examples.map(({ molecule }) =>
        atomicNumbers.map((z) => molecule.atoms.filter((atom) => atom.atomicNumber === z).length),
      ),
    );
    const normal = counts.matmul(counts, { transposeA: true }).add(eye(atomicNumbers.length).mul(RIDGE));
    return [...solve(normal, tensor(examples.map(({ energy }) => energy)).matmul(counts)).data()];
  });
}

/** The mean coefficients of each element's s functions, brought to the electrons of the neutral atom. */
export function meanAtoms(examples: readonly Example[], info: BasisInfo): number[] {
  const { elementOffsets, lPerFunction, integrals } = info;
  const sums = new Float64Array(info.nBasis);
  const counts = info.atomicNumbers.map(() => 0);
  for (const { molecule, coefficients } of examples) {
    let next = 0;
    for (const atom of molecule.atoms) {
      const element = info.atomicNumbers.indexOf(atom.atomicNumber);
      counts[element]++;
      for (let f = elementOffsets[element]; f < elementOffsets[element + 1]; f++, next++) {
        if (lPerFunction[f] === 0) sums[f] += coefficients[next];
      }
    }
  }
  const { electronShape } = atomicBasis(info);
  return info.atomicNumbers.flatMap((z, element) => {
    const first = elementOffsets[element];
    const means = Array.from(
      sums.subarray(first, elementOffsets[element + 1]),
      (sum) => sum / Math.max(1, counts[element]),
    );
    const missing = means.reduce((rest, mean, k) => rest - mean * integrals[first + k], z);
    return means.map((mean, k) => mean + missing * electronShape[first + k]);
  });
}
