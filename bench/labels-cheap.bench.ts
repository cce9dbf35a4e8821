import { existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { runScf } from "rhokit/chem";
import { type GenerateOptions, generateDataset } from "rhokit/datagen";
import type { Measurement } from "./harness.js";
import { drawMolecules, MEV_PER_ANGSTROM, meanAndWorst } from "./samples.js";
import { FITTING, QM9 } from "./scf-cases.js";

const SAMPLES = Number(process.env.RHOKIT_SAMPLES ?? 20);
const STARTER_RECIPE = {
  densityFitting: FITTING,
  grid: { level: 1 },
  tolerance: 1e-6,
  perturbedCycles: [4, 7],
  forces: false,
} as const;

/** The worker's own time for one molecule. */
async function labelSeconds(options: Omit<GenerateOptions, "out">): Promise<number> {
  const out = await mkdtemp(path.join(tmpdir(), "rhokit-bench-"));
  const [{ profile = {} }] = await generateDataset([QM9], { ...options, out }).finally(() =>
    rm(out, { recursive: true }),
  );
  return Object.values(profile).reduce((sum, seconds) => sum + seconds, 0);
}

/** Of the SCF that the preset runs, against the defaults, on thermal frames of all their elements and charges. */
async function errors(): Promise<string> {
  const energies: number[] = [];
  const forces: number[] = [];
  for (const molecule of await drawMolecules("training/spice_monomers.xyz", SAMPLES, () => true)) {
    const exact = await runScf(molecule, { forces: true });
    const cheap = await runScf(molecule, {
      densityFitting: FITTING,
      grid: { level: 1 },
      tolerance: 1e-6,
      forces: true,
    });
    const wanted = (exact.forces ?? []).flat();
    energies.push(cheap.energy - exact.energy);
    forces.push(...(cheap.forces ?? []).flat().map((force, k) => force - wanted[k]));
  }
  return `errors of ${energies.length} frames: ${meanAndWorst(energies, 1000)} mHa, ${meanAndWorst(forces, MEV_PER_ANGSTROM)} meV/angstrom`;
}

export default async function labelsCheap(): Promise<Measurement[]> {
  if (!existsSync(QM9)) return [];
  const seconds = await labelSeconds({ preset: "cheap" });
  const peer = { name: "starter's recipe", seconds: await labelSeconds(STARTER_RECIPE) };
  return [{ task: "Cheap labels of qm9_53151, with forces and responses", seconds, peer, note: await errors() }];
}
