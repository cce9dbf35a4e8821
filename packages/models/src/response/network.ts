import type { Random } from "@rhokit/runtime";
import { type Tensor, zeros } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../architecture.js";
import { randomWeights, silu } from "../blocks/dense.js";
import type { AtomicBasis } from "./atomic-basis.js";
import { type Charges, chargeWeights, equilibrate } from "./charges.js";
import { deformation, densityWeights } from "./density.js";
import { type Edges, edgeWeights, embedEdges } from "./edges.js";
import type { GraphTensors } from "./inputs.js";
import { interact, interactionWeights } from "./interaction.js";
import { bounded, type Features, prefixed, weightsUnder } from "./layers.js";
import { type Modes, modeWeights, responseModes } from "./modes.js";
import { bondWeights, withBonds } from "./readout.js";
import type { NetworkSettings } from "./settings.js";

/** In hartree: about how much an atom's energy varies with its bonds, and so the size of an output of one. */
const ENERGY_SCALE = 0.1;

/** A network with its weights on the active backend. */
export interface Network {
  readonly settings: NetworkSettings;
  readonly basis: AtomicBasis;
  readonly weights: Weights;
}

export function initialWeights(
  { channels, layers }: NetworkSettings,
  basis: AtomicBasis,
  random: Random,
): Weights<Tensor> {
  const elements = basis.info.atomicNumbers.length;
  const interactions = Array.from({ length: layers }, (_, k) =>
    prefixed(`interaction${k}`, interactionWeights(channels, k === 0, random)),
  );
  return {
    elements: randomWeights(random, [elements, 2 * channels], Math.sqrt(elements)),
    ...prefixed("edges", edgeWeights(elements, random)),
    ...Object.assign({}, ...interactions),
    ...prefixed("charges", chargeWeights(channels, random)),
    chargeEmbedding: randomWeights(random, [1, 2 * channels]),
    energyHidden: randomWeights(random, [2 * channels, 2 * channels]),
    energyBias: zeros([2 * channels]),
    energy: randomWeights(random, [2 * channels, 1], 0.1),
    ...prefixed("bonds", bondWeights(channels, random)),
    ...prefixed("density", densityWeights(channels, basis, random)),
    ...prefixed("modes", modeWeights(channels, basis, random)),
  };
}

/** What message passing leaves on the atoms. */
export interface AtomStates extends Charges {
  readonly edges: Edges;
  readonly scalars: tf.Tensor;
  readonly tensors: tf.Tensor;
  /** [atoms, 1], in hartree, beyond the element's reference energy. */
  readonly energies: tf.Tensor;
}

/** Each block frees its temporaries, unless a derivative will need them. */
export function passMessages({ settings, weights }: Network, graph: GraphTensors, shift?: tf.Tensor): AtomStates {
  const edges = tf.tidy(() => embedEdges(graph, weightsUnder(weights, "edges"), settings.cutoff, shift));
  const layer = (k: number, features: Features) =>
    tf.tidy(() => interact(edges, features, weightsUnder(weights, `interaction${k}`)));
  let state = layer(0, { scalars: tf.gather(weights.elements, graph.element), tensors: undefined });
  for (let k = 1; k < settings.layers - 1; k++) state = layer(k, state);
  const charges = equilibrate(
    graph,
    edges,
    bounded(state.scalars, 1),
    state.messages,
    weightsUnder(weights, "charges"),
  );
  const last = layer(settings.layers - 1, {
    ...state,
    scalars: tf.add(state.scalars, tf.mul(charges.charges, weights.chargeEmbedding)),
  });
  // Unbounded, so that the energy goes on rising as atoms are pressed together.
  const hidden = silu(tf.add(tf.matMul(last.scalars, weights.energyHidden), weights.energyBias));
  const energies = tf.mul(tf.matMul(hidden, weights.energy), ENERGY_SCALE);
  return { ...charges, edges, energies, scalars: bounded(last.scalars, 1), tensors: last.tensors as tf.Tensor };
}

/** The reference density less the neutral atoms, and the modes in which the density responds. */
export function readDensity(
  { basis, weights }: Network,
  graph: GraphTensors,
  states: AtomStates,
): { deformation: tf.Tensor; modes: Modes } {
  return tf.tidy(() => {
    const readout = withBonds(states, weightsUnder(weights, "bonds"));
    return {
      deformation: tf.tidy(() => deformation(graph, basis, readout, weightsUnder(weights, "density"))),
      modes: responseModes(graph, basis, readout, weightsUnder(weights, "modes")),
    };
  });
}
