import { type ExploredFrame, exploreGeometries } from "rhokit/dynamics";
import type { ResponseModel } from "rhokit/models";
import { orbitalFreeSurface } from "rhokit/ofdft";
import { groupOf } from "./geometries.js";
import { type Geometry, isPlausible, moleculeOf } from "./structure.js";

/** Hotter than the model's scope, so that it learns the edges of that. In kelvin. */
const TEMPERATURE = 800;

const doubtOf = ({ uncertainty, molecule }: ExploredFrame): number => uncertainty / Math.sqrt(molecule.atoms.length);

/** The model heats and relaxes each start. Of the least sure geometry of each, the worse half is returned. */
export async function explore(
  starts: ReadonlyMap<string, Geometry>,
  model: ResponseModel,
  steps: number,
): Promise<Map<string, Geometry>> {
  const surface = orbitalFreeSurface({ functional: model });
  const leastSureFirst = (a: ExploredFrame, b: ExploredFrame): number => doubtOf(b) - doubtOf(a);
  const found: ExploredFrame[] = [];
  for (const [id, start] of starts) {
    if (start.atoms.length === 1) continue;
    const options = { surface, steps, frames: 1, temperature: TEMPERATURE };
    const { frames } = await exploreGeometries(moleculeOf(`explored-${id}`, start), options);
    const plausible = frames.filter(({ molecule }) => isPlausible(molecule.atoms));
    found.push(...plausible.sort(leastSureFirst).slice(0, 1));
  }
  const worse = found.sort(leastSureFirst).slice(0, Math.ceil(found.length / 2));
  return new Map(worse.map(({ molecule }) => [molecule.id, { ...molecule, group: groupOf(molecule) }]));
}
