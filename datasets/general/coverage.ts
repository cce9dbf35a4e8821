// The molecules of the `val` split are small, and displaced as those of training are. Others are off by more than their
// uncertainty says, so it is scaled once more, on whole molecules and frames of real dynamics.
import type { Molecule } from "rhokit/chem";
import type { ResponseModel } from "rhokit/models";
import { minimizeDensity } from "rhokit/ofdft";
import { groupOf, type PublicSources } from "./geometries.js";
import { heldOutDrugs, heldOutQm9, TESTED } from "./held-out.js";
import { groundState, thermalFrame } from "./references.js";

const COVERED = 0.9;

/** The held-out molecules that the card does not test on. Every second one of QM9 is heated. */
export async function calibrationMolecules(sources: PublicSources, folder: string): Promise<Molecule[]> {
  const drugs = heldOutDrugs(sources);
  const tested = new Set(drugs.slice(0, TESTED.drugs).map(groupOf));
  const molecules = drugs.filter((molecule) => !tested.has(groupOf(molecule)));
  const qm9 = heldOutQm9(sources).slice(TESTED.qm9);
  for (const [k, molecule] of qm9.entries()) molecules.push(k % 2 ? await thermalFrame(molecule, folder) : molecule);
  return molecules;
}

/** What to multiply the uncertainty by, so that nine errors in ten are within twice its value. The model has no offsets yet. */
export async function coverageFactor(
  functional: ResponseModel,
  molecules: readonly Molecule[],
  folder: string,
): Promise<number> {
  const ratios: number[] = [];
  for (const molecule of molecules) {
    const reference = await groundState(molecule, folder, "cheap", false);
    const { energy, uncertainty = Number.NaN } = await minimizeDensity(molecule, { functional });
    ratios.push(Math.abs(energy - reference.energy) / (2 * uncertainty));
  }
  // One standard error more, since another sample would have another ninetieth percentile.
  const share = COVERED + Math.sqrt((COVERED * (1 - COVERED)) / ratios.length);
  return ratios.sort((a, b) => a - b)[Math.floor(share * ratios.length)];
}
