import { mkdir } from "node:fs/promises";
import { Random, threadCount } from "@rhokit/runtime";
import { createResponseModel, type ResponseModel } from "../model.js";
import type { ResponseParts } from "../parts.js";
import { inParts } from "./batches.js";
import { calibrate, FEWEST_FOR_CALIBRATION, learnedBonding, type Surveys } from "./calibrate.js";
import { figuresOf, type Surveyed, trainEpoch } from "./epoch.js";
import { prepare, type ResponseTrainOptions } from "./prepare.js";
import { type ResponseEpoch, saveRun } from "./state.js";
import type { Target } from "./targets.js";
import { startTeam, type Team } from "./team.js";

export interface ResponseTrainingResult {
  readonly model: ResponseModel;
  readonly epochs: readonly ResponseEpoch[];
  /** Whether all epochs ran. Only then does the model have its uncertainty. */
  readonly finished: boolean;
}

/** Measures each part of the molecules, with a bounded number of jobs waiting. */
async function survey(team: Team, targets: readonly Target[], densityFactor: number): Promise<Surveyed[]> {
  const parts = inParts(targets, team.problem.partAtoms);
  const surveyed: Surveyed[] = [];
  for (let first = 0; first < parts.length; first += team.shares.length) {
    const ask = async (batch: Target[]) => ({
      batch,
      answer: await team.run({ task: "measure", batch, densityFactor, coulombFactor: 1, slot: 0 }),
    });
    surveyed.push(...(await Promise.all(parts.slice(first, first + team.shares.length).map(ask))));
  }
  return surveyed;
}

/** Rehearsed geometries stay familiar, but only labels can tell whether a kind of bond was learned. */
function calibrated(model: ResponseParts, surveys: Surveys): ResponseParts {
  const { training } = surveys;
  const bonding = learnedBonding(
    model.training.bonding,
    training.flatMap(({ batch }) => batch.map(({ molecule }) => molecule)),
    training.flatMap(({ answer }) => answer.energy),
  );
  const calibration = calibrate(model, surveys);
  return { ...model, training: { ...model.training, bonding }, calibration };
}

/**
 * Trains a response model on the `train` splits of one or more datasets. After the last epoch its uncertainty is
 * calibrated on their `val` splits. Each epoch ends with a checkpoint, from which `resume` gives an unbroken run's result.
 */
export async function trainResponseModel(
  datasets: string | readonly string[],
  options: ResponseTrainOptions,
): Promise<ResponseTrainingResult> {
  const { out, signal, onWarning } = options;
  const { training, rehearsal, held, ...start } = await prepare(datasets, options);
  let { state } = start;
  if (!options.pretrainOn && held.length < FEWEST_FOR_CALIBRATION)
    onWarning?.(`with fewer than ${FEWEST_FOR_CALIBRATION} molecules to validate on, the model gets no uncertainty`);
  await mkdir(out, { recursive: true });

  const workers = Math.min(state.settings.parts, options.workers ?? threadCount());
  const team = await startTeam(state, workers);
  try {
    while (state.epochs.length < state.settings.epochs) {
      const started = performance.now();
      const epoch = state.epochs.length + 1;
      const rehearsed = new Random("rehearsal", state.settings.seed, epoch)
        .shuffled(rehearsal)
        .slice(0, training.length);
      const trained = await trainEpoch(state, [...training, ...rehearsed], team, signal);
      if (!trained) break;
      const { figures, ...next } = trained;
      state = { ...state, ...next };
      const isLast = epoch === state.settings.epochs;
      const errors = await survey(team, isLast || epoch % state.settings.validateEvery === 0 ? held : [], 1);
      if (isLast && held.length >= FEWEST_FOR_CALIBRATION) {
        const seen = { training: await survey(team, training, 0), rehearsal: await survey(team, rehearsal, 0) };
        state = { ...state, model: calibrated(state.model, { ...seen, held: errors }) };
      }
      const validation = errors.length > 0 ? figuresOf(errors) : undefined;
      const record = { epoch, ...figures, validation, seconds: (performance.now() - started) / 1000 };
      state = { ...state, epochs: [...state.epochs, record] };
      await saveRun(out, state);
      if ((await options.onEpoch?.(record)) === "stop") break;
    }
    return {
      model: createResponseModel(state.model),
      epochs: state.epochs,
      finished: state.epochs.length === state.settings.epochs,
    };
  } finally {
    await team.close();
  }
}
