// The response of the density is chi = B B^T. Each column of B is a mode: a small, neutral change of the density on one
// atom or on one pair. So chi is positive and short-ranged, as an insulator's is, and charge moves only from atom to atom.
import { exactConstant } from "@rhokit/autodiff";
import type { Random } from "@rhokit/runtime";
import { type Tensor, tensor } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "../architecture.js";
import { randomWeights } from "../blocks/dense.js";
import { indices } from "../blocks/gathering.js";
import { polynomialEnvelope } from "../blocks/radial.js";
import { degreesUpTo } from "../harmonics.js";
import type { AtomicBasis } from "./atomic-basis.js";
import { type GraphSizes, PAIR_CUTOFF } from "./graph.js";
import type { GraphTensors } from "./inputs.js";
import { DEGREES, HARMONICS } from "./layers.js";
import { ATOM_MODES, modeCount, ODD_MODES, PAIR_MODES, SHAPES } from "./mode-numbering.js";
import type { Readout } from "./readout.js";

/** The shapes start as the shells nearest to these exponents, which span the valence region. */
const FIRST_EXPONENTS = [0.5, 1.3, 3.2];
/** The size of a mode's components, for which an atom's polarizability is a few atomic units. */
const MODE_SCALE = 0.1;
/** A part's components are its shapes for each harmonic, and then its charge. */
const COMPONENTS = ATOM_MODES + 1;

const DEGREE_OF_ROW = degreesUpTo(DEGREES - 1);
const shapeComponents = Array.from({ length: ATOM_MODES }, (_, k) => ({
  harmonic: Math.floor(k / SHAPES),
  shape: k % SHAPES,
}));

export function modeWeights(channels: number, { info, radials }: AtomicBasis, random: Random): Weights<Tensor> {
  const sets = Object.values(info.basisSet.elements);
  const shapes = new Float64Array(DEGREES * sets.length * radials * SHAPES);
  for (let block = 0; block < DEGREES * sets.length; block++) {
    const shells = sets[block % sets.length].filter(({ l }) => l === Math.floor(block / sets.length));
    FIRST_EXPONENTS.forEach((exponent, shape) => {
      const misfits = shells.map(({ exponents }) => Math.abs(Math.log(exponents[0] / exponent)));
      if (shells.length > 0) shapes[(block * radials + misfits.indexOf(Math.min(...misfits))) * SHAPES + shape] = 1;
    });
  }
  return {
    shapes: tensor(shapes, [DEGREES * sets.length, radials, SHAPES]),
    atom: randomWeights(random, [2 * channels, DEGREES * SHAPES ** 2], 0.7),
    pair: randomWeights(random, [channels, PAIR_MODES * DEGREES * SHAPES]),
    transfer: randomWeights(random, [channels, PAIR_MODES], 3),
  };
}

/** The learned columns of B. They act on shells, which are [atoms, 9 harmonics, radials, columns]. */
export interface Modes extends tf.TensorContainerObject {
  /** [atoms, rows, COMPONENTS]: the parts that lie on each atom. */
  readonly parts: tf.Tensor;
  /** The coefficients of the components: [atoms x 9, radials, SHAPES] of the shapes, and [atoms, radials, 1] of the charge. */
  readonly shapes: tf.Tensor;
  readonly electron: tf.Tensor;
}

type Numbering = GraphSizes & Pick<GraphTensors, "modeOfRow">;

/** [atoms, 27, COMPONENTS]: for each harmonic, three modes that mix its shapes alike for all m. */
function atomParts(scalars: tf.Tensor, weights: Weights): tf.Tensor {
  const amplitudes = tf.pad(tf.matMul(scalars, weights.atom), [
    [0, 0],
    [0, 1],
  ]);
  const zero = DEGREES * SHAPES ** 2;
  const sources = shapeComponents.flatMap((row) => [
    ...shapeComponents.map(({ harmonic, shape }) =>
      harmonic === row.harmonic ? (DEGREE_OF_ROW[harmonic] * SHAPES + row.shape) * SHAPES + shape : zero,
    ),
    zero,
  ]);
  return tf.reshape(tf.transpose(tf.gather(tf.transpose(amplitudes), indices(sources))), [
    scalars.shape[0],
    -1,
    COMPONENTS,
  ]);
}

