import { setImmediate as nextTurn } from "node:timers/promises";
import { fromTfjs, toTfjs } from "@rhokit/autodiff";
import { mapValues, NumericalError } from "@rhokit/runtime";
import { full, nativeDevice, scope, type Tensor } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { ModelParts } from "../model.js";
import { joinWeights, shapesOf, splitWeights } from "../weights.js";
import { type AdamState, adamwStep, scheduledRate } from "./adamw.js";
import type { EpochRecord, TrainingState } from "./checkpoint.js";
import { type ExampleLoader, epochBatches, workedAhead } from "./example-store.js";
import type { LossWeights } from "./loss.js";
import { addTallies, meansOf, type Problem, type Tally } from "./tasks.js";
import type { Team } from "./team.js";

export interface EpochData {
  readonly files: readonly string[];
  readonly load: ExampleLoader;
  readonly team: Team;
  readonly signal?: AbortSignal;
  readonly onBatch?: (done: number, total: number) => void;
}

/** Molecules in one job of a validation: enough to pay for sending the weights along. */
const VALIDATION_CHUNK = 4;

function problemOf(
  { architecture, basisInfo, statistics, reference, weights }: ModelParts,
  lossWeights: LossWeights,
): Problem {
  return {
    architecture,
    basisInfo,
    statistics,
    reference,
    shapes: shapesOf(weights),
    fixed: architecture.fixed ?? [],
    lossWeights,
  };
}

/** One for each weight that decays, and zero for those that are fixed; nothing if none is. */
function freeWeights({ architecture: { fixed = [] }, weights }: ModelParts): tf.Tensor | undefined {
  if (fixed.length === 0) return undefined;
  return scope(() =>
    toTfjs(joinWeights(mapValues(weights, ({ shape }, name) => full(shape, Number(!fixed.includes(name)))))),
  );
}

/** The running mean after `step` steps. Early on it forgets faster, so that the first weights leave no trace. */
function averaged(average: tf.Tensor, weights: tf.Tensor, decay: number, step: number): tf.Tensor {
  return tf.tidy(() => tf.add(weights, tf.mul(tf.sub(average, weights), Math.min(decay, (1 + step) / (10 + step)))));
}

/** One pass over the molecules on the active backend. It gives the new state, or nothing if the signal ended it. */
export async function trainEpoch(state: TrainingState, { files, load, team, signal, onBatch }: EpochData) {
  const { model, settings } = state;
  const epoch = state.epochs.length;
  const problem = problemOf(model, settings);
  const batches = Math.ceil(files.length / settings.batchSize);
  const shapes = settings.optimizer === "muon" ? Object.values(problem.shapes) : undefined;
  const free = freeWeights(model);
  let adam: AdamState = scope(() => ({
    weights: toTfjs(state.unaveraged ?? joinWeights(model.weights)),
    mean: toTfjs(state.mean),
    square: toTfjs(state.square),
  }));
  let average = settings.averageDecay > 0 ? scope(() => toTfjs(joinWeights(model.weights))) : undefined;
  let learningRate = 0;
  let totals: Tally = {};
  let done = 0;
  try {
    for await (const batch of epochBatches(files, load, settings, epoch)) {
      await nextTurn();
      if (signal?.aborted) return undefined;
      const step = epoch * batches + ++done;
      learningRate = scheduledRate(settings.learningRate, step, settings.epochs * batches);
      const { gradient, tally } = await team.lossGradient(problem, adam.weights, batch);
      const isUsable = Number.isFinite(tally.loss[0] + tf.tidy(() => tf.sum(gradient).dataSync()[0]));
      const previous = [adam, average, gradient];
      adam = adamwStep(adam, gradient, { step, rate: learningRate, decay: settings.weightDecay, shapes, free });
      average &&= averaged(average, adam.weights, settings.averageDecay, step);
      tf.dispose(previous);
      if (!isUsable) {
        const molecules = batch.map(({ example }) => example.molecule.id).join(", ");
        throw new NumericalError(`the loss is not finite in epoch ${epoch + 1}, on the molecules ${molecules}`);
      }
      totals = addTallies(totals, tally);
      onBatch?.(done, batches);
    }
    const onHost = (values: tf.Tensor): Tensor => fromTfjs(values, nativeDevice);
    const { loss, energyError, gradientError, forceError } = meansOf(totals);
    return {
      model: { ...model, weights: splitWeights(onHost(average ?? adam.weights), problem.shapes) },
      unaveraged: average && onHost(adam.weights),
      mean: onHost(adam.mean),
      square: onHost(adam.square),
      figures: { learningRate, loss, energyError, gradientError, ...(forceError !== undefined && { forceError }) },
    };
  } finally {
    tf.dispose([adam, average, free]);
  }
}

/** A model's errors over every labelled step of some molecules, on the active backend. */
export async function validate(
  model: ModelParts,
  lossWeights: LossWeights,
  { files, load, team }: EpochData,
): Promise<EpochRecord["validation"]> {
  if (files.length === 0) return undefined;
  const problem = problemOf(model, lossWeights);
  const chunks = Array.from({ length: Math.ceil(files.length / VALIDATION_CHUNK) }, (_, k) =>
    files.slice(k * VALIDATION_CHUNK, (k + 1) * VALIDATION_CHUNK),
  );
  const weights = scope(() => toTfjs(joinWeights(model.weights)));
  const errorsOf = async (chunk: readonly string[]) =>
    team.labelErrors(problem, weights, await Promise.all(chunk.map(load)));
  try {
    let totals: Tally = {};
    for await (const tally of workedAhead(chunks, team.size, errorsOf)) totals = addTallies(totals, tally);
    return meansOf(totals) as EpochRecord["validation"];
  } finally {
    weights.dispose();
  }
}
