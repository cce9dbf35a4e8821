import { existsSync } from "node:fs";
import type { Molecule } from "rhokit/chem";
import { readMolecules } from "rhokit/formats";
import { Random } from "rhokit/tensor";
import { publicFile } from "./harness.js";

/** A seeded draw from a file of geometries, with no two of one group. Empty if the file is missing. */
export async function drawMolecules(
  relative: string,
  count: number,
  suits: (molecule: Molecule) => boolean,
): Promise<Molecule[]> {
  const file = publicFile(relative);
  if (!existsSync(file)) return [];
  const shuffled = new Random("benchmark", relative).shuffled((await readMolecules(file)).filter(suits));
  return [...new Map(shuffled.map((molecule) => [molecule.group ?? molecule.id, molecule])).values()].slice(0, count);
}

export const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** "mean (worst)" of the sizes of some errors, times `unit`. */
export function meanAndWorst(errors: readonly number[], unit: number): string {
  const sizes = errors.map((error) => Math.abs(error) * unit);
  const rounded = (value: number): number => Number(value.toPrecision(2));
  return `${rounded(mean(sizes))} (worst ${rounded(Math.max(...sizes))})`;
}

/** One hartree per bohr. */
export const MEV_PER_ANGSTROM = 51_422;
