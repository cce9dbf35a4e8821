import { setImmediate as nextTurn } from "node:timers/promises";
import { NumericalError, Random } from "@rhokit/runtime";
import { type Tensor, tensor } from "@rhokit/tensor";
import { scheduledRate } from "../../training/adamw.js";
import { splitWeights } from "../../weights.js";
import { drawParts } from "./batches.js";
import type { Answer } from "./jobs.js";
import { LOSS_TERMS, type LossTerm, lossWeight } from "./loss-weights.js";
import type { Figures, RunState } from "./state.js";
import type { Target } from "./targets.js";
import type { Team } from "./team.js";

/** The schedule is a function of the share of the run that is done, in this many steps. */
const SCHEDULE_STEPS = 1e6;
/**
 * The density's loss costs as much as all the rest, so only one step in so many has it, and counts it so many times.
 * Among those steps, the same goes for the terms that need J.
 */
const DENSITY_EVERY = 2;
const COULOMB_EVERY = 3;

/** A part, and what its job gave. */
export interface Surveyed {
  readonly batch: readonly Target[];
  readonly answer: Answer;
}

export function figuresOf(parts: readonly Surveyed[]): Figures {
  /** Over the molecules for which the error was found, each with a weight. */
  function mean(name: string, counts: (target: Target) => number = () => 1, factor = counts): number {
    const rows = parts.flatMap(
      ({ batch, answer }) => answer[name]?.map((error, k) => ({ error, target: batch[k] })) ?? [],
    );
    const total = rows.reduce((sum, { target }) => sum + counts(target), 0);
    return rows.reduce((sum, { error, target }) => sum + factor(target) * Math.abs(error), 0) / Math.max(1, total);
  }
  const atomsOf = ({ molecule }: Target): number => molecule.atoms.length;
  const hasResponses = ({ responses }: Target): number => Number(responses.length > 0);
  const terms = Object.keys(LOSS_TERMS) as LossTerm[];
  return {
    loss: terms.reduce((sum, term) => sum + mean(term, atomsOf, (target) => lossWeight(term, atomsOf(target))), 0),
    energyError: mean("energy"),
    forceError: mean("forceComponent", ({ forces }) => Number(forces !== undefined)),
    densityError: mean("density"),
    dipoleError: mean("dipole"),
    responseError: mean("response", hasResponses),
    polarizationError: mean("polarization", hasResponses),
    chargeError: mean("excess"),
  };
}

export interface EpochResult extends Pick<RunState, "model" | "optimizer" | "steps"> {
  readonly figures: Figures & { readonly learningRate: number };
}

/** One pass over the molecules, on the weights that the team holds. Nothing, if the signal ended it. */
export async function trainEpoch(
  run: RunState,
  targets: readonly Target[],
  team: Team,
  signal?: AbortSignal,
): Promise<EpochResult | undefined> {
  const { model, settings } = run;
  const { state, gradients, shapes } = team.problem;
  const epoch = run.epochs.length;
  const parts = drawParts(targets, settings.partAtoms, new Random("batches", settings.seed, epoch));
  const hasDensities = targets.every(({ deformation }) => deformation.length > 0);
  const seen: Surveyed[] = [];
  let { steps } = run;
  let rate = 0;
  for (let first = 0; first < parts.length; first += settings.parts) {
    await nextTurn();
    if (signal?.aborted) return undefined;
    const own = parts.slice(first, first + settings.parts);
    const densityFactor = hasDensities && steps % DENSITY_EVERY === 0 ? DENSITY_EVERY : 0;
    const coulombFactor = steps % (DENSITY_EVERY * COULOMB_EVERY) === 0 ? COULOMB_EVERY : 0;
    const answers = await Promise.all(
      own.map((batch, slot) => team.run({ task: "differentiate", batch, slot, densityFactor, coulombFactor })),
    );
    for (const unused of gradients.slice(own.length)) unused.fill(0);
    if (!answers.every(({ norm }) => Number.isFinite(norm[0]))) {
      const ids = own.flat().map(({ molecule }) => molecule.id);
      throw new NumericalError(`the loss is not finite in epoch ${epoch + 1}, on the molecules ${ids.join(", ")}`);
    }
    const done = (epoch + (first + own.length / 2) / parts.length) / settings.epochs;
    rate = scheduledRate(settings.learningRate, done * SCHEDULE_STEPS, SCHEDULE_STEPS);
    const update = { task: "update", step: ++steps, rate, decay: settings.weightDecay } as const;
    await Promise.all(team.shares.map((share) => team.run({ ...update, ...share })));
    seen.push(...answers.map((answer, k) => ({ batch: own[k], answer })));
  }
  const copied = (values: Float32Array): Tensor => tensor(new Float64Array(values));
  return {
    model: { ...model, weights: splitWeights(copied(state.weights), shapes), calibration: undefined },
    optimizer: { moments: copied(state.moments), bases: copied(state.bases) },
    steps,
    figures: { learningRate: rate, ...figuresOf(seen) },
  };
}
