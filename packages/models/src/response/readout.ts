import type { Random } from "@rhokit/runtime";
import type { Tensor } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../architecture.js";
import { randomWeights, silu } from "../blocks/dense.js";
import { type Edges, towardsNeighbours } from "./edges.js";
import { DEGREES, mixByDegree, RADIAL_CHANNELS, withScalars } from "./layers.js";

/** What the density and the modes are read from. */
export interface Readout {
  readonly edges: Edges;
  readonly scalars: tf.Tensor;
  readonly tensors: tf.Tensor;
  readonly charges: tf.Tensor;
  /** [slots, channels]: features of a pair of atoms, as seen from the first. */
  readonly bonds: tf.Tensor;
}

export function bondWeights(channels: number, random: Random): Weights<Tensor> {
  return {
    radial: randomWeights(random, [RADIAL_CHANNELS, channels]),
    centreScalars: randomWeights(random, [2 * channels, channels], 0.7),
    neighbourScalars: randomWeights(random, [2 * channels, channels], 0.7),
    centre: randomWeights(random, [DEGREES, channels, channels], 0.4),
    neighbour: randomWeights(random, [DEGREES, channels, channels], 0.4),
  };
}

export function withBonds(atoms: Omit<Readout, "bonds">, weights: Weights): Readout {
  const { edges, scalars, tensors } = atoms;
  const end = (name: string): tf.Tensor =>
    towardsNeighbours(
      edges,
      withScalars(mixByDegree(tensors, weights[name]), tf.matMul(scalars, weights[`${name}Scalars`])),
    );
  const sum = tf.add(
    tf.add(end("centre"), tf.gather(end("neighbour"), edges.reverse)),
    tf.matMul(edges.radial, weights.radial),
  );
  return { ...atoms, bonds: silu(sum) };
}
