import { optimizeGeometry, runDynamics, type Surface } from "rhokit/dynamics";
import type { ResponseModel } from "rhokit/models";
import { type MinimizationResult, orbitalFreeSurface } from "rhokit/ofdft";
import { type Geometry, isPlausible, moleculeOf } from "./structure.js";

/** Hotter than the model's scope, so that it learns the edges of that. In kelvin and femtoseconds. */
const MOTION = { temperature: 800, thermostat: "langevin", timestep: 1 } as const;
/** Every so many starts, one is relaxed and not heated, which finds false minima. */
const RELAX_EVERY = 4;

interface Doubt {
  readonly geometry: Geometry;
  /** The uncertainty over the root of the number of atoms, in hartree. */
  readonly doubt: number;
}

async function leastSure(start: Geometry, model: ResponseModel, steps: number, seed: number): Promise<Doubt> {
  const plain = orbitalFreeSurface({ functional: model, tolerance: 1e-3 });
  let worst: Doubt = { geometry: start, doubt: 0 };
  const surface: Surface<MinimizationResult> = {
    ...plain,
    async evaluate(molecule, request) {
      const point = await plain.evaluate(molecule, request);
      const { atoms } = molecule;
      const doubt = (point.state.uncertainty ?? 0) / Math.sqrt(atoms.length);
      if (doubt > worst.doubt && isPlausible(atoms)) worst = { geometry: { ...start, atoms }, doubt };
      return point;
    },
  };
  const molecule = moleculeOf("start", start);
  if (seed % RELAX_EVERY === 0) await optimizeGeometry(molecule, { surface, maxIterations: steps });
  else await runDynamics(molecule, { ...MOTION, surface, steps, seed });
  return worst;
}

/** From each start the model takes `steps` steps. Of the least sure geometry of each run, the worse half is returned. */
export async function explore(
  starts: ReadonlyMap<string, Geometry>,
  model: ResponseModel,
  steps: number,
): Promise<Map<string, Geometry>> {
  const found: [string, Doubt][] = [];
  for (const [id, start] of starts) {
    if (start.atoms.length > 1) found.push([`explored-${id}`, await leastSure(start, model, steps, found.length)]);
  }
  found.sort(([, a], [, b]) => b.doubt - a.doubt);
  return new Map(found.slice(0, Math.ceil(found.length / 2)).map(([id, { geometry }]) => [id, geometry]));
}
