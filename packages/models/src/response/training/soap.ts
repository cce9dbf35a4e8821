// SOAP (Vyas and others, arXiv:2409.11321): Adam, in the eigenvectors of the running means of G G^T and G^T G for each
// layer's gradient G. Rare directions then learn as fast as common ones.
import { qr, type Shape, scope, sizeOf, type Tensor, tensor } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";

const BETA1 = 0.9;
const BETA2 = 0.99;
const EPSILON = 1e-9;
/** Narrower arrays are tables and biases rather than layers, and get plain Adam. */
const NARROWEST = 8;
const STEPS_BETWEEN_BASES = 32;

/** An array of weights as a stack of matrices. Its moments are m and v, and for a layer then G G^T and G^T G. */
export interface Block {
  readonly shape: readonly [count: number, rows: number, columns: number];
  readonly isLayer: boolean;
  /** Its steps are this many times as long as the learning rate says. */
  readonly pace: number;
  /** The lengths of its weights, of its moments, and of its left and right eigenvectors. */
  readonly sizes: Readonly<Record<Region, number>>;
}

export type Region = "weights" | "moments" | "bases";
export const REGIONS: readonly Region[] = ["weights", "moments", "bases"];

export function blockOf(shape: Shape, pace: number): Block {
  const weights = sizeOf(shape);
  const [rows, columns] = [1, ...shape].slice(-2);
  const count = weights / (rows * columns);
  const isLayer = Math.min(rows, columns) >= NARROWEST;
  const bases = isLayer ? count * (rows ** 2 + columns ** 2) : 0;
  return { shape: [count, rows, columns], isLayer, pace, sizes: { weights, moments: 2 * weights + bases, bases } };
}

export const sizeOfRegion = (blocks: readonly Block[], region: Region): number =>
  blocks.reduce((sum, { sizes }) => sum + sizes[region], 0);

const shapesOfSides = ({ shape: [count, rows, columns] }: Block): number[][] => [
  [count, rows, rows],
  [count, columns, columns],
];

function cut(flat: tf.Tensor, shapes: readonly Shape[]): tf.Tensor[] {
  return tf.split(flat, shapes.map(sizeOf)).map((piece, k) => tf.reshape(piece, [...shapes[k]]));
}

const blend = (mean: tf.Tensor, value: tf.Tensor, beta: number): tf.Tensor =>
  tf.add(tf.mul(mean, beta), tf.mul(value, 1 - beta));

function stepOfBlock(block: Block, gradient: tf.Tensor, moments: tf.Tensor, bases: tf.Tensor) {
  const { shape, isLayer } = block;
  const sides = isLayer ? shapesOfSides(block) : [];
  const g = tf.reshape(gradient, [...shape]);
  const [mean, square, ...grams] = cut(moments, [shape, shape, ...sides]);
  const [left, right] = isLayer ? cut(bases, sides) : [];
  const turned = isLayer ? tf.matMul(tf.matMul(left, g, true), right) : g;
  const updated = [blend(mean, turned, BETA1), blend(square, tf.square(turned), BETA2)];
  const ratio = tf.div(updated[0], tf.add(tf.sqrt(updated[1]), EPSILON));
  if (!isLayer) return { direction: ratio, updated };
  updated.push(blend(grams[0], tf.matMul(g, g, false, true), BETA2), blend(grams[1], tf.matMul(g, g, true), BETA2));
  return { direction: tf.matMul(tf.matMul(left, ratio), right, false, true), updated };
}

/** For `soapStep`: what is kept of each weight, and the length of step number `step`, from one, with Adam's corrections. */
export function stepFactors(step: number, rate: number, decay: number): Float32Array {
  return Float32Array.of(1 - rate * decay, (rate * Math.sqrt(1 - BETA2 ** step)) / (1 - BETA1 ** step));
}

