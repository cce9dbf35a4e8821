import type { Random } from "@rhokit/runtime";
import type { Tensor } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../architecture.js";
import { randomWeights, silu } from "../blocks/dense.js";
import type { Edges } from "./edges.js";
import { fragmentTotals, type GraphTensors } from "./inputs.js";

/** In units of the proton's charge: the size of a typical partial charge, and so of an output of one. */
const CHARGE_SCALE = 0.1;
/** The same for a source, which is zero on most atoms and a half or one on a charged group. */
const SOURCE_SCALE = 0.5;

/** Sources well below this count as none, so that the errors of a protein's thousands of atoms do not add up. */
const LEAST_SOURCE = 0.04;

export interface Charges extends tf.TensorContainerObject {
  /** [atoms, 1]: the net charge of each atom. Those of a fragment add up to a whole number. */
  readonly charges: tf.Tensor;
  /** [atoms, 1]: the part of it that the geometry alone implies, as at an ammonium group. */
  readonly sources: tf.Tensor;
  /** By fragment, in the first rows of [atoms, 1]: what the fragment's charge exceeds its sources by. It is large where charge and geometry disagree. */
  readonly excess: tf.Tensor;
  /** The same with the least sources too. Training needs it, since the other has no slope until a source is large. */
  readonly roughExcess: tf.Tensor;
}

export function chargeWeights(channels: number, random: Random): Weights<Tensor> {
  return {
    hidden: randomWeights(random, [2 * channels, channels]),
    source: randomWeights(random, [channels, 1], 0.1),
    softness: randomWeights(random, [channels, 1], 0.1),
    transfer: randomWeights(random, [channels, 1], 0.3),
  };
}

/**
 * q = source + transfers from the neighbours + a share of the fragment's excess. Transfers cancel in pairs, so charge
 * moves only along edges, and molecules that are apart keep their own electrons.
 */
export function equilibrate(
  graph: GraphTensors,
  edges: Edges,
  scalars: tf.Tensor,
  messages: tf.Tensor,
  weights: Weights,
): Charges {
  const hidden = silu(tf.matMul(scalars, weights.hidden));
  const rough = tf.mul(tf.matMul(hidden, weights.source), SOURCE_SCALE);
  const sources = tf.mul(rough, tf.div(tf.square(rough), tf.add(tf.square(rough), LEAST_SOURCE ** 2)));
  const offered = tf.matMul(messages, weights.transfer);
  const transfers = tf.sum(
    tf.reshape(tf.sub(offered, tf.gather(offered, edges.reverse)), [graph.atoms, graph.width]),
    1,
    true,
  );

  const byFragment = (values: tf.Tensor): tf.Tensor => tf.unsortedSegmentSum(values, graph.fragmentOfAtom, graph.atoms);
  const implied = byFragment(sources);
  const whole = graph.wholeCharges(implied);
  const excess = tf.sub(whole, implied);
  const softness = tf.sigmoid(tf.matMul(hidden, weights.softness));
  const shares = tf.mul(tf.div(softness, fragmentTotals(graph, softness)), tf.gather(excess, graph.fragmentOfAtom));
  return {
    charges: tf.add(tf.add(sources, tf.mul(transfers, CHARGE_SCALE)), shares),
    sources: rough,
    excess,
    roughExcess: tf.sub(whole, byFragment(rough)),
  };
}
