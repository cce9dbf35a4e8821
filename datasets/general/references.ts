// Kohn-Sham values to measure a model against. They are kept in FOLDER/references, so that only the first model waits for them.
import path from "node:path";
import { createBasis, kohnShamSurface, type Molecule, runScf, type ScfOptions, type Vector3 } from "rhokit/chem";
import { fitDensities } from "rhokit/datagen";
import { optimizeGeometry } from "rhokit/dynamics";
import { loadModel, type ResponseModel } from "rhokit/models";
import { minimizeDensity, orbitalFreeSurface } from "rhokit/ofdft";
import { stack } from "rhokit/tensor";
import { mean } from "../../bench/samples.js";
import { runPeer } from "../../scripts/peer.js";
import { stored } from "./stored.js";
import { ON_ONE_THREAD } from "./tight-binding.js";

/** The settings of cheap labels. */
export const CHEAP: ScfOptions = {
  densityFitting: "def2-universal-jfit",
  grid: { level: 1 },
  tolerance: 1e-6,
  stateSearch: "check",
};
/** The defaults of `rhokit scf`, but converged only to a ten-thousandth of a model's error. */
export const EXACT: ScfOptions = { tolerance: 1e-7, stateSearch: "check" };
/** In atomic units. */
const WEAK_FIELD = 1e-3;

let loading: Promise<ResponseModel> | undefined;

/** It only gives Kohn-Sham its start. The recipe imports this file too, and must not need a finished model. */
function general(): Promise<ResponseModel> {
  loading ??= loadModel<ResponseModel>("general");
  return loading;
}

/** A ground state, in atomic units. */
export interface Reference {
  readonly molecule: Molecule;
  readonly energy: number;
  /** Empty if they were not asked for. */
  readonly forces: readonly number[];
  readonly coefficients: readonly number[];
}

export const referenceFile = (folder: string, kind: string, { id }: Molecule): string =>
  path.join(folder, "references", kind, `${encodeURIComponent(id)}.json`);

/** A frame at 500 K, from dynamics that owe nothing to the model or to how its training geometries were drawn. */
export async function thermalFrame(molecule: Molecule, folder: string): Promise<Molecule> {
  const positions = await stored(referenceFile(folder, "frame", molecule), () =>
    runPeer<Vector3[]>(new URL("heat.py", import.meta.url), { molecule, temperature: 500, steps: 200 }, ON_ONE_THREAD),
  );
  const atoms = molecule.atoms.map((atom, k) => ({ ...atom, position: positions[k] }));
  return { ...molecule, id: `${molecule.id}-heated`, atoms };
}

/** From `rhokit scf` with its defaults, or with the settings of cheap labels. */
export async function groundState(
  molecule: Molecule,
  folder: string,
  settings: "default" | "cheap",
  withForces = true,
): Promise<Reference> {
  const values = await stored(referenceFile(folder, settings, molecule), async () => {
    const guess = await minimizeDensity(molecule, { functional: await general() });
    const options = { ...(settings === "cheap" ? CHEAP : EXACT), guess, forces: withForces };
    const { converged, energy, forces = [], basis, densities } = await runScf(molecule, options);
    if (!converged) throw new Error(`Kohn-Sham does not converge for ${molecule.id}`);
    const fitted = fitDensities(molecule, basis, createBasis(molecule, "even_tempered_2.5"), stack([...densities]));
    return { energy, forces: forces.flat(), coefficients: [...fitted.data()] };
  });
  return { molecule, ...values };
}

/** A third of the trace, from the dipoles without a field and in three weak ones. */
export async function meanPolarizability(dipoleIn: (field?: Vector3) => Promise<readonly number[]>): Promise<number> {
  const free = await dipoleIn();
  const diagonal: number[] = [];
  for (const axis of [0, 1, 2]) {
    const along = (k: number): number => (k === axis ? WEAK_FIELD : 0);
    diagonal.push(((await dipoleIn([along(0), along(1), along(2)]))[axis] - free[axis]) / WEAK_FIELD);
  }
  return mean(diagonal);
}

export function kohnShamPolarizability(molecule: Molecule, folder: string): Promise<number> {
  return stored(referenceFile(folder, "polarizability", molecule), async () => {
    const options = { ...CHEAP, tolerance: 1e-9 };
    const guess = await runScf(molecule, options);
    return meanPolarizability(
      async (field) => (field ? await runScf(molecule, { ...options, field, guess }) : guess).dipole,
    );
  });
}

/** It starts from the minimum of `general`, which saves most of the steps. */
export function kohnShamMinimum(molecule: Molecule, folder: string): Promise<Molecule["atoms"]> {
  return stored(referenceFile(folder, "minimum", molecule), async () => {
    const near = await optimizeGeometry(molecule, {
      surface: orbitalFreeSurface({ functional: await general() }),
    });
    const { converged, molecule: relaxed } = await optimizeGeometry(near.molecule, {
      surface: kohnShamSurface({ ...CHEAP, tolerance: 1e-8 }),
    });
    if (!converged) throw new Error(`Kohn-Sham does not relax ${molecule.id}`);
    return relaxed.atoms;
  });
}
