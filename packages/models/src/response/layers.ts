import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../architecture.js";

/** The features of an atom go up to l = 2. */
export const HARMONICS = 9;
export const DEGREES = 3;
/** The width of the network that turns a distance into filters. */
export const RADIAL_CHANNELS = 48;

/** What the network knows of each atom. */
export interface Features extends tf.TensorContainerObject {
  /** [atoms, 2 channels] */
  readonly scalars: tf.Tensor;
  /** An expansion up to l = 2; absent before the first interaction. */
  readonly tensors: tf.Tensor | undefined;
}

/** The weights whose names start with `prefix` and a dot, without that. */
export function weightsUnder<Value>(weights: Weights<Value>, prefix: string): Weights<Value> {
  const own = Object.entries(weights).filter(([name]) => name.startsWith(`${prefix}.`));
  return Object.fromEntries(own.map(([name, values]) => [name.slice(prefix.length + 1), values]));
}

export function prefixed<Value>(prefix: string, weights: Weights<Value>): Weights<Value> {
  return Object.fromEntries(Object.entries(weights).map(([name, values]) => [`${prefix}.${name}`, values]));
}

/** x / sqrt(1 + mean of x^2): linear for small features, and bounded for those of surroundings more crowded than any seen. */
export const bounded = (x: tf.Tensor, axes: number | number[]): tf.Tensor =>
  tf.div(x, tf.sqrt(tf.add(tf.mean(tf.square(x), axes, true), 1)));

/** The rows of each l of an expansion. */
export function byDegree(expansion: tf.Tensor, axis = 0): tf.Tensor[] {
  const rows = Array.from({ length: Math.sqrt(expansion.shape[axis] ?? 0) }, (_, l) => 2 * l + 1);
  return tf.split(expansion, rows, axis);
}

/** `mixChannels` with one product for each l, which compiles to no copy of the weights or of the expansion. */
export function mixByDegree(expansion: tf.Tensor, weights: tf.Tensor): tf.Tensor {
  const matrices = tf.unstack(weights);
  return tf.concat(byDegree(expansion).map((rows, l) => tf.matMul(rows, matrices[l])));
}

/** The row l = 0 of an expansion, as [atoms, channels]. */
export const scalarPart = (expansion: tf.Tensor): tf.Tensor => tf.squeeze(tf.slice(expansion, [0], [1]), [0]);

/** Adds [atoms, channels] to the row l = 0. */
export function withScalars(expansion: tf.Tensor, scalars: tf.Tensor): tf.Tensor {
  const [first, rest] = tf.split(expansion, [1, expansion.shape[0] - 1]);
  return tf.concat([tf.add(first, scalars), rest]);
}

/** Between an expansion and [atoms, harmonics, channels]. */
export const swapped = (values: tf.Tensor): tf.Tensor => tf.transpose(values, [1, 0, 2]);
