// Cheap labels lie a little below the default SCF, by an amount that is nearly a sum over the atoms.

import { type Molecule, runScf } from "rhokit/chem";
import { eye, matrix, scope, solve, tensor } from "rhokit/tensor";
import { readRound } from "./label.js";
import { CHEAP, EXACT, groundState, type Reference, referenceFile } from "./references.js";
import { stored } from "./stored.js";

/** Holds the offset of an element that few of the molecules have near zero. */
const RIDGE = 0.1;
/** The offsets are fitted to the first geometries of a round. */
const SAMPLE = { round: "round-4", count: 50 };

const countsOf = ({ atoms }: Molecule, elements: readonly number[]): number[] =>
  elements.map((z) => atoms.filter((atom) => atom.atomicNumber === z).length);

/** For each element, in hartree: what to add to a cheap energy for each of its atoms, by least squares. */
export async function elementOffsets(elements: readonly number[], folder: string): Promise<number[]> {
  const molecules = (await readRound(folder, SAMPLE.round)).slice(0, SAMPLE.count);
  const differences: number[] = [];
  for (const molecule of molecules) {
    const difference = async (): Promise<number> => {
      const guess = await runScf(molecule, CHEAP);
      return (await runScf(molecule, { ...EXACT, guess })).energy - guess.energy;
    };
    differences.push(await stored(referenceFile(folder, "offset", molecule), difference));
  }
  return scope(() => {
    const counts = matrix(molecules.map((molecule) => countsOf(molecule, elements)));
    const normal = counts.matmul(counts, { transposeA: true }).add(eye(elements.length).mul(RIDGE));
    return [...solve(normal, tensor(differences).matmul(counts)).data()];
  });
}

/** The cheap ground state, moved by the offsets of its atoms. It takes a fraction of the default SCF's time. */
export async function shiftedReference(
  molecule: Molecule,
  elements: readonly number[],
  folder: string,
): Promise<Reference> {
  const offsets = await elementOffsets(elements, folder);
  const reference = await groundState(molecule, folder, "cheap");
  const energy = countsOf(molecule, elements).reduce((sum, count, k) => sum + count * offsets[k], reference.energy);
  return { ...reference, energy };
}
