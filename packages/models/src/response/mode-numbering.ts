// Which mode of the response each row of an atom's parts belongs to. The pairs' modes come first, and then the atoms'.
import { type GraphSizes, PAIR_CUTOFF, type SlotGraph } from "./graph.js";
import { HARMONICS } from "./layers.js";

/** A mode's part on an atom has this many learned radial shapes for each harmonic, and then a charge. */
export const SHAPES = 3;
export const ATOM_MODES = HARMONICS * SHAPES;
/** The modes of a pair. The first two change sign with the order of its atoms, and so can move charge; the last does not. */
export const PAIR_MODES = 3;
export const ODD_MODES = 2;

/** There is room for as many pairs as the slots could hold. A mode that no pair has does nothing. */
const pairModeCount = ({ atoms, reach }: GraphSizes): number => (PAIR_MODES * atoms * reach) / 2;

export const modeCount = (sizes: GraphSizes): number => pairModeCount(sizes) + ATOM_MODES * sizes.atoms;

/** By row, its mode. For the first `reach` slots of each atom, the slot that points back, and the sign of each of its modes. */
export function modeArrays(graph: SlotGraph): { modeOfRow: Int32Array; nearReverse: Int32Array; signs: Float64Array } {
  const { atoms, width, reach, distances, reverse } = graph;
  const rows = PAIR_MODES * reach + ATOM_MODES;
  const modeOfRow = new Int32Array(atoms * rows);
  const nearReverse = new Int32Array(atoms * reach);
  const signs = new Float64Array(atoms * reach * PAIR_MODES);
  // The rows of pairs that are out of reach are zero, so any mode will do for them.
  const pairOfSlot = new Int32Array(atoms * width);
  let pairs = 0;
  for (let atom = 0; atom < atoms; atom++) {
    for (let rank = 0; rank < reach; rank++) {
      const slot = atom * width + rank;
      const near = atom * reach + rank;
      const isFirst = slot < reverse[slot];
      if (isFirst && distances[slot] < PAIR_CUTOFF) pairOfSlot[slot] = pairOfSlot[reverse[slot]] = pairs++;
      nearReverse[near] = reverse[slot];
      for (let mode = 0; mode < PAIR_MODES; mode++) {
        modeOfRow[atom * rows + rank * PAIR_MODES + mode] = PAIR_MODES * pairOfSlot[slot] + mode;
        signs[near * PAIR_MODES + mode] = mode < ODD_MODES && !isFirst ? -1 : 1;
      }
    }
    for (let mode = 0; mode < ATOM_MODES; mode++)
      modeOfRow[atom * rows + PAIR_MODES * reach + mode] = pairModeCount(graph) + atom * ATOM_MODES + mode;
  }
  return { modeOfRow, nearReverse, signs };
}
