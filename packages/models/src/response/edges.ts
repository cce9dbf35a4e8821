import type { Random } from "@rhokit/runtime";
import { type Tensor, zeros } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../architecture.js";
import { randomWeights, silu } from "../blocks/dense.js";
import { edgeLengths, logGaussianBasis, polynomialEnvelope } from "../blocks/radial.js";
import { sphericalHarmonics } from "../blocks/spherical-harmonics.js";
import type { GraphTensors } from "./inputs.js";
import { HARMONICS, RADIAL_CHANNELS, swapped } from "./layers.js";

/** From below the shortest bond, in steps of about 14% of the distance. */
const GAUSSIANS = { from: 1.1, count: 17 };
/** In bohr. Beyond it the filters fall as r^-4, since what is far matters little, and the network need not learn that. */
const NEAR = 4;
const FILTER_SIZE = 0.6;

/** The geometry, by slot. */
export interface Edges extends tf.TensorContainerObject {
  /** [slots, 1], in bohr, and the unit vectors [slots, 3]. */
  readonly lengths: tf.Tensor;
  readonly directions: tf.Tensor;
  /** [atoms, width, 9] */
  readonly harmonics: tf.Tensor;
  /** [slots, RADIAL_CHANNELS]: learned functions of the distance and the two elements, which vanish at the cutoff. */
  readonly radial: tf.Tensor;
  readonly neighbour: tf.Tensor1D;
  readonly reverse: tf.Tensor1D;
}

export function edgeWeights(elements: number, random: Random): Weights<Tensor> {
  return {
    first: randomWeights(random, [GAUSSIANS.count, RADIAL_CHANNELS], 1.2),
    // With an axis of one, so that the optimizer takes them for tables and not for layers.
    ends: randomWeights(random, [2 * elements, 1, RADIAL_CHANNELS], 0.35),
    pairs: zeros([elements ** 2, 1, RADIAL_CHANNELS]),
    second: randomWeights(random, [RADIAL_CHANNELS, RADIAL_CHANNELS], 2),
  };
}

/** [pairs of elements, RADIAL_CHANNELS]. A pair that is seldom seen has little but what its two elements bring. */
function pairTable({ ends, pairs }: Weights): tf.Tensor {
  const [centres, neighbours] = tf.split(ends, 2);
  const sums = tf.add(centres, tf.reshape(neighbours, [1, -1, RADIAL_CHANNELS]));
  return tf.add(tf.reshape(sums, [-1, RADIAL_CHANNELS]), tf.mul(tf.squeeze(pairs, [1]), 0.5));
}

/** The atoms are moved by `shift`, [atoms, 3]. The derivative by a shift of zeros is that by the positions. */
export function embedEdges(graph: GraphTensors, weights: Weights, cutoff: number, shift?: tf.Tensor): Edges {
  const { atoms, width, neighbour, reverse } = graph;
  const byAtom = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [atoms, -1, 3]);
  const moved = shift && tf.sub(byAtom(tf.gather(shift, neighbour)), byAtom(shift));
  const vectors = tf.reshape(moved ? tf.add(byAtom(graph.offsets), moved) : graph.offsets, [-1, 3]);
  const lengths = edgeLengths(vectors);
  const directions = tf.div(vectors, lengths);
  const gaussians = logGaussianBasis(lengths, { ...GAUSSIANS, to: cutoff });
  const hidden = silu(tf.add(tf.matMul(gaussians, weights.first), tf.gather(pairTable(weights), graph.pairOfElements)));
  const decay = tf.div(FILTER_SIZE, tf.add(tf.square(tf.square(tf.div(lengths, NEAR))), 1));
  return {
    lengths,
    directions,
    harmonics: tf.reshape(sphericalHarmonics(directions, 2), [atoms, width, HARMONICS]),
    radial: tf.mul(silu(tf.matMul(hidden, weights.second)), tf.mul(polynomialEnvelope(lengths, cutoff), decay)),
    neighbour,
    reverse,
  };
}

/** [slots, channels]: each atom's function on the sphere, in the direction of each of its neighbours. */
export function towardsNeighbours({ harmonics }: Edges, expansion: tf.Tensor): tf.Tensor {
  return tf.reshape(tf.matMul(harmonics, swapped(expansion)), [-1, expansion.shape[2] ?? 0]);
}

/** [atoms, harmonics, channels]: the sum over neighbours of Y_lm(direction) times the slot's values. */
export function sumOverSlots(harmonics: tf.Tensor, values: tf.Tensor): tf.Tensor {
  return tf.matMul(harmonics, tf.reshape(values, [...harmonics.shape.slice(0, 2), -1]), true);
}
