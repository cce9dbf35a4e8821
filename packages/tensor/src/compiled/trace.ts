import { COMPILED_BINARY_OPS, COMPILED_UNARY_OPS } from "@rhokit/native";
import { DeviceError } from "@rhokit/runtime";
import type { BinaryOp, Device, DeviceArray, ReduceOp, UnaryOp } from "../device.js";
import { type Shape, sizeOf, stridesOf } from "../shape.js";
import { type HostStep, type IndexList, type Node, type Operation, type Span, spanOf } from "./graph.js";
import { extentOf, isDense, isUniform, merged, reshaped, stretched, type View, varyingShape } from "./views.js";

type Traced = DeviceArray<View>;

/** Constants and lists of indices up to this length are stored once, however often they are made. */
const LONGEST_SHARED = 4096;

function refuse(what: string): never {
  throw new DeviceError(`compiled code cannot have ${what}`);
}

function codeOf(op: string, known: readonly string[]): number {
  return known.includes(op) ? known.indexOf(op) : refuse(`the operation ${op}`);
}

const denseView = (node: Node, shape: Shape = [node.size]): View => ({
  node,
  offset: 0,
  shape,
  strides: stridesOf(shape),
});

function isNumber(view: View, value: number): boolean {
  const { operation } = view.node;
  return operation.kind === "constant" && isUniform(view) && operation.values[view.offset] === value;
}

/** A device that computes nothing, and notes what it is asked to. What is asked twice is noted once. */
export class TracingDevice implements Device<View> {
  readonly name = "tracing";
  readonly #known = new Map<string, Node>();
  readonly #lists = new Map<Int32Array | string, IndexList & { readonly id: number }>();
  #nodes = 0;

  /** Without a `key` the node is always new. */
  #add(operation: Operation, operands: readonly Span[], size: number, key?: unknown): Node {
    const places = operands.map(({ node, offset, size: length }) => [node.id, offset, length]);
    const name = key === undefined ? undefined : `${operation.kind} ${key} ${size} ${places}`;
    const node = (name && this.#known.get(name)) || { id: this.#nodes++, size, operation, operands };
    if (name) this.#known.set(name, node);
    return node;
  }

