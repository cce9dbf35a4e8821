// Runs the network on one molecule: compiled where that pays, and otherwise as ordinary TensorFlow.js code.
import {
  type Arrays,
  type Compiled,
  type Computation,
  compile,
  fromTfjs,
  runUncompiled,
  withFloat64,
} from "@rhokit/autodiff";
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

/** Runs TensorFlow.js code in float64, and frees what that made but for what it keeps. */
export function onDevice<Result>(device: Device, work: () => Result): Result {
  return withFloat64(device, () => {
    tf.engine().startScope();
    try {
      return work();
    } finally {
      tf.engine().endScope();
    }
  });
}

/** The outputs as vectors on `device`. The computation may depend only on the model, the task and the graph's sizes. */
export function runNetwork<Input extends string, Output extends string>(
  { model, graph, device }: { readonly model: ResponseParts; readonly graph: SlotGraph; readonly device: Device },
  task: string,
  computation: Computation<Input, Output, Context>,
  arrays: Arrays<Input>,
): Record<Output, Tensor> {
  const named = <Value>(outputs: Readonly<Record<string, Value>>, convert: (value: Value) => Tensor) =>
    Object.fromEntries(Object.entries(outputs).map(([name, value]) => [name, convert(value)])) as Record<
      Output,
      Tensor
    >;
  const own = programs.get(model.weights) ?? new Map<string, Compiled<string, string, Context> | null>();
  programs.set(model.weights, own);
  const key = `${task} ${keyOfSizes(graph)}`;
  const pays = device === nativeDevice && (own.has(key) || graph.atoms >= COMPILED_AT_ONCE);
  const program = pays ? (own.get(key) ?? compile<string, string, Context>(computation, arrays, "float64")) : null;
  own.delete(key);
  own.set(key, program);
  for (const oldest of [...own.keys()].slice(0, -MOST_PROGRAMS)) own.delete(oldest);
  if (!program) {
    return onDevice(device, () =>
      named(runUncompiled(computation, arrays, { graph }), (values) => fromTfjs(tf.reshape(values, [-1]))),
    );
  }
  const outputs = named(program(arrays, { graph }), (values) => tensor(values.slice()));
  if (graph.atoms > MOST_ATOMS_HELD) releaseCompiledMemory();
  return outputs;
}
