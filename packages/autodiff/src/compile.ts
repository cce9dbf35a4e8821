// TensorFlow.js spends longer on deciding what to do with a small array than on doing it. Code that runs many times
// on arrays of the same lengths is therefore traced once, gradients included, and then runs as one native program.
import { mapValues } from "@rhokit/runtime";
import {
  compileProgram,
  type Floats,
  type NamedArrays,
  type Precision,
  scope,
  sizeOf,
  Tensor,
  TracingDevice,
  type View,
} from "@rhokit/tensor";
import { type TfTensor, tf } from "./core.js";
import { exactConstant, fromTfjs, toTfjs } from "./exchange.js";
import { tidyInFloat64 } from "./select.js";

/** A function of a tensor's values in plain JavaScript, as a constant of `shape`. It gets the context of each run. */
export type OnHost<Context> = (
  x: TfTensor,
  shape: readonly number[],
  step: (values: Floats, context: Context) => ArrayLike<number>,
) => TfTensor;

/**
 * Gets each array as a vector. Those of integers may serve only as the indices of `gather` and `unsortedSegmentSum`,
 * and no tensor may be read but through `onHost`.
 */
export type Computation<Input extends string, Output extends string, Context> = (
  inputs: Readonly<Record<Input, TfTensor>>,
  onHost: OnHost<Context>,
) => Readonly<Record<Output, TfTensor>>;

export type Arrays<Name extends string> = Readonly<Record<Name, NamedArrays[string]>>;

/** Its results are valid until the next run of any compiled code. */
export type Compiled<Input extends string, Output extends string, Context> = (
  arrays: Arrays<Input>,
  context: Context,
) => Record<Output, Floats>;

/** Runs a computation as ordinary TensorFlow.js code, on the active backend. */
export function runUncompiled<Input extends string, Output extends string, Context>(
  computation: Computation<Input, Output, Context>,
  arrays: Arrays<Input>,
  context: Context,
): Readonly<Record<Output, TfTensor>> {
  const inputs = mapValues(arrays, (values) =>
    values instanceof Int32Array ? tf.tensor1d(values, "int32") : exactConstant(values),
  );
  return computation(inputs, (x, shape, step) =>
    exactConstant(
      step(
        scope(() => fromTfjs(x).data().slice()),
        context,
      ),
      shape,
    ),
  );
}

/** One for all traces, since each device gets a backend of its own. */
const tracer = new TracingDevice();

/** The computation for arrays of the lengths and kinds that `example` has. */
export function compile<Input extends string, Output extends string, Context>(
  computation: Computation<Input, Output, Context>,
  example: Arrays<Input>,
  precision: Precision,
): Compiled<Input, Output, Context> {
  const adopted = (view: View, shape: readonly number[]): TfTensor => toTfjs(Tensor.adopt(tracer, view, shape));
  const viewOf = (x: TfTensor): View => fromTfjs(x).operandOn(tracer).storage as View;
  const outputs = tidyInFloat64(tracer, () => {
    try {
      const inputs = mapValues(example, ({ length, constructor: kind }, name) =>
        kind === Int32Array
          ? tf.tensor1d(tracer.indexInput(name, length), "int32")
          : adopted(tracer.input(name, length), [length]),
      );
      const results = computation(inputs, (x, shape, step) =>
        adopted(tracer.hostStep(viewOf(x), sizeOf(shape), step), shape),
      );
      return mapValues(results, (x) => tracer.dense(viewOf(x)));
    } finally {
      tracer.forget();
    }
  });
  const names = Object.keys(outputs);
  const program = compileProgram(Object.values(outputs), precision);
  return (arrays, context) =>
    Object.fromEntries(program(arrays, context).map((values, k) => [names[k], values])) as Record<Output, Floats>;
}