/** All arguments are vectors, in which the blocks follow one another. */
export function soapStep(
  blocks: readonly Block[],
  state: Readonly<Record<Region | "factors", tf.Tensor>>,
  gradient: tf.Tensor,
): Record<"weights" | "moments", tf.Tensor> {
  const pieces = (flat: tf.Tensor, region: Region): tf.Tensor[] =>
    tf.split(
      flat,
      blocks.map(({ sizes }) => sizes[region]),
    );
  const joined = (arrays: readonly tf.Tensor[]): tf.Tensor => tf.concat(arrays.map((array) => tf.reshape(array, [-1])));
  const gradients = pieces(gradient, "weights");
  const moments = pieces(state.moments, "moments");
  const bases = pieces(state.bases, "bases");
  const steps = blocks.map((block, k) => stepOfBlock(block, gradients[k], moments[k], bases[k]));
  const [kept, length] = tf.unstack(state.factors);
  const direction = joined(steps.map((step, k) => tf.mul(step.direction, blocks[k].pace)));
  return {
    weights: tf.sub(tf.mul(state.weights, kept), tf.mul(direction, length)),
    moments: joined(steps.flatMap(({ updated }) => updated)),
  };
}

/** At first the eigenvectors change fast. */
export const needsNewBases = (step: number): boolean =>
  step % STEPS_BETWEEN_BASES === 0 || (step < STEPS_BETWEEN_BASES && (step & (step - 1)) === 0);

/** Calls `visit` for each matrix of each layer, with its m and v, and its Gram matrix and eigenvectors on either side. */
function forEachMatrix(
  blocks: readonly Block[],
  state: Readonly<Record<"moments" | "bases", Float32Array>>,
  visit: (adam: Float32Array[], grams: Float32Array[], bases: Float32Array[]) => void,
): void {
  let { moments, bases } = state;
  for (const {
    shape: [count, rows, columns],
    isLayer,
    sizes,
  } of blocks) {
    for (let k = 0; isLayer && k < count; k++) {
      const matrices = (stacks: Float32Array, first: number, second: number): Float32Array[] => [
        stacks.subarray(k * first, (k + 1) * first),
        stacks.subarray(count * first).subarray(k * second, (k + 1) * second),
      ];
      const sides = (stacks: Float32Array): Float32Array[] => matrices(stacks, rows ** 2, columns ** 2);
      visit(
        matrices(moments, rows * columns, rows * columns),
        sides(moments.subarray(2 * sizes.weights)),
        sides(bases),
      );
    }
    moments = moments.subarray(sizes.moments);
    bases = bases.subarray(sizes.bases);
  }
}

/** Makes every basis the identity. They start as zeros. */
export function startBases(blocks: readonly Block[], state: Readonly<Record<"moments" | "bases", Float32Array>>): void {
  forEachMatrix(blocks, state, (_, __, bases) => {
    for (const basis of bases) for (let k = 0; k < basis.length; k += Math.sqrt(basis.length) + 1) basis[k] = 1;
  });
}

/** One round of subspace iteration from the old eigenvectors, the largest first. It costs far less than solving anew. */
function nearerEigenvectors(gram: Tensor, old: Tensor): Tensor {
  const images = gram.matmul(old);
  const values = images.mul(old).sum(0).data();
  const order = [...values.keys()].sort((a, b) => values[b] - values[a]);
  // The shift keeps the old vectors where no gradient has been.
  return qr(images.add(old.mul(1e-7 * values[order[0]] + 1e-30)).gather(order, 1)).q;
}

/** Improves the eigenvectors, and takes m to them, and v as the variances of independent components. */
export function renewBases(blocks: readonly Block[], state: Readonly<Record<"moments" | "bases", Float32Array>>): void {
  const square = (values: Float32Array): Tensor => tensor(new Float64Array(values), [Math.sqrt(values.length), -1]);
  forEachMatrix(blocks, state, ([mean, variance], grams, bases) =>
    scope(() => {
      const [left, right] = grams.map((gram, side) => {
        const old = square(bases[side]);
        const vectors = nearerEigenvectors(square(gram), old);
        const overlaps = old.matmul(vectors, { transposeA: true });
        bases[side].set(vectors.data());
        return overlaps;
      });
      const turn = (values: Float32Array, a: Tensor, b: Tensor): void =>
        values.set(
          a
            .matmul(tensor(new Float64Array(values), [a.shape[0], -1]), { transposeA: true })
            .matmul(b)
            .data(),
        );
      turn(mean, left, right);
      turn(variance, left.square(), right.square());
    }),
  );
}
