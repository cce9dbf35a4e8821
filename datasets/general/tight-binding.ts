// GFN2-xTB's energies and forces, which the network learns before it sees those of Kohn-Sham.

import path from "node:path";
import type { RoughLabel } from "rhokit/models";
import { runPeer } from "../../scripts/peer.js";
import { stored } from "./stored.js";
import { type Geometry, moleculeOf } from "./structure.js";

/** On molecules this small, tblite's further threads only wait for one another. */
export const ON_ONE_THREAD = { ...process.env, OMP_NUM_THREADS: "1" };

type Answer = Omit<RoughLabel, "molecule"> | { readonly forces: null };

/** They are kept as FOLDER/tight-binding/NAME.json. Geometries on which the method does not converge are left out. */
export function tightBindingLabels(
  folder: string,
  name: string,
  draw: () => Map<string, Geometry>,
): Promise<RoughLabel[]> {
  return stored(path.join(folder, "tight-binding", `${name}.json`), () => {
    const molecules = [...draw()].map(([id, geometry]) => moleculeOf(id, geometry));
    const script = new URL("../../bench/xtb.py", import.meta.url);
    const answers = runPeer<Answer[]>(script, molecules, ON_ONE_THREAD);
    return answers.flatMap((answer, k) => (answer.forces ? [{ ...answer, molecule: molecules[k] }] : []));
  });
}
