// The first step of active learning: a model moves the nuclei, and says where it is least sure.
import type { Molecule, Surface } from "@rhokit/chem";
import { defaultLogger, InputError, Logger, NumericalError } from "@rhokit/runtime";
import type { RunOptions, RunRecord } from "./evaluator.js";
import { runDynamics } from "./md/run.js";
import { optimizeGeometry } from "./optimize/optimize.js";

/** Beyond so many times the uncertainty at the start, the forces lead nowhere that is worth a label. */
const LOST = 30;
/** In hartree for each atom. A start of which the model is surer counts as this. */
const LEAST_UNCERTAINTY = 1e-4;

interface Uncertain {
  readonly uncertainty?: number;
}

export interface ExploreOptions<State extends Uncertain = Uncertain> extends RunOptions<State> {
  /** Of Langevin dynamics, 1 fs each; 1,000 by default. */
  readonly steps?: number;
  /** The steps are cut into so many stretches, and each gives one frame; 20 by default. */
  readonly frames?: number;
  /** In kelvin; 700 by default. */
  readonly temperature?: number;
  readonly seed?: number;
  readonly onStep?: (step: number) => void;
}

export interface ExploredFrame {
  /** Its id is the start's, with the seed and then the step or "relaxed". */
  readonly molecule: Molecule;
  /** In hartree. */
  readonly uncertainty: number;
}

export interface ExploreResult extends RunRecord {
  /** The least sure geometry of each stretch, and then the end of a relaxation from the start. */
  readonly frames: readonly ExploredFrame[];
}

/** The surface, which notes each geometry's uncertainty, and fails where the model is lost. */
function watched<State extends Uncertain>(surface: Surface<State>) {
  const uncertainties = new WeakMap<Molecule["atoms"], number>();
  let limit: number | undefined;
  const evaluate: Surface<State>["evaluate"] = async (molecule, request) => {
    const point = await surface.evaluate(molecule, request);
    const { uncertainty } = point.state;
    if (uncertainty === undefined)
      throw new InputError(
        "only a response model that has an estimate of its error can explore, such as general; training gives one from about 200 labels on",
      );
    limit ??= LOST * Math.max(uncertainty, LEAST_UNCERTAINTY * molecule.atoms.length);
    if (uncertainty > limit)
      throw new NumericalError(`the energy is uncertain by ${(1000 * uncertainty).toFixed(0)} mHa`);
    uncertainties.set(point.molecule.atoms, uncertainty);
    return point;
  };
  return { surface: { ...surface, evaluate }, uncertainties };
}

/** Finds geometries near a molecule that are worth labelling. See docs/response-models.md. */
export async function exploreGeometries<State extends Uncertain>(
  start: Molecule,
  options: ExploreOptions<State>,
): Promise<ExploreResult> {
  const { steps = 1000, frames: stretches = 20, temperature = 700, seed = 0, signal } = options;
  if (!Number.isInteger(stretches) || stretches < 1 || stretches > steps)
    throw new InputError(`frames must be a whole number from 1 to the steps, not ${stretches}`);
  const { surface, uncertainties } = watched(options.surface);
  const frameOf = (molecule: Molecule, name: string | number): ExploredFrame => ({
    molecule: { ...molecule, id: `${start.id}-${seed}-${name}` },
    uncertainty: uncertainties.get(molecule.atoms) ?? Number.NaN,
  });
  // The model's own warnings are what is looked for, and no news.
  const run = { surface, signal, logger: new Logger({ level: "quiet" }) };

  const frames: ExploredFrame[] = [];
  const heated = await runDynamics(start, {
    ...run,
    ...{ steps, temperature, seed, thermostat: "langevin", timestep: 1 },
    onStep({ step, molecule }) {
      const stretch = Math.max(0, Math.ceil((step * stretches) / steps) - 1);
      const frame = frameOf(molecule, step);
      if (!(frames[stretch]?.uncertainty >= frame.uncertainty)) frames[stretch] = frame;
      options.onStep?.(step);
    },
  });
  if (frames.length === 0) throw new NumericalError(`${start.id}: ${heated.message}`);
  const relaxed = await optimizeGeometry(start, run);

  const warnings = heated.message === undefined ? [] : [`the dynamics ended early, at ${heated.message}`];
  if (!relaxed.converged)
    warnings.push(`the last frame is no minimum, since the relaxation ended as ${relaxed.status}`);
  for (const warning of warnings) (options.logger ?? defaultLogger()).warn(warning);
  return {
    frames: [...frames, frameOf(relaxed.molecule, "relaxed")],
    settings: { ...surface.settings, steps, temperature, seed },
    evaluations: heated.evaluations + relaxed.evaluations,
    warnings,
    seconds: heated.seconds + relaxed.seconds,
    profile: { dynamics: heated.seconds, relaxation: relaxed.seconds },
  };
}
