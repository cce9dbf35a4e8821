// Compiled code against the same code on the float64 backend, and on other values than it was traced with.
import { compile, runUncompiled, withFloat64 } from "@rhokit/autodiff";
import { Random } from "@rhokit/runtime";
import { nativeDevice } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import { describe, expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";

const TOLERANCES = { float64: 1e-12, float32: 2e-4 };

function draw(lengths, seed) {
  const random = new Random("compile", seed);
  return Object.fromEntries(
    Object.entries(lengths).map(([name, length]) => [
      name,
      Array.isArray(length)
        ? Int32Array.from({ length: length[0] }, () => Math.floor(random.uniform() * length[1]))
        : Float64Array.from(random.normals(length)),
    ]),
  );
}

/** A length is a number for values, and [count, bound] for indices. */
function expectSame(computation, lengths, precision) {
  const compiled = compile(computation, draw(lengths, 0), precision);
  for (const seed of [1, 2]) {
    const arrays = draw(lengths, seed);
    const expected = withFloat64(nativeDevice, () => {
      tf.engine().startScope();
      const outputs = Object.entries(runUncompiled(computation, arrays, seed)).map(([name, x]) => [
        name,
        [...x.dataSync()],
      ]);
      tf.engine().endScope();
      return outputs;
    });
    const found = compiled(arrays, seed);
    for (const [name, values] of expected) {
      const scale = values.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
      expectClose([...found[name]], values, TOLERANCES[precision] * scale);
    }
  }
}

describe.each(["float64", "float32"])("in %s", (precision) => {
  test("products of any shape and transposition are those of the backend", () => {
    const random = new Random("shapes");
    const length = (most) => 1 + Math.floor(random.uniform() ** 2 * most);
    for (let trial = 0; trial < 40; trial++) {
      const [count, rows, inner, columns] = [3, 30, 300, 90].map(length);
      const [flipA, flipB] = [trial % 2 === 1, trial % 4 > 1];
      const product = ({ a, b }) => ({
        c: tf.matMul(
          tf.reshape(a, flipA ? [count, inner, rows] : [count, rows, inner]),
          tf.reshape(b, flipB ? [count, columns, inner] : [count, inner, columns]),
          flipA,
          flipB,
        ),
      });
      expectSame(product, { a: count * rows * inner, b: count * inner * columns }, precision);
    }
  });

  test("random chains of layout changes and arithmetic are those of the backend", () => {
    for (let trial = 0; trial < 60; trial++) {
      function chain({ x }) {
        const random = new Random("chain", trial);
        const below = (bound) => Math.floor(random.uniform() * bound);
        const steps = [
          (y) => tf.transpose(y, random.shuffled([0, 1, 2])),
          (y) => tf.reshape(y, random.shuffled(y.shape)),
          (y) =>
            tf.slice(
              y,
              y.shape.map((length) => below(length / 3)),
            ),
          (y) => tf.mul(y, tf.sigmoid(tf.mean(y, below(3), true))),
          (y) => tf.concat([y, tf.neg(y), y].slice(below(2)), below(3)),
          (y) =>
            tf.pad(
              y,
              [0, 1, 2].map(() => [below(2), below(2)]),
            ),
          (y) => tf.sub(tf.sqrt(tf.add(tf.square(y), 1)), y),
          (y) => tf.add(tf.exp(tf.neg(tf.abs(y))), tf.log(tf.add(tf.relu(y), 2))),
          (y) => tf.tile(tf.sum(y, 1, true), [1, 3, 1]),
          (y) => tf.reverse(y, below(3)),
        ];
        const all = [tf.reshape(x, [7, 11, 18])];
        for (let k = 0; k < 7; k++) all.push(steps[below(steps.length)](all.at(-1)));
        return { last: all.at(-1), earlier: all[below(7)] };
      }
      expectSame(chain, { x: 7 * 11 * 18 }, precision);
    }
  });

  test("the gradient of a loss on a gradient follows new values and new indices", () => {
    function computation({ x, w, from, to }) {
      const energy = (positions, weights) => {
        const hidden = tf.matMul(tf.gather(tf.reshape(positions, [20, 3]), from), tf.reshape(weights, [3, 33]));
        return tf.sum(tf.sigmoid(tf.unsortedSegmentSum(tf.mul(hidden, tf.sigmoid(hidden)), to, 20)));
      };
      const loss = (weights) => tf.sum(tf.square(tf.grad((positions) => energy(positions, weights))(x)));
      return { energy: energy(x, w), gradient: tf.grad(loss)(w) };
    }
    expectSame(computation, { x: 60, w: 99, from: [70, 20], to: [70, 20] }, precision);
  });

  test("a step on the host gets the values and the context of each run", () => {
    const computation = ({ x }, onHost) => {
      const scaled = onHost(tf.square(x), [2, 1], (values, context) => [context * values[0], values[4]]);
      return { y: tf.mul(scaled, x), fixed: tf.fill([3], 2) };
    };
    expectSame(computation, { x: 5 }, precision);
  });
});

test("what cannot be compiled, and arrays of another length, are refused", () => {
  const example = { x: new Float64Array(3) };
  expect(() => compile(({ x }) => ({ y: tf.sin(x) }), example, "float64")).toThrow(/cannot have the operation sin/);
  expect(() => compile(({ x }) => ({ y: tf.mul(x, x.dataSync()[0]) }), example, "float64")).toThrow(/reads a tensor/);
  const squares = compile(({ x }) => ({ y: tf.square(x) }), example, "float64");
  expect(() => squares({ x: new Float64Array(4) })).toThrow(/takes 3 values here, not 4/);
  const picked = compile(({ x, k }) => ({ y: tf.gather(x, k) }), { ...example, k: Int32Array.of(0) }, "float64");
  expect(() => picked({ ...example, k: Int32Array.of(3) })).toThrow(/outside its axis/);
});
