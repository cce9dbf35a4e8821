// The work of a step, which worker threads or this thread do in float32, as compiled programs.
import { type Arrays, type Compiled, type Computation, compile } from "@rhokit/autodiff";
import type { BasisInfo } from "@rhokit/data";
import { mapValues } from "@rhokit/runtime";
import type { Shape } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../../architecture.js";
import { splitUploaded } from "../../weights.js";
import { atomicBasis } from "../atomic-basis.js";
import { type GraphSizes, slotGraph } from "../graph.js";
import { type GraphArray, graphArrays, graphTensors, keyOfSizes } from "../inputs.js";
import type { NetworkSettings } from "../settings.js";
import { lossOfPart, type Part, type TargetTensors, targetArrays } from "./loss.js";
import { type Block, needsNewBases, type Region, renewBases, sizeOfRegion, soapStep, stepFactors } from "./soap.js";
import type { Target } from "./targets.js";

/** What all threads of a run share. */
export interface Problem {
  readonly settings: NetworkSettings;
  readonly basisInfo: BasisInfo;
  readonly shapes: Weights<Shape>;
  readonly blocks: readonly Block[];
  readonly partAtoms: number;
  /** In shared memory: the optimizer's state with the weights, and a gradient for each part of a batch. */
  readonly state: Readonly<Record<Region, Float32Array>>;
  readonly gradients: readonly Float32Array[];
}

interface PartJob {
  /** "measure" also gives the atoms' last features. "differentiate" leaves a gradient of norm one in the place `slot`. */
  readonly task: "differentiate" | "measure";
  readonly batch: readonly Target[];
  readonly densityFactor: number;
  readonly coulombFactor: number;
  readonly slot: number;
}

/** The optimizer's step for the blocks from `first` to before `end`, on the sum of the gradients. */
interface UpdateJob {
  readonly task: "update";
  readonly first: number;
  readonly end: number;
  readonly step: number;
  readonly rate: number;
  readonly decay: number;
}

export type Job = PartJob | UpdateJob;

/** By the name of an error, a value for each molecule. Under `features` those row by row, and under `norm` the gradient's. */
export type Answer = Readonly<Record<string, readonly number[]>>;

type PartComputation = Computation<GraphArray | keyof TargetTensors | "weights", string, Part>;

function partComputation(
  problem: Problem,
  sizes: GraphSizes,
  { task, densityFactor }: Omit<PartJob, "batch" | "slot">,
): PartComputation {
  return (inputs, onHost): Record<string, tf.Tensor> => {
    const weights = splitUploaded(inputs.weights, problem.shapes);
    const network = { settings: problem.settings, basis: atomicBasis(problem.basisInfo), weights };
    const graph = graphTensors(sizes, inputs, onHost);
    const kept: tf.Tensor[] = [];
    let figures: Record<string, tf.Tensor> = {};
    function loss(): tf.Scalar {
      const found = lossOfPart({ network, graph, targets: inputs, onHost, densityFactor }, kept);
      figures = task === "measure" ? { ...found.errors, features: found.features } : found.errors;
      kept.push(...Object.values(figures).map((values) => tf.keep(values)));
      return found.loss as tf.Scalar;
    }
    function gradient(): Record<string, tf.Tensor> {
      const arrays = Object.values(weights);
      const { grads } = tf.engine().gradients(loss, arrays, undefined, true);
      const flat = tf.concat(arrays.map(({ size }, k) => tf.reshape(grads[k] ?? tf.fill([size], 0), [-1])));
      // So one odd molecule cannot throw the weights far.
      const norm = tf.sqrt(tf.sum(tf.square(flat)));
      return { norm, gradient: tf.mul(flat, tf.div(1, tf.maximum(norm, 1e-6))) };
    }
    const outputs = task === "measure" ? { surrogate: loss() } : gradient();
    const copies = mapValues(figures, (values) => tf.clone(values));
    tf.dispose(kept);
    return { ...outputs, ...copies };
  };
}

/** Gives the function that does one thread's jobs. It keeps their programs. */
export function jobRunner(problem: Problem): (job: Job) => Answer {
  const { basisInfo, settings, state, gradients, blocks } = problem;
  const basis = atomicBasis(basisInfo);
  const programs = new Map<string, Compiled<string, string, never>>();
  function run<Input extends string, Context>(
    key: string,
    computation: Computation<Input, string, Context>,
    arrays: Arrays<Input>,
    context: Context,
  ) {
    const program = programs.get(key) ?? compile<string, string, never>(computation, arrays, "float32");
    programs.set(key, program);
    return program(arrays, context as never);
  }

  function ofPart({ batch, slot, ...job }: PartJob): Answer {
    const graph = slotGraph(
      batch.map(({ molecule }) => molecule),
      basisInfo,
      settings.cutoff,
      problem.partAtoms,
    );
    const withDensity = job.densityFactor > 0;
    const sizes = { atoms: graph.atoms, width: graph.width, reach: withDensity ? graph.reach : graph.width };
    const part: Part = { graph, batch, coulombFactor: job.coulombFactor };
    const arrays = { weights: state.weights, ...graphArrays(graph, basis), ...targetArrays(part, basis, withDensity) };
    const key = `${job.task} ${job.densityFactor} ${keyOfSizes(sizes)}`;
    const { gradient, features, ...errors } = run(key, partComputation(problem, sizes, job), arrays, part);
    if (gradient) gradients[slot].set(gradient);
    const answer = mapValues(errors, (values) => [...values.subarray(0, batch.length)]);
    const realAtoms = batch.reduce((sum, { molecule }) => sum + molecule.atoms.length, 0);
    if (features) answer.features = [...features.subarray(0, (features.length / graph.atoms) * realAtoms)];
    for (const figures of part.densityErrors ?? [])
      for (const [name, value] of Object.entries(figures)) answer[name] = [...(answer[name] ?? []), value];
    return answer;
  }

  function update({ first, end, step, rate, decay }: UpdateJob): Answer {
    const own = blocks.slice(first, end);
    const share = (values: Float32Array, region: Region): Float32Array =>
      values.subarray(sizeOfRegion(blocks.slice(0, first), region), sizeOfRegion(blocks.slice(0, end), region));
    const held = {
      weights: share(state.weights, "weights"),
      moments: share(state.moments, "moments"),
      bases: share(state.bases, "bases"),
    };
    const arrays = {
      ...held,
      factors: stepFactors(step, rate, decay),
      ...Object.fromEntries(gradients.map((values, slot) => [slot, share(values, "weights")])),
    };
    const computation: Computation<string, string, undefined> = (inputs) =>
      soapStep(own, inputs as Record<Region | "factors", tf.Tensor>, tf.addN(gradients.map((_, slot) => inputs[slot])));
    const { weights, moments } = run(`update ${first} ${end}`, computation, arrays, undefined);
    held.weights.set(weights);
    held.moments.set(moments);
    if (needsNewBases(step)) renewBases(own, held);
    return {};
  }

  return (job) => (job.task === "update" ? update(job) : ofPart(job));
}
