import { elementSymbol, type Molecule } from "@rhokit/chem";
import type { Assessment } from "@rhokit/ofdft";
import { scope, type Tensor } from "@rhokit/tensor";
import type { Calibration } from "./parts.js";

/** In hartree, in all and for each atom: an error beyond both is too large to pass without a warning. */
const LARGE_ERROR = 0.01;
const LARGE_ERROR_BY_ATOM = 4e-4;
/** The warning comes once the error could be that large at this many times the uncertainty. */
const SAFETY = 4;
/** In units of the proton's charge, for a small molecule. The sources' own errors add up as the root of the atoms. */
const LARGEST_EXCESS = 0.3;
const EXCESS_BY_ROOT_OF_ATOMS = 0.03;
const MOST_NAMED = 8;

/** The Mahalanobis distance, squared, of each atom's features from those of its element in training. */
export function novelties(whitening: Tensor, features: Tensor, element: Int32Array): Float64Array {
  const result = new Float64Array(element.length);
  for (const kind of new Set(element)) {
    const atoms = [...element.keys()].filter((atom) => element[atom] === kind);
    const squares = scope(() => features.gather(atoms).matmul(whitening.row(kind)).square().sum(1).data());
    for (const [k, atom] of atoms.entries()) result[atom] = squares[k];
  }
  return result;
}

/**
 * The variances that atoms' independent errors, and errors that they share, would have for a coefficient of one. On
 * unseen molecules an atom's error grows as its novelty does, and not as the root that a linear model would give.
 */
export function unitVariances(novelty: Float64Array): { independent: number; systematic: number } {
  return {
    independent: novelty.reduce((sum, v) => sum + v * v, 0),
    systematic: novelty.reduce((sum, v) => sum + v, 0) ** 2,
  };
}

export function chargeWarnings({ charge, atoms }: Molecule, excess: Float64Array): string[] {
  const limit = Math.max(LARGEST_EXCESS, EXCESS_BY_ROOT_OF_ATOMS * Math.sqrt(atoms.length));
  if (excess.every((value) => Math.abs(value) < limit)) return [];
  const implied = excess.reduce((rest, value) => rest - value, charge).toFixed(1);
  return [
    `the model reads a charge of ${implied} from the geometry, and cannot place the given ${charge} on closed shells that it knows; check the charge and the hydrogens, since the result may be far off`,
  ];
}

export function assess(molecule: Molecule, calibration: Calibration, novelty: Float64Array): Assessment {
  const { independent, systematic } = unitVariances(novelty);
  const uncertainty = Math.sqrt(calibration.independent ** 2 * independent + calibration.systematic ** 2 * systematic);
  const unfamiliarAtoms = [...novelty.keys()].filter((atom) => !(novelty[atom] <= calibration.familiar));
  const doubts: string[] = [];
  if (!(SAFETY * uncertainty < Math.max(LARGE_ERROR, LARGE_ERROR_BY_ATOM * novelty.length))) {
    doubts.push(`the energy is uncertain by ${(1000 * uncertainty).toFixed(1)} mHa`);
  }
  if (unfamiliarAtoms.length > 0) {
    const worst = unfamiliarAtoms.toSorted((a, b) => novelty[b] - novelty[a]).slice(0, MOST_NAMED);
    const names = worst.map((atom) => `${elementSymbol(molecule.atoms[atom].atomicNumber)}${atom + 1}`).join(", ");
    const more = unfamiliarAtoms.length > worst.length ? ` and ${unfamiliarAtoms.length - worst.length} more` : "";
    doubts.push(`the model was trained on nothing like the surroundings of ${names}${more}`);
  }
  const warnings = doubts.length > 0 ? [`${doubts.join(", and ")}; check the result with --refine or rhokit scf`] : [];
  return { uncertainty, unfamiliarAtoms, warnings };
}
