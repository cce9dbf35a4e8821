// Runs the network on one molecule: compiled where that pays, and otherwise as ordinary TensorFlow.js code.

import {
  type Arrays,
  type Compiled,
  type Computation,
  compile,
  fromTfjs,
  runUncompiled,
  tidyInFloat64,
} from "@rhokit/autodiff";
import { mapValues } from "@rhokit/runtime";
import { type Device, nativeDevice, releaseCompiledMemory, type Tensor, tensor } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { SlotGraph } from "./graph.js";
import { keyOfSizes } from "./inputs.js";
import type { ResponseParts } from "./parts.js";

type Context = { readonly graph: SlotGraph };

/** Compiling costs about as much as a plain run on so many atoms. Smaller sizes are compiled when they come again. */
const COMPILED_AT_ONCE = 100;
/** Each program holds a copy of the weights. */
const MOST_PROGRAMS = 12;
/** Beyond so many atoms, the programs' memory is given back after each run. */
const MOST_ATOMS_HELD = 300;

/** By the weights, and then by the task and the sizes; null for what has come once. The latest is last. */
const programs = new WeakMap<object, Map<string, Compiled<string, string, Context> | null>>();

/** The outputs as vectors on `device`. The computation may depend only on the model, the task and the graph's sizes. */
export function runNetwork<Input extends string, Output extends string>(
  { model, graph, device }: { readonly model: ResponseParts; readonly graph: SlotGraph; readonly device: Device },
  task: string,
  computation: Computation<Input, Output, Context>,
  arrays: Arrays<Input>,
): Record<Output, Tensor> {
  const own = programs.get(model.weights) ?? new Map<string, Compiled<string, string, Context> | null>();
  programs.set(model.weights, own);
  const key = `${task} ${keyOfSizes(graph)}`;
  const pays = device === nativeDevice && (own.has(key) || graph.atoms >= COMPILED_AT_ONCE);
  const program = pays ? (own.get(key) ?? compile<string, string, Context>(computation, arrays, "float64")) : null;
  own.delete(key);
  own.set(key, program);
  for (const oldest of [...own.keys()].slice(0, -MOST_PROGRAMS)) own.delete(oldest);
  if (!program) {
    return tidyInFloat64(device, () =>
      mapValues(runUncompiled(computation, arrays, { graph }), (values) => fromTfjs(tf.reshape(values, [-1]))),
    );
  }
  const outputs = mapValues(program(arrays, { graph }), (values) => tensor(values.slice()));
  if (graph.atoms > MOST_ATOMS_HELD) releaseCompiledMemory();
  return outputs;
}
