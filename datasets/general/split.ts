import path from "node:path";
import type { Molecule } from "rhokit/chem";
import { openDataset, readLabelHeader, type SplitEntry, type SplitName, writeSplit } from "rhokit/data";
import { Random } from "rhokit/tensor";
import { groupOf, type Sources } from "./geometries.js";

/** The molecules to test on are never labelled here, so there is no test split. */
const VALIDATION_SHARE = 0.06;

/** Writes the split of a dataset, for these geometries. The small molecules are one of a kind each, so all of them are for training. */
export async function splitByGroup(
  dataset: string,
  geometries: readonly Molecule[],
  { small }: Sources,
): Promise<void> {
  const groups = new Map(geometries.map((molecule) => [molecule.id, groupOf(molecule)]));
  const alwaysTrained = new Set(small.map(groupOf));
  const partOf = (group: string): SplitName =>
    !alwaysTrained.has(group) && new Random("validation", group).uniform() < VALIDATION_SHARE ? "val" : "train";
  const split: Record<SplitName, SplitEntry[]> = { train: [], val: [], test: [] };
  for (const { path: file } of (await openDataset(dataset, { onWarning: () => undefined })).files) {
    const { molecule, steps } = await readLabelHeader(file);
    const group = groups.get(molecule.id);
    if (group !== undefined)
      split[partOf(group)].push({ dataset: path.basename(dataset), file: path.basename(file), steps });
  }
  await writeSplit(dataset, split);
}
