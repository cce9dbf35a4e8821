// The loss of one part of a batch. There is room for as many molecules as atoms, and one more for the spare atoms.
import type { OnHost } from "@rhokit/autodiff";
import * as tf from "@tensorflow/tfjs-core";
import type { AtomicBasis } from "../atomic-basis.js";
import type { SlotGraph } from "../graph.js";
import type { GraphTensors } from "../inputs.js";
import { HARMONICS } from "../layers.js";
import { pairEnergies } from "../long-range.js";
import { fromModes, toModes } from "../modes.js";
import { type AtomStates, type Network, passMessages, readDensity } from "../network.js";
import { type DensityErrors, densityErrors, potentialShells, RESPONSES_SHOWN } from "./density-errors.js";
import { lossWeight } from "./loss-weights.js";
import { centredPositions, type Target } from "./targets.js";

/** The terms that need no density. */
export const ATOM_TERMS = ["energy", "force", "chargeDipole", "excess", "roughExcess", "sources"] as const;

/**
 * Each is [molecules, 1]. The energy's has its sign. `force` and `forceComponent` are means over the atoms, of the error's
 * norm and of the size of its components. `chargeDipole` is the error in the dipole of the net charges, `excess` the
 * charge that the geometry does not account for, and `sources` their mean size.
 */
export type AtomErrors = Record<(typeof ATOM_TERMS)[number] | "forceComponent", tf.Tensor>;

/** What a run of the loss is about. It leaves the density's errors here. */
export interface Part {
  readonly graph: SlotGraph;
  readonly batch: readonly Target[];
  readonly coulombFactor: number;
  densityErrors?: readonly DensityErrors[];
}

export function targetArrays({ graph, batch }: Part, basis: AtomicBasis, withDensity: boolean) {
  const { atoms, moleculeOfAtom } = graph;
  const rows = atoms + 1;
  const arrays = {
    moleculeOfAtom,
    moleculeOfFragment: new Int32Array(atoms).fill(batch.length),
    positions: new Float32Array(3 * atoms),
    partners: new Float32Array(atoms * atoms),
    forces: new Float32Array(3 * atoms),
    hasForces: new Float32Array(atoms),
    energies: new Float32Array(rows),
    moments: new Float32Array(3 * rows),
    atomCounts: new Float32Array(rows).fill(1),
    lossWeights: new Float32Array(ATOM_TERMS.length * rows),
    potentials: withDensity ? potentialShells(batch, graph, basis) : new Float32Array(1),
  };
  arrays.moleculeOfFragment.set(graph.moleculeOfFragment);
  let first = 0;
  batch.forEach(({ molecule, forces, energy, moment }, k) => {
    const count = molecule.atoms.length;
    const end = first + count;
    arrays.positions.set(centredPositions(molecule), 3 * first);
    for (let atom = first; atom < end; atom++) {
      arrays.partners.fill(1, atom * atoms + first, atom * atoms + end);
      arrays.partners[atom * atoms + atom] = 0;
    }
    arrays.forces.set(forces ?? [], 3 * first);
    arrays.hasForces.fill(Number(forces !== undefined), first, end);
    arrays.energies[k] = energy;
    arrays.moments.set(moment, 3 * k);
    arrays.atomCounts[k] = count;
    for (const [row, term] of ATOM_TERMS.entries()) arrays.lossWeights[row * rows + k] = lossWeight(term, count);
    first = end;
  });
  return arrays;
}

export type TargetTensors = Readonly<Record<keyof ReturnType<typeof targetArrays>, tf.Tensor>>;

const lengths = (rows: tf.Tensor): tf.Tensor => tf.sqrt(tf.add(tf.sum(tf.square(rows), 1, true), 1e-14));
const column = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [-1, 1]);
const vectors = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [-1, 3]);

