import { distance, type Molecule } from "@rhokit/chem";
import type { BasisInfo } from "@rhokit/data";
import { neighbourLists } from "../neighbours.js";

/** In bohr: the reach of the response. It takes in the atoms across an angle, and across a benzene ring. */
export const PAIR_CUTOFF = 6;
/** Widths are multiples of this, so that one compiled program serves many geometries. */
const WIDTH_STEP = 4;

/** All that the shapes of the network's arrays depend on. */
export interface GraphSizes {
  readonly atoms: number;
  /** The slots of an atom, and how many of the first hold all its neighbours within `PAIR_CUTOFF`. */
  readonly width: number;
  readonly reach: number;
}

/**
 * Molecules as the network sees them, numbered through all of them. Each atom has a row of `width` slots for its
 * neighbours, the nearest first, which makes sums over neighbours batched matrix products. A spare slot points to its own
 * atom from beyond the cutoff. Spare atoms have no neighbours, and belong to a molecule after the last.
 */
export interface SlotGraph extends GraphSizes {
  readonly molecules: readonly Molecule[];
  /** By atom. A fragment is a set of atoms that are linked by distances within the cutoff. */
  readonly element: Int32Array;
  readonly moleculeOfAtom: Int32Array;
  readonly fragmentOfAtom: Int32Array;
  readonly moleculeOfFragment: readonly number[];
  /** By slot: the neighbour, its slot that points back, the distance, and x, y and z of the way there. */
  readonly neighbour: Int32Array;
  readonly reverse: Int32Array;
  readonly distances: Float64Array;
  readonly offsets: Float64Array;
  /** By coefficient: its atom, and the number of its function in the `BasisInfo`. */
  readonly atomOfCoefficient: Int32Array;
  readonly functionOfCoefficient: Int32Array;
}

function findFragments(lists: readonly number[][]): { fragmentOfAtom: Int32Array; firstAtoms: number[] } {
  const fragmentOfAtom = new Int32Array(lists.length).fill(-1);
  const firstAtoms: number[] = [];
  for (const first of lists.keys()) {
    if (fragmentOfAtom[first] >= 0) continue;
    const members = new Set([first]);
    for (const atom of members) {
      fragmentOfAtom[atom] = firstAtoms.length;
      for (const other of lists[atom]) members.add(other);
    }
    firstAtoms.push(first);
  }
  return { fragmentOfAtom, firstAtoms };
}

/** For each atom of all the molecules, its neighbours from the nearest on. */
function sortedNeighbours(molecules: readonly Molecule[], cutoff: number): number[][] {
  const lists: number[][] = [];
  for (const molecule of molecules) {
    const first = lists.length;
    neighbourLists(molecule, cutoff).forEach((others, i) => {
      const byDistance = others.map((j) => ({
        j,
        r: distance(molecule.atoms[i].position, molecule.atoms[j].position),
      }));
      lists.push(byDistance.sort((a, b) => a.r - b.r).map(({ j }) => first + j));
    });
  }
  return lists;
}

const roundedUp = (count: number, step: number): number => Math.ceil(count / step) * step;

/** Spare atoms bring the count to a multiple of `atomStep`. */
export function slotGraph(molecules: readonly Molecule[], info: BasisInfo, cutoff: number, atomStep = 1): SlotGraph {
  const real = molecules.flatMap((molecule) => molecule.atoms);
  const atoms = roundedUp(real.length, atomStep);
  const lists = sortedNeighbours(molecules, cutoff);
  while (lists.length < atoms) lists.push([]);
  const width = roundedUp(
    lists.reduce((most, { length }) => Math.max(most, length), 1),
    WIDTH_STEP,
  );
  const neighbour = new Int32Array(atoms * width);
  const reverse = neighbour.slice();
  const distances = new Float64Array(neighbour.length);
  const offsets = new Float64Array(3 * neighbour.length);
  let reach = 1;
  for (let slot = 0; slot < neighbour.length; slot++) {
    const i = Math.floor(slot / width);
    const j = lists[i][slot % width] ?? i;
    neighbour[slot] = j;
    reverse[slot] = i === j ? slot : j * width + lists[j].indexOf(i);
    for (let axis = 0; axis < 3; axis++)
      offsets[3 * slot + axis] = i === j ? cutoff : real[j].position[axis] - real[i].position[axis];
    distances[slot] = Math.sqrt(offsets[3 * slot] ** 2 + offsets[3 * slot + 1] ** 2 + offsets[3 * slot + 2] ** 2);
    if (distances[slot] < PAIR_CUTOFF) reach = Math.max(reach, 1 + (slot % width));
  }

  const element = new Int32Array(atoms);
  const moleculeOfAtom = new Int32Array(atoms).fill(molecules.length);
  moleculeOfAtom.set(molecules.flatMap((molecule, k) => molecule.atoms.map(() => k)));
  const atomOfCoefficient: number[] = [];
  const functionOfCoefficient: number[] = [];
  real.forEach(({ atomicNumber }, atom) => {
    element[atom] = info.atomicNumbers.indexOf(atomicNumber);
    for (let f = info.elementOffsets[element[atom]]; f < info.elementOffsets[element[atom] + 1]; f++) {
      atomOfCoefficient.push(atom);
      functionOfCoefficient.push(f);
    }
  });
  const { fragmentOfAtom, firstAtoms } = findFragments(lists);
  return {
    ...{ molecules, atoms, width, element, moleculeOfAtom, fragmentOfAtom, neighbour, reverse, distances, offsets },
    reach: roundedUp(reach, WIDTH_STEP),
    moleculeOfFragment: firstAtoms.map((atom) => moleculeOfAtom[atom]),
    atomOfCoefficient: new Int32Array(atomOfCoefficient),
    functionOfCoefficient: new Int32Array(functionOfCoefficient),
  };
}
