import { toTfjs } from "@rhokit/autodiff";
import { mapValues } from "@rhokit/runtime";
import { concat, type Shape, sizeOf, type Tensor } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import type { Weights } from "./architecture.js";

/** Puts weights on the active backend of TensorFlow.js. */
export const uploadWeights = (weights: Weights<Tensor>): Weights => mapValues(weights, (values) => toTfjs(values));

export const shapesOf = (weights: Weights<Tensor>): Weights<Shape> => mapValues(weights, ({ shape }) => shape);

/** All weights as one vector, in their order. */
export const joinWeights = (weights: Weights<Tensor>): Tensor =>
  concat(Object.values(weights).map((values) => values.reshape([-1])));

function cut<Value>(shapes: Weights<Shape>, piece: (start: number, shape: Shape) => Value): Weights<Value> {
  let end = 0;
  return mapValues(shapes, (shape) => {
    end += sizeOf(shape);
    return piece(end - sizeOf(shape), shape);
  });
}

/** The inverse of `joinWeights`. */
export const splitWeights = (flat: Tensor, shapes: Weights<Shape>): Weights<Tensor> =>
  cut(shapes, (start, shape) => flat.slice([start], [sizeOf(shape)]).reshape(shape));

export const splitUploaded = (flat: tf.Tensor, shapes: Weights<Shape>): Weights =>
  cut(shapes, (start, shape) => tf.reshape(tf.slice(flat, start, sizeOf(shape)), [...shape]));