  #list(values: Int32Array): IndexList & { readonly id: number } {
    const key = this.#lists.has(values) || values.length > LONGEST_SHARED ? values : values.join();
    const list = this.#lists.get(key) ?? { values, id: this.#lists.size };
    this.#lists.set(key, list);
    return list;
  }

  /** The values in a row. A copy that `isShared` is made once for all its users, and so is kept in memory between them. */
  dense(view: View, isShared = true): Span {
    const size = sizeOf(view.shape);
    if (isDense(view)) return { node: view.node, offset: view.offset, size };
    const { node, offset, shape, strides } = merged(view);
    const source = { node, offset, size: extentOf(view) };
    return spanOf(
      this.#add({ kind: "strided", shape, strides }, [source], size, isShared ? [shape, strides] : undefined),
    );
  }

  #view({ storage, shape }: Traced): View {
    return reshaped(storage, shape) ?? { ...this.dense(storage), shape, strides: stridesOf(shape) };
  }

  /** Computes only the values that differ, and stretches them. */
  #pointwise(kind: "unary" | "binary", op: number, views: readonly View[]): View {
    const shape = varyingShape(views);
    const own = views.map((view) => ({ ...view, shape }));
    const key = `${kind} ${op} ${JSON.stringify(own.map(merged).map(({ node, ...place }) => [node.id, place]))}`;
    const operandOf = (view: View): Span =>
      isUniform(view) ? { ...view, size: 1 } : this.dense(view, !merged(view).strides.includes(0));
    const node = this.#known.get(key) ?? this.#add({ kind, op }, own.map(operandOf), sizeOf(shape));
    this.#known.set(key, node);
    return stretched(denseView(node, shape), views[0].shape);
  }

  /** Ends a trace. */
  forget(): void {
    this.#known.clear();
    this.#lists.clear();
  }

  /** Values that each run gives. */
  input(name: string, size: number): View {
    return denseView(this.#add({ kind: "input", name }, [], size));
  }

  /** Zeros that stand for the indices that each run gives. They are known by their identity, so they must not be copied. */
  indexInput(name: string, size: number): Int32Array {
    const values = new Int32Array(size);
    this.#lists.set(values, { values, name, id: this.#lists.size });
    return values;
  }

  hostStep(from: View, size: number, step: HostStep): View {
    return denseView(this.#add({ kind: "host", step }, [this.dense(from)], size));
  }

  upload(values: Float64Array): View {
    const key = values.length > LONGEST_SHARED ? undefined : values.join();
    return denseView(this.#add({ kind: "constant", values }, [], values.length, key));
  }

  download = (): never => refuse("a step that reads a tensor's values");
  release = (): void => undefined;
  fill = (size: number, value: number): View => stretched(this.upload(Float64Array.of(value)), [size]);

  unary(op: UnaryOp, a: Traced): View {
    return this.#pointwise("unary", codeOf(op, COMPILED_UNARY_OPS), [this.#view(a)]);
  }

  binary(op: BinaryOp, left: Traced | number, right: Traced | number, shape: Shape): View {
    const [a, b] = [left, right].map((operand) =>
      stretched(typeof operand === "number" ? { ...this.fill(1, operand), shape: [] } : this.#view(operand), shape),
    );
    const neutral = op === "add" || op === "sub" ? 0 : op === "mul" || op === "div" ? 1 : Number.NaN;
    const commutes = op === "add" || op === "mul";
    if (isNumber(b, neutral)) return a;
    if (commutes && isNumber(a, neutral)) return b;
    return this.#pointwise(
      "binary",
      codeOf(op, COMPILED_BINARY_OPS),
      commutes && a.node.id > b.node.id ? [b, a] : [a, b],
    );
  }

  reduce(op: ReduceOp, { storage, shape }: Traced): View {
    if (op !== "sum") refuse(`the operation ${op}`);
    if (shape[1] === 1) return storage;
    return denseView(this.#add({ kind: "sum", shape }, [this.dense(storage)], shape[0] * shape[2], shape));
  }

  permute(a: Traced, axes: readonly number[]): View {
    const view = this.#view(a);
    return { ...view, shape: axes.map((axis) => view.shape[axis]), strides: axes.map((axis) => view.strides[axis]) };
  }

  slice(a: Traced, begin: readonly number[], shape: Shape): View {
    const view = this.#view(a);
    return {
      ...view,
      shape,
      offset: begin.reduce((sum, start, axis) => sum + start * view.strides[axis], view.offset),
    };
  }

  concat(parts: readonly Traced[]): View {
    if (parts.length === 1) return parts[0].storage;
    const [rows] = parts[0].shape;
    const spans = parts.map(({ storage }) => this.dense(storage, false));
    const size = spans.reduce((sum, span) => sum + span.size, 0);
    return denseView(this.#add({ kind: "concat", rows }, spans, size, rows));
  }

  gather({ storage, shape: [outer, length, inner] }: Traced, indices: Int32Array): View {
    const list = this.#list(indices);
    const size = outer * indices.length * inner;
    if (isUniform(storage)) return { ...storage, shape: [size], strides: [0] };
    return denseView(
      this.#add({ kind: "gather", list, length, inner }, [this.dense(storage)], size, [list.id, length, inner]),
    );
  }

  scatterAdd({ storage, shape: [, inner] }: Traced, indices: Int32Array, rows: number): View {
    const list = this.#list(indices);
    return denseView(this.#add({ kind: "scatterAdd", list, inner }, [this.dense(storage)], rows * inner, list.id));
  }

  matmul(left: Traced, right: Traced, transposeA: boolean, transposeB: boolean): View {
    const a = this.permute(left, transposeA ? [0, 2, 1] : [0, 1, 2]);
    let b = this.permute(right, transposeB ? [0, 2, 1] : [0, 1, 2]);
    if (b.strides[2] !== 1) b = { ...this.dense(b), shape: b.shape, strides: stridesOf(b.shape) };
    const lengths = [...a.shape, b.shape[2]];
    const strides = [...a.strides, ...b.strides.slice(0, 2)];
    const operands = [a, b].map((view) => ({ node: view.node, offset: view.offset, size: extentOf(view) }));
    const size = a.shape[0] * a.shape[1] * b.shape[2];
    return denseView(this.#add({ kind: "product", lengths, strides }, operands, size, [lengths, strides]));
  }

  pointwise = (): never => refuse("formulas");
  eigh = (): never => refuse("factorizations");
  cholesky = this.eigh;
  solveTriangular = this.eigh;
  solve = this.eigh;
  qr = this.eigh;
  svd = this.eigh;
}
