import { exactConstant } from "@rhokit/autodiff";
import type { Random } from "@rhokit/runtime";
import { type Tensor, zeros } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../architecture.js";
import { randomWeights } from "../blocks/dense.js";
import { sphereProduct } from "../blocks/expansions.js";
import { sphericalHarmonics } from "../blocks/spherical-harmonics.js";
import type { AtomicBasis } from "./atomic-basis.js";
import { sumOverSlots } from "./edges.js";
import { fragmentTotals, type GraphTensors } from "./inputs.js";
import { byDegree, DEGREES, mixByDegree, RADIAL_CHANNELS, swapped, withScalars } from "./layers.js";
import type { Readout } from "./readout.js";

/** By l: about the L2 norm that one shell of a bonded atom adds to the spherical atom's density. */
const SHELL_SIZES = [0.02, 0.02, 0.015, 0.008, 0.005, 0.003, 0.003];
/** In hartree: about what a plain Coulomb fit misses of an atom's attraction to its nucleus. */
const MISFIT_SCALE = 0.02;

export function densityWeights(
  channels: number,
  { info, highest, radials }: AtomicBasis,
  random: Random,
): Weights<Tensor> {
  const shells = Array.from({ length: highest + 1 }, (_, l) => [
    `shells${l}`,
    randomWeights(random, [info.atomicNumbers.length, 2 * channels, radials], 0.1),
  ]);
  return {
    filter: randomWeights(random, [RADIAL_CHANNELS, channels], 2),
    left: randomWeights(random, [DEGREES, channels, channels]),
    right: randomWeights(random, [DEGREES, channels, channels]),
    leftScalars: randomWeights(random, [2 * channels, channels], 0.5),
    rightScalars: randomWeights(random, [2 * channels, channels]),
    misfit: zeros([2 * channels, 1]),
    ...Object.fromEntries(shells),
  };
}

/**
 * [atoms, radials]. mldft's fit makes up for its error in E_ext in the tightest s functions of all atoms at once, by
 * J^-1 a error / (1 + a.a). So one sulfur changes the core of every oxygen, however far, which no local network can learn.
 */
function coreCorrection(graph: GraphTensors, basis: AtomicBasis, misfits: tf.Tensor): tf.Tensor {
  const ofElement = (table: Float64Array): tf.Tensor =>
    tf.gather(exactConstant(table, [basis.coreStiffness.length, -1]), graph.element);
  const shares = tf.div(ofElement(basis.coreShells), tf.add(fragmentTotals(graph, ofElement(basis.coreStiffness)), 1));
  return tf.mul(shares, fragmentTotals(graph, misfits));
}

/**
 * What the reference density m has beyond the spherical neutral atoms, as [atoms, harmonics, radials]. Bonds shape it
 * through the edges, and lone pairs and pi systems through a product of the atom's own features. Each atom's part holds
 * minus its charge.
 */
export function deformation(graph: GraphTensors, basis: AtomicBasis, readout: Readout, weights: Weights): tf.Tensor {
  const { edges, bonds, scalars, tensors, charges } = readout;
  const { atoms, width, element } = graph;
  const { highest, radials } = basis;
  const elements = basis.info.atomicNumbers.length;
  const harmonics = tf.reshape(sphericalHarmonics(edges.directions, highest), [atoms, width, -1]);
  const alongBonds = sumOverSlots(harmonics, tf.mul(bonds, tf.matMul(edges.radial, weights.filter)));
  const factor = (side: string): tf.Tensor =>
    withScalars(mixByDegree(tensors, weights[side]), tf.matMul(scalars, weights[`${side}Scalars`]));
  const features = tf.concat([alongBonds, swapped(sphereProduct(factor("left"), factor("right"), highest))], 2);

  const block = elements * radials ** 2;
  const [neutral, ...others] = byDegree(features, 1).map((rows, l) => {
    const whitener = exactConstant(
      basis.whitener.subarray(l * block, (l + 1) * block).map((x) => x * SHELL_SIZES[l]),
      [elements, radials, radials],
    );
    return tf.matMul(rows, tf.gather(tf.matMul(weights[`shells${l}`], whitener, false, true), element));
  });
  const electrons = tf.mul(tf.gather(exactConstant(basis.electronShells, [elements, radials]), element), charges);
  const core = coreCorrection(graph, basis, tf.mul(tf.matMul(scalars, weights.misfit), MISFIT_SCALE));
  return tf.concat([tf.add(neutral, tf.expandDims(tf.sub(core, electrons), 1)), ...others], 1);
}
