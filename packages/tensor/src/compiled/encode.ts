// The code that `crates/compiled` runs. An instruction is its kind, its number of words, and those words.
import { type IndexList, isPointwise, type Node, type Span, spanOf } from "./graph.js";
import { CHUNK, type Stage } from "./schedule.js";

const INSTRUCTIONS = { pointwise: 0, product: 1, sum: 2, scatterAdd: 3, copyRows: 4 };
const STEPS = { unary: 0, binary: 1, strided: 2, gather: 3 };
const OPERANDS = { array: 0, chunk: 1, number: 2 };

/** Where the values and the indices are. */
export interface Places {
  of(span: Span): number;
  ofList(list: IndexList): number;
  readonly fleeting: ReadonlySet<Node>;
}

const instruction = (kind: number, words: readonly number[]): number[] => [kind, words.length, ...words];

function step(node: Node, places: Places): number[] {
  const { operation, operands } = node;
  const operand = (span: Span): number[] => [
    places.fleeting.has(span.node) ? OPERANDS.chunk : span.size < node.size ? OPERANDS.number : OPERANDS.array,
    places.of(span),
  ];
  const target = operand(spanOf(node));
  const [source] = operands;
  switch (operation.kind) {
    case "unary":
    case "binary":
      return instruction(STEPS[operation.kind], [...target, operation.op, ...operands.flatMap(operand)]);
    case "strided": {
      const axes = operation.shape.map((length, axis) => [length, operation.strides[axis]]).reverse();
      return instruction(STEPS.strided, [...target, places.of(source), source.size, axes.length, ...axes.flat()]);
    }
    case "gather": {
      const { length, inner, list } = operation;
      return instruction(STEPS.gather, [
        ...target,
        places.of(source),
        length,
        inner,
        places.ofList(list),
        list.values.length,
      ]);
    }
    default:
      throw new Error(`${operation.kind} is not pointwise`);
  }
}

function copies({ operands, size }: Node, rows: number, out: number, places: Places): number[] {
  let end = out;
  return operands.flatMap((part) => {
    const start = end;
    end += part.size / rows;
    const isInPlace = rows === 1 && places.of(part) === start;
    return isInPlace
      ? []
      : instruction(INSTRUCTIONS.copyRows, [rows, part.size / rows, size / rows, places.of(part), start]);
  });
}

/** Nothing for what the host writes. */
export function encodeStage(stage: Stage, places: Places): number[] {
  const [node] = stage;
  const { operation, size } = node;
  if (isPointwise(node))
    return instruction(INSTRUCTIONS.pointwise, [size, CHUNK, ...stage.flatMap((member) => step(member, places))]);
  const [a, b] = node.operands.map(places.of);
  const out = places.of(spanOf(node));
  switch (operation.kind) {
    case "product": {
      const { lengths, strides } = operation;
      return instruction(INSTRUCTIONS.product, [...lengths, a, ...strides.slice(0, 3), b, ...strides.slice(3), out]);
    }
    case "sum":
      return instruction(INSTRUCTIONS.sum, [...operation.shape, a, out]);
    case "scatterAdd": {
      const { list, inner } = operation;
      return instruction(INSTRUCTIONS.scatterAdd, [
        list.values.length,
        inner,
        size / inner,
        places.ofList(list),
        a,
        out,
      ]);
    }
    case "concat":
      return copies(node, operation.rows, out, places);
    default:
      return [];
  }
}