/** The parts of the pairs' modes, which are symmetric about the bond, for the first slots of each atom. */
function pairParts(graph: GraphTensors, { edges, bonds }: Readout, weights: Weights): tf.Tensor {
  const { atoms, width, reach } = graph;
  const near = (bySlot: tf.Tensor): tf.Tensor =>
    tf.reshape(tf.slice(tf.reshape(bySlot, [atoms, width, -1]), [0, 0], [atoms, reach]), [atoms * reach, -1]);
  const modes = Array.from({ length: PAIR_MODES }, (_, mode) => mode);
  const features = near(bonds);
  const byComponent = modes.flatMap((mode) =>
    shapeComponents.map(({ harmonic, shape }) => (mode * DEGREES + DEGREE_OF_ROW[harmonic]) * SHAPES + shape),
  );
  const amplitudes = tf.matMul(features, tf.gather(weights.pair, indices(byComponent), 1));
  const repeating = exactConstant(
    DEGREE_OF_ROW.flatMap((_, row) =>
      modes.flatMap(() => shapeComponents.map(({ harmonic }) => Number(harmonic === row))),
    ),
    [HARMONICS, -1],
  );
  const shaped = tf.reshape(tf.mul(amplitudes, tf.matMul(near(edges.harmonics), repeating)), [
    -1,
    PAIR_MODES,
    ATOM_MODES,
  ]);
  // Both atoms agree on the charge that moves, so with the signs it cancels.
  const bothEnds = tf.add(features, tf.gather(bonds, graph.nearReverse));
  const moved = tf.mul(
    tf.matMul(bothEnds, weights.transfer),
    exactConstant(modes.map((mode) => Number(mode < ODD_MODES))),
  );
  const sizes = tf.mul(polynomialEnvelope(near(edges.lengths), PAIR_CUTOFF), tf.reshape(graph.signs, [-1, PAIR_MODES]));
  const parts = tf.mul(tf.concat([shaped, tf.expandDims(moved, 2)], 2), tf.expandDims(sizes, 2));
  return tf.reshape(parts, [atoms, -1, COMPONENTS]);
}

/** [elements, 9, radials, SHAPES]: the learned shapes, without charge. */
function shapeTable({ neutralizer, radials }: AtomicBasis, weights: Weights): tf.Tensor {
  const blocks = weights.shapes.shape[0];
  // A basis need not reach l = 2.
  const padded = new Float64Array(blocks * radials ** 2);
  padded.set(neutralizer.subarray(0, padded.length));
  const shapes = tf.matMul(exactConstant(padded, [blocks, radials, radials]), weights.shapes);
  return tf.transpose(
    tf.gather(tf.reshape(shapes, [DEGREES, -1, radials, SHAPES]), indices(DEGREE_OF_ROW)),
    [1, 0, 2, 3],
  );
}

export function responseModes(graph: GraphTensors, basis: AtomicBasis, readout: Readout, weights: Weights): Modes {
  const { radials, electronShells } = basis;
  return {
    parts: tf.mul(tf.concat([pairParts(graph, readout, weights), atomParts(readout.scalars, weights)], 1), MODE_SCALE),
    shapes: tf.reshape(tf.gather(shapeTable(basis, weights), graph.element), [-1, radials, SHAPES]),
    electron: tf.gather(exactConstant(electronShells, [-1, radials, 1]), graph.element),
  };
}

/** B^T u, from shells to [modes, columns]. */
export function toModes(graph: Numbering, { parts, shapes, electron }: Modes, u: tf.Tensor): tf.Tensor {
  const [atoms, , radials, columns] = u.shape;
  const shaped = tf.matMul(shapes, tf.reshape(u, [-1, radials, columns]), true);
  const charge = tf.matMul(electron, tf.squeeze(tf.slice(u, [0, 0], [atoms, 1]), [1]), true);
  const components = tf.concat([tf.reshape(shaped, [atoms, ATOM_MODES, columns]), charge], 1);
  return tf.unsortedSegmentSum(
    tf.reshape(tf.matMul(parts, components), [-1, columns]),
    graph.modeOfRow,
    modeCount(graph),
  );
}

/** B y, from [modes, columns] to shells. */
export function fromModes(graph: Numbering, { parts, shapes, electron }: Modes, y: tf.Tensor): tf.Tensor {
  const { atoms } = graph;
  const [, columns] = y.shape;
  const rows = tf.reshape(tf.gather(y, graph.modeOfRow), [atoms, -1, columns]);
  const [shaped, charge] = tf.split(tf.matMul(parts, rows, true), [ATOM_MODES, 1], 1);
  const shells = tf.reshape(tf.matMul(shapes, tf.reshape(shaped, [-1, SHAPES, columns])), [
    atoms,
    HARMONICS,
    -1,
    columns,
  ]);
  const [spherical, others] = tf.split(shells, [1, HARMONICS - 1], 1);
  return tf.concat([tf.add(spherical, tf.expandDims(tf.matMul(electron, charge), 1)), others], 1);
}