/** The states, the atoms' energies with those of their charges, and the gradient. Whoever calls must free what is `kept`. */
function statesAndGradient(network: Network, graph: GraphTensors, targets: TargetTensors, kept: tf.Tensor[]) {
  const found: { states: AtomStates; energies: tf.Tensor }[] = [];
  const gradient = tf.grad((shift) => {
    const states = passMessages(network, graph, shift);
    const partners = tf.reshape(targets.partners, [graph.atoms, graph.atoms]);
    const energies = tf.add(
      states.energies,
      pairEnergies(tf.add(vectors(targets.positions), shift), states.charges, partners),
    );
    found.push({ states, energies });
    // The derivative would free them.
    kept.push(...tf.tensor_util.getTensorsInContainer(found[0]).map((values) => tf.keep(values)));
    return tf.sum(energies);
  })(tf.fill([graph.atoms, 3], 0));
  return { ...found[0], gradient };
}

/** A term that has the gradient of the density's loss, although not its value. */
function densityTerm(
  network: Network,
  graph: GraphTensors,
  states: AtomStates,
  potentials: tf.Tensor,
  onHost: OnHost<Part>,
): tf.Tensor {
  const { basis } = network;
  const { deformation, modes } = readDensity(network, graph, states);
  const u = tf.reshape(potentials, [graph.atoms, HARMONICS, basis.radials, RESPONSES_SHOWN]);
  const responses = fromModes(graph, modes, toModes(graph, modes, u));
  const predicted = tf.concat([deformation, responses].map((shells) => tf.reshape(shells, [-1])));
  const slope = onHost(predicted, predicted.shape, (values, part) => {
    const { errors, gradient } = densityErrors(part.batch, part.graph, basis, values, part.coulombFactor);
    part.densityErrors = errors;
    return gradient;
  });
  return tf.sum(tf.mul(predicted, slope));
}

export interface LossRequest {
  readonly network: Network;
  readonly graph: GraphTensors;
  readonly targets: TargetTensors;
  readonly onHost: OnHost<Part>;
  /** How many times the density's loss counts. With zero, the density is not computed. */
  readonly densityFactor: number;
}

/** Tensors that it has to keep are added to `kept`, for the caller to free. */
export function lossOfPart(
  request: LossRequest,
  kept: tf.Tensor[],
): { loss: tf.Tensor; errors: AtomErrors; features: tf.Tensor } {
  const { network, graph, targets, onHost, densityFactor } = request;
  const byMolecule = (values: tf.Tensor, owners = targets.moleculeOfAtom): tf.Tensor =>
    tf.unsortedSegmentSum(values, owners as tf.Tensor1D, graph.atoms + 1);
  const meanOverAtoms = (values: tf.Tensor): tf.Tensor => tf.div(byMolecule(values), column(targets.atomCounts));
  const { states, energies, gradient } = statesAndGradient(network, graph, targets, kept);
  const forceErrors = tf.mul(tf.add(gradient, vectors(targets.forces)), column(targets.hasForces));
  const errors = {
    energy: tf.sub(byMolecule(energies), column(targets.energies)),
    force: meanOverAtoms(lengths(forceErrors)),
    forceComponent: meanOverAtoms(tf.mean(tf.abs(forceErrors), 1, true)),
    chargeDipole: lengths(
      tf.add(byMolecule(tf.mul(states.charges, vectors(targets.positions))), vectors(targets.moments)),
    ),
    excess: byMolecule(tf.abs(states.excess), targets.moleculeOfFragment),
    roughExcess: byMolecule(tf.abs(states.roughExcess), targets.moleculeOfFragment),
    sources: meanOverAtoms(tf.abs(states.sources)),
  };
  const loss = tf.sum(tf.mul(tf.abs(tf.concat(ATOM_TERMS.map((term) => errors[term]))), column(targets.lossWeights)));
  if (densityFactor === 0) return { loss, errors, features: states.scalars };
  const ofDensity = densityTerm(network, graph, states, targets.potentials, onHost);
  return { loss: tf.add(loss, tf.mul(ofDensity, densityFactor)), errors, features: states.scalars };
}
