// An example as the loss needs it.
import { basisOperators, flatPositions, type Molecule, placeBasis } from "@rhokit/chem";
import { InputError } from "@rhokit/runtime";
import { matrix, nativeDevice, scope } from "@rhokit/tensor";
import { type AtomicBasis, atomicBasis } from "../atomic-basis.js";
import { type SlotGraph, slotGraph } from "../graph.js";
import { leastModes } from "../least-modes.js";
import type { ResponseParts } from "../parts.js";
import type { Example } from "./examples.js";
import { referenceEnergies } from "./start.js";

export interface ResponseTarget {
  readonly potential: Float32Array;
  /** The change of density that the learned modes should give: -chi u, less what the least modes give. */
  readonly change: Float32Array;
  /** Of the whole change: its Coulomb norm, and u.chi.u. */
  readonly norm: number;
  readonly polarization: number;
}

export interface Target {
  readonly molecule: Molecule;
  /** Beyond the elements' reference energies. */
  readonly energy: number;
  readonly forces?: Float64Array;
  /** The coefficients less those of the neutral atoms, and their first moment about the first atom. A rough label has only the moment. */
  readonly deformation: Float64Array;
  readonly moment: readonly number[];
  /** The most neighbours that an atom has. */
  readonly width: number;
  readonly responses: readonly ResponseTarget[];
}

/** The atoms' positions about the first. Dipoles are taken there, since a fit's charge is not quite exact. */
export const centredPositions = (molecule: Molecule): Float64Array =>
  flatPositions(molecule).map((x, k) => x - molecule.atoms[0].position[k % 3]);

/** For x, y and z, the first moment of each of a molecule's functions. */
export function firstMoments(molecule: Molecule, { info, moments }: AtomicBasis): number[][] {
  const positions = centredPositions(molecule);
  return [0, 1, 2].map((axis) => {
    const row: number[] = [];
    molecule.atoms.forEach(({ atomicNumber }, atom) => {
      const element = info.atomicNumbers.indexOf(atomicNumber);
      for (let f = info.elementOffsets[element]; f < info.elementOffsets[element + 1]; f++)
        row.push(moments[3 * f + axis] + info.integrals[f] * positions[3 * atom + axis]);
    });
    return row;
  });
}

function responseTargets({ molecule, responses }: Example, graph: SlotGraph, basis: AtomicBasis): ResponseTarget[] {
  if (responses.length === 0) return [];
  const operators = basisOperators(placeBasis(molecule, basis.info.basisSet));
  const targets = scope(() => {
    const changes = matrix(responses.map(({ change }) => change));
    const potentials = matrix(responses.map(({ potential }) => potential));
    const norms = operators.coulomb.apply(changes).mul(changes).sum(1).sqrt().data();
    const polarizations = potentials.mul(changes).sum(1).abs().data();
    const least = leastModes(graph, basis, nativeDevice);
    const learned = changes.add(least.fromModes(least.toModes(potentials.transpose())).transpose());
    return responses.map(({ potential }, k) => ({
      potential,
      change: new Float32Array(learned.row(k).data()),
      norm: norms[k],
      polarization: polarizations[k],
    }));
  });
  operators.dispose();
  return targets;
}

export function targetOf(example: Example, { basisInfo, settings, atoms, reference }: ResponseParts): Target {
  const { molecule, forces, coefficients } = example;
  const basis = atomicBasis(basisInfo);
  const graph = slotGraph([molecule], basisInfo, settings.cutoff);
  const deformation = coefficients.map((p, k) => p - atoms[graph.functionOfCoefficient[k]]);
  return {
    molecule,
    energy: graph.element.reduce((rest, element) => rest - reference[element], example.energy),
    forces,
    deformation,
    moment: firstMoments(molecule, basis).map((row) =>
      row.reduce((sum, moment, k) => sum + moment * deformation[k], 0),
    ),
    width: graph.width,
    responses: responseTargets(example, graph, basis),
  };
}

/** What a cheaper method gives for a geometry, in atomic units. */
export interface RoughLabel {
  readonly molecule: Molecule;
  readonly energy: number;
  /** [atoms][3] */
  readonly forces: readonly (readonly number[])[];
  readonly dipole: readonly number[];
}

/** The method's energies are taken from its own energies of the elements, which are fitted here. */
export function roughTargets(
  labels: readonly RoughLabel[],
  { basisInfo, settings, training }: ResponseParts,
): Target[] {
  for (const { molecule, energy, forces, dipole } of labels) {
    const isWhole = forces.flat().length === 3 * molecule.atoms.length && dipole.length === 3;
    if (!isWhole || ![energy, ...forces.flat(), ...dipole].every(Number.isFinite))
      throw new InputError(`the rough label of ${molecule.id} needs a finite energy, forces and dipole`);
    if (molecule.atoms.some((atom) => !training.elements.includes(atom.atomicNumber)))
      throw new InputError(`the rough label of ${molecule.id} has an element that the datasets lack`);
  }
  const reference = referenceEnergies(labels, basisInfo);
  return labels.map(({ molecule, energy, forces, dipole }) => {
    const { element, width } = slotGraph([molecule], basisInfo, settings.cutoff);
    return {
      molecule,
      energy: element.reduce((rest, kind) => rest - reference[kind], energy),
      forces: new Float64Array(forces.flat()),
      deformation: new Float64Array(),
      moment: dipole.map((value, axis) => molecule.charge * molecule.atoms[0].position[axis] - value),
      width,
      responses: [],
    };
  });
}
