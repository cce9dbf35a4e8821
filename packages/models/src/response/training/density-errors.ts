// The errors of the density and of its response. Their norms need S and J, which are outside TensorFlow.js.
import { basisOperators, placeBasis } from "@rhokit/chem";
import { type Floats, scope, tensor } from "@rhokit/tensor";
import { type AtomicBasis, placesInShells } from "../atomic-basis.js";
import type { SlotGraph } from "../graph.js";
import { HARMONICS } from "../layers.js";
import { lossWeight } from "./loss-weights.js";
import { firstMoments, type Target } from "./targets.js";

/** Of a molecule's response samples, so many are shown at a time. Each costs a product with J. */
export const RESPONSES_SHOWN = 2;
/** Keeps a norm's gradient finite where the error vanishes. */
const TINY = 1e-20;

/**
 * The first three are norms of the reference density's error. The others are means over the samples, each relative to
 * the label: the Coulomb norm of the error, and the error in u.chi.u.
 */
export type DensityErrors = Partial<Record<"density" | "coulomb" | "dipole" | "response" | "polarization", number>>;

function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let k = 0; k < a.length; k++) sum += a[k] * b[k];
  return sum;
}

function addTo(sum: Float64Array, values: ArrayLike<number>, factor: number): void {
  for (let k = 0; k < sum.length; k++) sum[k] += factor * values[k];
}

/** `errors` is that of the density, and then those of the responses. Gives the loss's gradient in the same layout. */
function ofMolecule({ molecule, responses }: Target, basis: AtomicBasis, errors: Float64Array, coulombFactor: number) {
  const size = errors.length / (1 + responses.length);
  const row = (rows: Float64Array, k: number): Float64Array => rows.subarray(k * size, (k + 1) * size);
  const operators = basisOperators(placeBasis(molecule, basis.info.basisSet), 0);
  const { overlap, coulomb } = scope(() => ({
    overlap: operators.overlap.apply(tensor(row(errors, 0))).data(),
    coulomb: coulombFactor > 0 ? operators.coulomb.apply(tensor(errors, [-1, size])).data() : undefined,
  }));
  operators.dispose();

  const gradient = new Float64Array(errors.length);
  const figures: DensityErrors = coulomb ? { response: 0, polarization: 0 } : {};
  /** Adds sqrt(x.M.x) times `share`, whose gradient is M x over the norm. */
  function addNorm(term: keyof DensityErrors, k: number, product: ArrayLike<number>, share = 1): void {
    const norm = Math.sqrt(Math.abs(dot(row(errors, k), product)) + TINY);
    const factor = term === "density" || term === "dipole" ? 1 : coulombFactor;
    figures[term] = (figures[term] ?? 0) + share * norm;
    addTo(row(gradient, k), product, (factor * share * lossWeight(term, molecule.atoms.length)) / norm);
  }
  /** The same for M = sum of a a^T. */
  function addProjections(
    term: keyof DensityErrors,
    k: number,
    vectors: readonly ArrayLike<number>[],
    share = 1,
  ): void {
    const product = new Float64Array(size);
    for (const vector of vectors) addTo(product, vector, dot(vector, row(errors, k)));
    addNorm(term, k, product, share);
  }
  addNorm("density", 0, overlap);
  addProjections("dipole", 0, firstMoments(molecule, basis));
  if (!coulomb) return { figures, gradient };
  addNorm("coulomb", 0, row(coulomb, 0));
  responses.forEach(({ potential, norm, polarization }, k) => {
    if (norm > 0) addNorm("response", k + 1, row(coulomb, k + 1), 1 / (norm * responses.length));
    if (polarization > 0) addProjections("polarization", k + 1, [potential], 1 / (polarization * responses.length));
  });
  return { figures, gradient };
}

/** The potentials of a batch as shells, [atoms, 9, radials, RESPONSES_SHOWN]. */
export function potentialShells(batch: readonly Target[], graph: SlotGraph, basis: AtomicBasis): Float32Array {
  const places = placesInShells(graph, basis, HARMONICS);
  const size = graph.atoms * HARMONICS * basis.radials * RESPONSES_SHOWN;
  const shells = new Float32Array(size + RESPONSES_SHOWN);
  let first = 0;
  for (const { responses, deformation } of batch) {
    responses.forEach(({ potential }, sample) => {
      for (let k = 0; k < potential.length; k++) shells[places[first + k] * RESPONSES_SHOWN + sample] = potential[k];
    });
    first += deformation.length;
  }
  return shells.subarray(0, size);
}

/**
 * `predicted` is the shells of the deformation, and then those of B B^T u. Gives the errors of each molecule, and the
 * gradient of their loss by `predicted`. The errors in J's norm and of the responses count `coulombFactor` times.
 */
export function densityErrors(
  batch: readonly Target[],
  graph: SlotGraph,
  basis: AtomicBasis,
  predicted: Floats,
  coulombFactor = 1,
): { errors: DensityErrors[]; gradient: Float32Array } {
  const harmonics = (basis.highest + 1) ** 2;
  const densityPlaces = placesInShells(graph, basis, harmonics);
  const responsePlaces = placesInShells(graph, basis, HARMONICS);
  const start = graph.atoms * harmonics * basis.radials;
  const gradient = new Float32Array(predicted.length);
  let first = 0;
  const errors = batch.map((target) => {
    const size = target.deformation.length;
    const places = new Int32Array(size * (1 + target.responses.length));
    const differences = new Float64Array(places.length);
    for (let k = 0; k < size; k++) {
      places[k] = densityPlaces[first + k];
      differences[k] = predicted[places[k]] - target.deformation[k];
    }
    target.responses.forEach(({ change }, sample) => {
      for (let k = 0; k < size; k++) {
        const at = (sample + 1) * size + k;
        places[at] = start + responsePlaces[first + k] * RESPONSES_SHOWN + sample;
        differences[at] = change[k] + (places[at] < predicted.length ? predicted[places[at]] : 0);
      }
    });
    first += size;
    const own = ofMolecule(target, basis, differences, coulombFactor);
    for (let k = 0; k < places.length; k++) if (places[k] < gradient.length) gradient[places[k]] = own.gradient[k];
    return own.figures;
  });
  return { errors, gradient };
}
