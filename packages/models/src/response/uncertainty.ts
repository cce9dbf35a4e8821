import { elementSymbol, type Molecule } from "@rhokit/chem";
import type { Assessment } from "@rhokit/ofdft";
import { scope, type Tensor } from "@rhokit/tensor";
import type { Calibration } from "./parts.js";

/** In hartree, in all and for each atom: an error beyond both is too large to pass without a warning. */
const LARGE_ERROR = 0.01;
const LARGE_ERROR_BY_ATOM = 4e-4;
/** The warning comes once the error could be that large at this many times the uncertainty. */
const SAFETY = 3;
/** In units of the proton's charge, for a small molecule. The sources' own errors add up as the root of the atoms. */
const LARGEST_EXCESS = 0.3;
const EXCESS_BY_ROOT_OF_ATOMS = 0.03;
/** The error that polarization brings, as a share of its strain. The response is linear, and itself some percent off. */
const STRAIN_SHARE = 0.15;
const MOST_NAMED = 8;

/** How far a molecule is from what a model was trained on. */
export interface Novelty {
  /** The Mahalanobis distance, squared, of each atom's features from those of its element in training. */
  readonly byAtom: Float64Array;
  /** What the atoms' add up to. The uncertainty is proportional to it. */
  readonly whole: number;
}

/**
 * An atom with the whitened features w has the novelty |w|^2. On unseen molecules its error grows as that does, and not
 * as the root that a linear model would give. Atoms in like surroundings make the same error, as cubane's eight carbons
 * do, so the errors of one element are added as vectors along w.
 */
export function noveltyOf(whitening: Tensor, features: Tensor, element: Int32Array): Novelty {
  const byAtom = new Float64Array(element.length);
  let variance = 0;
  for (const kind of new Set(element)) {
    const atoms = [...element.keys()].filter((atom) => element[atom] === kind);
    scope(() => {
      const whitened = features.gather(atoms).matmul(whitening.row(kind));
      const squares = whitened.square().sum(1);
      for (const [k, square] of squares.data().entries()) byAtom[atoms[k]] = square;
      variance += squares.sqrt().matmul(whitened).square().sum().item();
    });
  }
  return { byAtom, whole: Math.sqrt(variance) };
}

export function chargeWarnings({ charge, atoms }: Molecule, excess: Float64Array): string[] {
  const limit = Math.max(LARGEST_EXCESS, EXCESS_BY_ROOT_OF_ATOMS * Math.sqrt(atoms.length));
  if (excess.every((value) => Math.abs(value) < limit)) return [];
  const implied = excess.reduce((rest, value) => rest - value, charge).toFixed(1);
  return [
    `the model reads a charge of ${implied} from the geometry, and cannot place the given ${charge} on closed shells that it knows; check the charge and the hydrogens, since the result may be far off`,
  ];
}

/** Fragments are beyond the cutoff from one another, and each has a whole charge. */
export function ionWarnings(fragmentOfAtom: Int32Array, charges: Float64Array): string[] {
  const totals: number[] = [];
  for (const [atom, fragment] of fragmentOfAtom.entries()) totals[fragment] = (totals[fragment] ?? 0) + charges[atom];
  if (!totals.some((total) => total > 0.5) || !totals.some((total) => total < -0.5)) return [];
  return [
    "a cation and an anion are far apart, and the model keeps their charges whole; Kohn-Sham may move part of an electron between them, and lie tens of mHa lower",
  ];
}

/** `strain` is d.chi^-1.d / 2 in hartree: how far surroundings have pulled the density from the one that the network gave. */
export function assess(
  molecule: Molecule,
  calibration: Calibration,
  { byAtom, whole }: Novelty,
  strain = 0,
): Assessment {
  const ofGeometry = calibration.scale * whole;
  const ofStrain = STRAIN_SHARE * strain;
  const uncertainty = Math.hypot(ofGeometry, ofStrain);
  const unfamiliarAtoms = [...byAtom.keys()].filter((atom) => !(byAtom[atom] <= calibration.familiar));
  const doubts: string[] = [];
  if (!(SAFETY * uncertainty < Math.max(LARGE_ERROR, LARGE_ERROR_BY_ATOM * byAtom.length))) {
    const cause = ofStrain > ofGeometry ? ", since the density is strongly polarized" : "";
    doubts.push(`the energy is uncertain by ${(1000 * uncertainty).toFixed(1)} mHa${cause}`);
  }
  if (unfamiliarAtoms.length > 0) {
    const worst = unfamiliarAtoms.toSorted((a, b) => byAtom[b] - byAtom[a]).slice(0, MOST_NAMED);
    const names = worst.map((atom) => `${elementSymbol(molecule.atoms[atom].atomicNumber)}${atom + 1}`).join(", ");
    const more = unfamiliarAtoms.length > worst.length ? ` and ${unfamiliarAtoms.length - worst.length} more` : "";
    doubts.push(`the model was trained on nothing like the surroundings of ${names}${more}`);
  }
  const warnings = doubts.length > 0 ? [`${doubts.join(", and ")}; check the result with --refine or rhokit scf`] : [];
  return { uncertainty, unfamiliarAtoms, warnings };
}
