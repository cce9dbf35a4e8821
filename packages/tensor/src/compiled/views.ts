// Transposing, slicing and stretching change only how an array is read, so a trace keeps them as strides.
import { type Shape, sizeOf } from "../shape.js";
import type { Node } from "./graph.js";

export interface View {
  readonly node: Node;
  readonly offset: number;
  readonly shape: Shape;
  readonly strides: readonly number[];
}

/** The same values in the same order, on as few axes as their strides allow. */
export function merged(view: View): View {
  const shape: number[] = [];
  const strides: number[] = [];
  view.shape.forEach((length, axis) => {
    if (length === 1) return;
    const continues = strides.at(-1) === view.strides[axis] * length;
    if (continues) strides.pop();
    shape.push(continues ? (shape.pop() as number) * length : length);
    strides.push(view.strides[axis]);
  });
  return { ...view, shape, strides };
}

export const isDense = (view: View): boolean => merged(view).strides.every((stride) => stride === 1);

export const isUniform = (view: View): boolean => merged(view).strides.every((stride) => stride === 0);

/** From the first value that is read to the last. */
export const extentOf = ({ shape, strides }: Pick<View, "shape" | "strides">): number =>
  shape.reduce((extent, length, axis) => extent + (length - 1) * strides[axis], 1);

/** Undefined if no strides give that shape. */
export function reshaped(view: View, shape: Shape): View | undefined {
  const from = merged(view);
  const strides: number[] = [];
  let axis = 0;
  let left = from.shape[0] ?? 1;
  for (const length of shape) {
    if (left === 1 && length > 1) left = from.shape[++axis];
    if (left % length !== 0) return undefined;
    left /= length;
    strides.push(length === 1 ? 0 : from.strides[axis] * left);
  }
  return { ...view, shape, strides };
}

/** Repeats the values along new leading axes, and along axes of length one. */
export function stretched(view: View, shape: Shape): View {
  const missing = shape.length - view.shape.length;
  const strides = shape.map((_, axis) => ((view.shape[axis - missing] ?? 1) === 1 ? 0 : view.strides[axis - missing]));
  return { ...view, shape, strides };
}

/** The common shape of some views, with one in place of each axis along which none of them varies. */
export function varyingShape(views: readonly View[]): Shape {
  const [{ shape }] = views;
  return sizeOf(shape) === 0
    ? shape
    : shape.map((length, axis) => (views.some(({ strides }) => strides[axis]) ? length : 1));
}
