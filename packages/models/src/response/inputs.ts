// A graph reaches the network only as these arrays and its sizes, so a program that is compiled for one serves all of its sizes.
import type { OnHost } from "@rhokit/autodiff";
import * as tf from "@tensorflow/tfjs-core";
import type { AtomicBasis } from "./atomic-basis.js";
import { fragmentCharges } from "./fragment-charges.js";
import type { GraphSizes, SlotGraph } from "./graph.js";
import { modeArrays } from "./mode-numbering.js";

export function graphArrays(graph: SlotGraph, { info }: AtomicBasis) {
  const { width, element, fragmentOfAtom, neighbour, reverse, offsets } = graph;
  const elements = info.atomicNumbers.length;
  const pairOfElements = neighbour.map((j, slot) => element[Math.floor(slot / width)] * elements + element[j]);
  return { element, fragmentOfAtom, neighbour, reverse, offsets, pairOfElements, ...modeArrays(graph) };
}

export type GraphArray = keyof ReturnType<typeof graphArrays>;

export interface GraphTensors extends GraphSizes, Readonly<Record<GraphArray, tf.Tensor1D>> {
  /** The whole charges of the fragments, from those that their geometry implies. Both are [atoms, 1], zero beyond the last. */
  wholeCharges(implied: tf.Tensor): tf.Tensor;
}

export function graphTensors(
  { atoms, width, reach }: GraphSizes,
  inputs: Readonly<Record<GraphArray, tf.Tensor>>,
  onHost: OnHost<{ readonly graph: SlotGraph }>,
): GraphTensors {
  return {
    ...(inputs as Record<GraphArray, tf.Tensor1D>),
    ...{ atoms, width, reach },
    wholeCharges: (implied) => onHost(implied, [atoms, 1], (values, { graph }) => fragmentCharges(graph, values)),
  };
}

/** For each atom, the sum of the values over its fragment. */
export const fragmentTotals = ({ fragmentOfAtom, atoms }: GraphTensors, values: tf.Tensor): tf.Tensor =>
  tf.gather(tf.unsortedSegmentSum(values, fragmentOfAtom, atoms), fragmentOfAtom);

export const keyOfSizes = ({ atoms, width, reach }: GraphSizes): string => `${atoms} ${width} ${reach}`;
