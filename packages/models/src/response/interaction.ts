import type { Random } from "@rhokit/runtime";
import { type Tensor, zeros } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../architecture.js";
import { randomWeights, silu } from "../blocks/dense.js";
import { sphereProduct } from "../blocks/expansions.js";
import { type Edges, sumOverSlots, towardsNeighbours } from "./edges.js";
import {
  bounded,
  DEGREES,
  type Features,
  HARMONICS,
  mixByDegree,
  RADIAL_CHANNELS,
  scalarPart,
  swapped,
  withScalars,
} from "./layers.js";

/** A third of the channels is carried whole from atom to atom, which costs nine numbers a channel on each edge. */
const CARRIED_SHARE = 3;

export function interactionWeights(channels: number, isFirst: boolean, random: Random): Weights<Tensor> {
  const scalars = 2 * channels;
  const carried = Math.ceil(channels / CARRIED_SHARE);
  const gathered = isFirst ? channels : 2 * channels + carried;
  return {
    sent: randomWeights(random, [scalars, channels]),
    filter: randomWeights(random, [RADIAL_CHANNELS, channels], 2),
    ...(!isFirst && {
      sampled: randomWeights(random, [DEGREES, channels, channels], 0.5),
      carried: randomWeights(random, [DEGREES, channels, carried]),
      carriedFilter: randomWeights(random, [RADIAL_CHANNELS, carried], 2),
    }),
    left: randomWeights(random, [DEGREES, gathered, channels]),
    right: randomWeights(random, [DEGREES, gathered, channels], 0.5),
    own: randomWeights(random, [scalars, channels]),
    hidden: randomWeights(random, [scalars + 2 * channels, scalars]),
    bias: zeros([scalars]),
    update: randomWeights(random, [scalars, scalars], 0.3),
    gate: randomWeights(random, [scalars, channels]),
    product: randomWeights(random, [DEGREES, channels, channels]),
  };
}

/** The sum of the neighbours' features, unturned. It has the directions across a bond, which a torsion is made of. */
function carriedFeatures(edges: Edges, tensors: tf.Tensor, weights: Weights): tf.Tensor {
  const [atoms, width] = edges.harmonics.shape;
  const ofNeighbours = tf.gather(swapped(mixByDegree(tensors, weights.carried)), edges.neighbour);
  const filtered = tf.mul(ofNeighbours, tf.expandDims(tf.matMul(edges.radial, weights.carriedFilter), 1));
  return tf.sum(tf.reshape(filtered, [atoms, width, HARMONICS, -1]), 1);
}

/**
 * One round of message passing, after MACE (Batatia and others, arXiv:2206.07697). The messages are summed into an
 * expansion about each atom, whose products with itself hold the angles. Also gives the messages, [slots, channels].
 */
export function interact(
  edges: Edges,
  { scalars, tensors }: Features,
  weights: Weights,
): Features & { readonly messages: tf.Tensor } {
  const own = bounded(scalars, 1);
  let sent = tf.gather(tf.matMul(own, weights.sent), edges.neighbour);
  if (tensors)
    sent = tf.add(sent, tf.gather(towardsNeighbours(edges, mixByDegree(tensors, weights.sampled)), edges.reverse));
  const messages = tf.mul(sent, tf.matMul(edges.radial, weights.filter));
  const received = swapped(sumOverSlots(edges.harmonics, messages));
  const gathered = tensors
    ? tf.concat([received, swapped(carriedFeatures(edges, tensors, weights)), tensors], 2)
    : received;

  const left = mixByDegree(gathered, weights.left);
  // The atom's own scalars in one factor give the product a part that is linear in the messages.
  const right = withScalars(mixByDegree(gathered, weights.right), tf.matMul(own, weights.own));
  const product = sphereProduct(left, right, DEGREES - 1);
  const invariants = tf.concat([own, scalarPart(left), scalarPart(product)], 1);
  const hidden = silu(tf.add(tf.matMul(invariants, weights.hidden), weights.bias));
  const change = tf.mul(mixByDegree(product, weights.product), tf.sigmoid(tf.matMul(hidden, weights.gate)));
  return {
    scalars: tf.add(scalars, tf.matMul(hidden, weights.update)),
    tensors: bounded(tensors ? tf.add(tensors, change) : change, [0, 2]),
    messages,
  };
}
