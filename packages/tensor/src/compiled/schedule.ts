// Orders the nodes of a trace, and gives each its place in one block of memory.
import { isPointwise, isWhole, type Node, type Span } from "./graph.js";

/** Pointwise nodes are computed so many values at a time. */
export const CHUNK = 1024;
/** Every array starts at a multiple of this many values, and so at a line of the cache. */
export const ALIGNMENT = 16;

/** One node, or pointwise nodes of one size that are computed together. */
export type Stage = readonly Node[];

/** Whether a chunk of the node needs only the same chunk of this operand. */
const isInStep = (node: Node, operand: Span): boolean =>
  (node.operation.kind === "unary" || node.operation.kind === "binary") &&
  operand.size === node.size &&
  isWhole(operand);

/** A pointwise node waits with the others of its size until something needs all of one of them. */
export function stagesOf(nodes: readonly Node[]): Stage[] {
  const stages: Stage[] = [];
  const waiting = new Map<number, Set<Node>>();
  for (const node of nodes) {
    for (const operand of node.operands) {
      const group = waiting.get(operand.node.size);
      if (!group?.has(operand.node) || isInStep(node, operand)) continue;
      stages.push([...group]);
      waiting.delete(operand.node.size);
    }
    if (isPointwise(node)) waiting.set(node.size, (waiting.get(node.size) ?? new Set<Node>()).add(node));
    else stages.push([node]);
  }
  return [...stages, ...[...waiting.values()].map((group) => [...group])];
}

export interface Layout {
  readonly size: number;
  readonly addresses: ReadonlyMap<Node, number>;
  /** These are used only within their stage, so only one chunk of each is ever held. */
  readonly fleeting: ReadonlySet<Node>;
}

/** A part of a concatenation of one row is written where it belongs, and need not be copied. */
function partsInPlace(nodes: readonly Node[]): Map<Node, { readonly within: Node; readonly offset: number }> {
  const placed = new Map<Node, { within: Node; offset: number }>();
  const own = new Set(nodes);
  for (const within of nodes) {
    if (within.operation.kind !== "concat" || within.operation.rows > 1) continue;
    let offset = 0;
    for (const part of within.operands) {
      if (isWhole(part) && own.has(part.node) && !placed.has(part.node)) placed.set(part.node, { within, offset });
      offset += part.size;
    }
  }
  return placed;
}

/** The block that was freed last is given out first, since it is the likeliest to be in the cache. */
function allocator() {
  const unused = new Map<number, number[]>();
  // Arrays a power of two apart would share their few places in the cache, so each is made a little longer.
  const rounded = (size: number): number => (Math.ceil(size / ALIGNMENT) + 5) * ALIGNMENT;
  return {
    end: 0,
    take(size: number): number {
      const address = unused.get(rounded(size))?.pop();
      if (address !== undefined) return address;
      this.end += rounded(size);
      return this.end - rounded(size);
    },
    free(address: number, size: number): void {
      if (!unused.get(rounded(size))?.push(address)) unused.set(rounded(size), [address]);
    },
  };
}

export function layoutOf(stages: readonly Stage[], outputs: readonly Span[]): Layout {
  const nodes = stages.flat();
  const placed = partsInPlace(nodes);
  function blockOf(node: Node): { owner: Node; offset: number } {
    const place = placed.get(node);
    if (!place) return { owner: node, offset: 0 };
    const { owner, offset } = blockOf(place.within);
    return { owner, offset: offset + place.offset };
  }
  const lastUser = new Map<Node, Node | undefined>();
  const fleeting = new Set(nodes.filter(isPointwise));
  for (const stage of stages) {
    for (const node of stage) {
      for (const operand of node.operands) {
        lastUser.set(blockOf(operand.node).owner, node);
        if (!stage.includes(operand.node)) fleeting.delete(operand.node);
      }
    }
  }
  for (const { node } of outputs) {
    lastUser.set(blockOf(node).owner, undefined);
    fleeting.delete(node);
  }

  const arrays = allocator();
  const addresses = new Map<Node, number>();
  const heldBy = (node: Node): number => (fleeting.has(node) ? CHUNK : node.size);
  for (const stage of stages) {
    const ended: Node[] = [];
    // A chunk's place is used again within the stage. It is kept apart from whole arrays, which may have its size.
    const chunks: number[] = [];
    for (const node of stage) {
      const { owner, offset } = blockOf(node);
      const start =
        addresses.get(owner) ?? (fleeting.has(node) ? chunks.pop() : undefined) ?? arrays.take(heldBy(owner));
      addresses.set(owner, start).set(node, start + offset);
      for (const used of new Set(node.operands.map((operand) => blockOf(operand.node).owner))) {
        if (lastUser.get(used) !== node || !addresses.has(used)) continue;
        if (fleeting.has(used)) chunks.push(addresses.get(used) as number);
        else ended.push(used);
      }
    }
    for (const address of chunks) arrays.free(address, CHUNK);
    for (const node of ended) arrays.free(addresses.get(node) as number, node.size);
  }
  return { size: arrays.end, addresses, fleeting };
}
