import {
  basisOnCentres,
  coulombMatrix,
  nuclearAttractionVector,
  overlapMatrix,
  surroundingsPotential,
} from "@rhokit/chem";
import type { BasisInfo } from "@rhokit/data";
import { eigh, eye, scope, solve, type Tensor, tensor } from "@rhokit/tensor";
import { basisLayout, type FunctionPlace } from "../blocks/layout.js";
import type { SlotGraph } from "./graph.js";

/** Added to an atom's overlap before it is inverted, so that no combination of its functions is magnified without bound. */
const RIDGE = 1e-3;
/** The basis has p as x, y, z, and the network's harmonics have it as y, z, x. */
const P_HARMONICS = [3, 1, 2];

/** What the network needs to know of each element's functions. Arrays by function follow the `BasisInfo`. */
export interface AtomicBasis {
  readonly info: BasisInfo;
  readonly places: readonly FunctionPlace[];
  /** The most shells of one l, and the highest l. */
  readonly radials: number;
  readonly highest: number;
  /** By function: the s-type density of one electron that has the least L2 norm. */
  readonly electronShape: Float64Array;
  /** The same as [elements, radials]. */
  readonly electronShells: Float64Array;
  /** By function, three each: the integral of r times it, about its atom. */
  readonly moments: Float64Array;
  /** [l, elements, radials, radials]. Applied to any coefficients of the shells, it gives a density without charge. */
  readonly neutralizer: Float64Array;
  /** The same, after S^(-1/2) of those shells: its input is in units of the L2 norm. */
  readonly whitener: Float64Array;
  /** [elements, radials] and [elements]: J^-1 a without its charge, and a.a, for the s shells of an atom and a = J^-1 v. */
  readonly coreShells: Float64Array;
  readonly coreStiffness: Float64Array;
}

/** How the fit of an atom's density gives way to the row v.p = E_ext. Only its s shells do. */
function coreOf(shells: BasisInfo["basisSet"]["elements"][string], atomicNumber: number) {
  const position = [0, 0, 0] as const;
  const basis = basisOnCentres("atom", [{ position, shells: shells.filter(({ l }) => l === 0) }]);
  const coulomb = coulombMatrix(basis);
  const a = solve(coulomb, nuclearAttractionVector(basis, { atoms: [{ atomicNumber, position }] }));
  return { direction: solve(coulomb, a), stiffness: a.dot(a) };
}

function describe(info: BasisInfo): AtomicBasis {
  const { places: inBasisOrder, radials, highest } = basisLayout(info);
  const places = inBasisOrder.map((place) =>
    place.l === 1 ? { ...place, harmonic: P_HARMONICS[place.harmonic - 1] } : place,
  );
  const elements = info.atomicNumbers.length;
  const electronShape = new Float64Array(info.nBasis);
  const electronShells = new Float64Array(elements * radials);
  const moments = new Float64Array(3 * info.nBasis);
  const neutralizer = new Float64Array((highest + 1) * elements * radials ** 2);
  const whitener = neutralizer.slice();
  const coreShells = new Float64Array(elements * radials);
  const coreStiffness = new Float64Array(elements);
  Object.values(info.basisSet.elements).forEach((shells, element) => {
    const first = info.elementOffsets[element];
    const basis = basisOnCentres("atom", [{ position: [0, 0, 0], shells }]);
    const overlap = overlapMatrix(basis);
    for (const axis of [0, 1, 2]) {
      const field = [Number(axis === 0), Number(axis === 1), Number(axis === 2)] as const;
      for (const [k, moment] of surroundingsPotential(basis, "coefficients", { field }).data().entries())
        moments[3 * (first + k) + axis] = moment;
    }
    for (let l = 0; l <= highest; l++) {
      const functions = basis.shells.filter((shell) => shell.l === l).map((shell) => shell.offset);
      const count = functions.length;
      if (count === 0) continue;
      const metric = overlap.gather(functions).gather(functions, 1).add(eye(count).mul(RIDGE));
      let projector = eye(count);
      if (l === 0) {
        const charges = tensor(functions.map((f) => info.integrals[first + f]));
        const unscaled = solve(metric, charges);
        const shape = unscaled.div(unscaled.dot(charges));
        electronShape.set(shape.data(), first);
        electronShells.set(shape.data(), element * radials);
        projector = projector.sub(shape.reshape([-1, 1]).mul(charges));
        const core = coreOf(shells, info.atomicNumbers[element]);
        coreShells.set(projector.matmul(core.direction).data(), element * radials);
        coreStiffness[element] = core.stiffness;
      }
      const { values, vectors } = eigh(metric);
      const place = (block: Tensor, table: Float64Array): void => {
        for (let row = 0; row < count; row++)
          table.set(block.row(row).data(), ((l * elements + element) * radials + row) * radials);
      };
      place(projector, neutralizer);
      place(projector.matmul(vectors.div(values.sqrt()).matmul(vectors, { transposeB: true })), whitener);
    }
  });
  return {
    info,
    places,
    radials,
    highest,
    electronShape,
    electronShells,
    moments,
    neutralizer,
    whitener,
    coreShells,
    coreStiffness,
  };
}

const described = new WeakMap<BasisInfo, AtomicBasis>();

export function atomicBasis(info: BasisInfo): AtomicBasis {
  const found = described.get(info) ?? scope(() => describe(info));
  described.set(info, found);
  return found;
}

/** Where each coefficient stands in [atoms, harmonics, radials]. Those of further harmonics stand one place after the end. */
export function placesInShells(graph: SlotGraph, { places, radials }: AtomicBasis, harmonics: number): Int32Array {
  return graph.functionOfCoefficient.map((f, coefficient) => {
    const { harmonic, radial } = places[f];
    if (harmonic >= harmonics) return graph.atoms * harmonics * radials;
    return (graph.atomOfCoefficient[coefficient] * harmonics + harmonic) * radials + radial;
  });
}
