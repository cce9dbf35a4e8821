// What a trace leaves: arrays, each made by one operation from earlier ones.
import type { Shape } from "../shape.js";

export type Floats = Float32Array | Float64Array;

/** Runs between two kernels. `context` is what the run was given. */
export type HostStep = (values: Floats, context: never) => ArrayLike<number>;

export type Operation =
  | { readonly kind: "input"; readonly name: string }
  | { readonly kind: "constant"; readonly values: Floats }
  | { readonly kind: "unary" | "binary"; readonly op: number }
  | { readonly kind: "strided"; readonly shape: Shape; readonly strides: readonly number[] }
  | { readonly kind: "gather"; readonly list: IndexList; readonly length: number; readonly inner: number }
  | { readonly kind: "scatterAdd"; readonly list: IndexList; readonly inner: number }
  /** `lengths` is the batch, rows, inner and columns. The strides are three of a and two of b, whose rows are dense. */
  | { readonly kind: "product"; readonly lengths: Shape; readonly strides: readonly number[] }
  | { readonly kind: "sum"; readonly shape: Shape }
  | { readonly kind: "concat"; readonly rows: number }
  | { readonly kind: "host"; readonly step: HostStep };

/** Indices that each run gives under `name`, or that are the same in all. */
export interface IndexList {
  readonly values: Int32Array;
  readonly name?: string;
}

export interface Node {
  /** Rises in the order of the trace. */
  readonly id: number;
  readonly size: number;
  readonly operation: Operation;
  readonly operands: readonly Span[];
}

/** Values of a node that follow one another. */
export interface Span {
  readonly node: Node;
  readonly offset: number;
  readonly size: number;
}

export const spanOf = (node: Node): Span => ({ node, offset: 0, size: node.size });

export const isWhole = ({ node, size }: Span): boolean => size === node.size;

/** Any part of the result of such an operation can be computed by itself. */
export const isPointwise = ({ operation: { kind } }: Node): boolean =>
  kind === "unary" || kind === "binary" || kind === "strided" || kind === "gather";

/** The nodes that the spans depend on, in the order of the trace. The search ends at those that are `isGiven`. */
export function ancestorsOf(spans: readonly Span[], isGiven: (node: Node) => boolean = () => false): Node[] {
  const found = new Set(spans.map(({ node }) => node));
  for (const node of found) if (!isGiven(node)) for (const operand of node.operands) found.add(operand.node);
  return [...found].sort((a, b) => a.id - b.id);
}
