// A trace as a program that runs again and again on new values, with no work in JavaScript between its kernels.
import { compiledKernels } from "@rhokit/native";
import { ShapeError } from "@rhokit/runtime";
import { encodeStage, type Places } from "./encode.js";
import { ancestorsOf, type Floats, type IndexList, type Node, type Span, spanOf } from "./graph.js";
import { ALIGNMENT, layoutOf, stagesOf } from "./schedule.js";

export type Precision = "float32" | "float64";
export type NamedArrays = Readonly<Record<string, Floats | Int32Array>>;

/** The outputs are valid until the next run of any program, since all share their memory. */
export type CompiledProgram = (inputs: NamedArrays, context?: unknown) => Floats[];

/** Zeros that start at a line of the cache. */
function aligned(precision: Precision, size: number): Floats {
  const Type = precision === "float32" ? Float32Array : Float64Array;
  const bytes = new Uint8Array((size + ALIGNMENT) * Type.BYTES_PER_ELEMENT);
  return new Type(bytes.buffer, compiledKernels.bytesToCacheLine(bytes), size);
}

const memories = new Map<Precision, Floats>();

function memoryFor(precision: Precision, size: number): Floats {
  const held = memories.get(precision);
  const memory = held && held.length >= size ? held : aligned(precision, size);
  memories.set(precision, memory);
  return memory;
}

/** Gives back the memory that programs share. The next run takes it again. */
export const releaseCompiledMemory = (): void => memories.clear();

function runKernels(code: Int32Array, values: Floats, constants: Floats, indices: Int32Array): void {
  if (values instanceof Float32Array) compiledKernels.runFloat32(code, values, constants as Float32Array, indices);
  else compiledKernels.runFloat64(code, values, constants as Float64Array, indices);
}

function writeAt(
  target: Floats | Int32Array,
  start: number,
  size: number,
  values: ArrayLike<number> | undefined,
): void {
  if (values?.length !== size) throw new ShapeError(`compiled code takes ${size} values here, not ${values?.length}`);
  target.set(values, start);
}

/** `known` has the values of the nodes at which the program starts, other than its inputs. */
function link(outputs: readonly Span[], known: ReadonlyMap<Node, Floats>, precision: Precision): CompiledProgram {
  const needed = ancestorsOf(outputs, (node) => known.has(node));
  const nodes = needed.filter((node) => !known.has(node));
  const stages = stagesOf(nodes);
  const { size, addresses, fleeting } = layoutOf(stages, outputs);

  const constantAt = new Map<Node, number>();
  let lowest = 0;
  for (const node of needed.filter((candidate) => known.has(candidate))) {
    lowest -= Math.ceil(node.size / ALIGNMENT) * ALIGNMENT;
    constantAt.set(node, lowest);
  }
  const constants = aligned(precision, -lowest);
  for (const [node, address] of constantAt) constants.set(known.get(node) as Floats, address - lowest);

  const listAt = new Map<IndexList, number>();
  let listed = 0;
  for (const { operation } of nodes) {
    if (!("list" in operation) || listAt.has(operation.list)) continue;
    listAt.set(operation.list, listed);
    listed += operation.list.values.length;
  }
  const indices = new Int32Array(listed);
  for (const [{ values }, start] of listAt) indices.set(values, start);
  const given = [...listAt].flatMap(([{ name, values }, start]) =>
    name ? [{ name, start, size: values.length }] : [],
  );

  const places: Places = {
    of: ({ node, offset }) => (addresses.get(node) ?? (constantAt.get(node) as number)) + offset,
    ofList: (list) => listAt.get(list) as number,
    fleeting,
  };
  function reader(span: Span): (memory: Floats) => Floats {
    const start = places.of(span);
    const { size: length } = span;
    return (memory) =>
      start < 0 ? constants.subarray(start - lowest).subarray(0, length) : memory.subarray(start, start + length);
  }

  const actions: ((memory: Floats, inputs: NamedArrays, context: unknown) => void)[] = [];
  let words: number[][] = [];
  function endKernels(): void {
    const code = Int32Array.from(words.flat());
    if (code.length > 0) actions.push((memory) => runKernels(code, memory, constants, indices));
    words = [];
  }
  for (const stage of stages) {
    const [{ operation, operands, size: count }] = stage;
    words.push(encodeStage(stage, places));
    if (operation.kind !== "input" && operation.kind !== "host") continue;
    endKernels();
    const start = places.of(spanOf(stage[0]));
    if (operation.kind === "input")
      actions.push((memory, inputs) => writeAt(memory, start, count, inputs[operation.name]));
    else {
      const read = reader(operands[0]);
      actions.push((memory, _, context) =>
        writeAt(memory, start, count, operation.step(read(memory), context as never)),
      );
    }
  }
  endKernels();
  const readers = outputs.map(reader);

  return (inputs, context) => {
    const memory = memoryFor(precision, size);
    for (const { name, start, size: count } of given) writeAt(indices, start, count, inputs[name]);
    for (const action of actions) action(memory, inputs, context);
    return readers.map((read) => read(memory));
  };
}

/** What depends on no input is computed now, once. */
export function compileProgram(outputs: readonly Span[], precision: Precision): CompiledProgram {
  const nodes = ancestorsOf(outputs);
  const known = new Map<Node, Floats>();
  const fixed = new Set<Node>();
  for (const node of nodes) {
    const { operation, operands } = node;
    if (operation.kind === "constant") known.set(node, operation.values);
    const isGiven =
      operation.kind === "input" || operation.kind === "host" || ("list" in operation && operation.list.name);
    // A stretched number is cheaper to make again than to read.
    const isStretched = operation.kind === "strided" && operation.strides.includes(0);
    if (!isGiven && !isStretched && operands.every((operand) => fixed.has(operand.node))) fixed.add(node);
  }
  const used = nodes.flatMap((node) => (fixed.has(node) ? [] : node.operands.map((operand) => operand.node)));
  const folded = [...new Set(used)].filter((node) => fixed.has(node) && !known.has(node));
  for (const [k, values] of link(folded.map(spanOf), known, precision)({}).entries())
    known.set(folded[k], values.slice());
  return link(outputs, known, precision);
}
