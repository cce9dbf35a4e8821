import type { Molecule } from "@rhokit/chem";
import { concat, eigh, scope, stack, type Tensor, tensor, zeros } from "@rhokit/tensor";
import { type BondingTable, bondingOf } from "../../domain/table.js";
import type { Calibration, ResponseParts } from "../parts.js";
import { type Novelty, noveltyOf } from "../uncertainty.js";
import type { Surveyed } from "./epoch.js";
import type { Target } from "./targets.js";

/** With fewer, the ninetieth percentile is a guess. */
export const FEWEST_FOR_CALIBRATION = 20;
/** Added to the variance of the features in every direction. They are of order one. */
const RIDGE = 1e-5;
const COVERED = 0.9;
/** Of the held-out molecules, this share has no unfamiliar atom. */
const FAMILIAR = 0.96;

const quantile = (values: readonly number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];

const elementsOf = ({ basisInfo }: ResponseParts, batch: readonly Target[]): Int32Array =>
  Int32Array.from(
    batch.flatMap(({ molecule }) => molecule.atoms),
    (atom) => basisInfo.atomicNumbers.indexOf(atom.atomicNumber),
  );

/** For each element, W with W^T C W = 1 / features, where C is the mean of s s^T over its atoms in training. */
function whiteningOf(model: ResponseParts, training: readonly Surveyed[]): Tensor {
  const width = 2 * model.settings.channels;
  return scope(() => {
    const features = concat(training.map(({ answer }) => tensor(answer.features, [-1, width])));
    const element = elementsOf(
      model,
      training.flatMap(({ batch }) => batch),
    );
    const ofElement = (_: number, kind: number): Tensor => {
      const rows = features.gather([...element.keys()].filter((atom) => element[atom] === kind));
      const count = rows.shape[0];
      const { values, vectors } = eigh(
        count > 0 ? rows.matmul(rows, { transposeA: true }).div(count) : zeros([width, width]),
      );
      const variances = values.maximum(0).add(RIDGE);
      return vectors.div(variances.mul(Math.max(1, values.div(variances).sum().item())).sqrt());
    };
    const whitening = stack(model.basisInfo.atomicNumbers.map(ofElement));
    // As the weights are, so that the file holds float32.
    return tensor(whitening.data().map(Math.fround), whitening.shape);
  });
}

function noveltiesOf(model: ResponseParts, whitening: Tensor, surveyed: readonly Surveyed[]): Novelty[] {
  const width = whitening.shape[1];
  return surveyed.flatMap(({ batch, answer: { features } }) => {
    let end = 0;
    return batch.map((target) => {
      const first = end;
      end += width * target.molecule.atoms.length;
      const own = features.slice(first, end);
      return scope(() => noveltyOf(whitening, tensor(own, [-1, width]), elementsOf(model, [target])));
    });
  });
}

export type Surveys = Readonly<Record<"training" | "rehearsal" | "held", readonly Surveyed[]>>;

/** Scales the uncertainty so that nine in ten of the held-out errors are within twice its value. */
export function calibrate(model: ResponseParts, { training, rehearsal, held }: Surveys): Calibration {
  const errors = held.flatMap(({ answer }) => answer.energy);
  const whitening = whiteningOf(model, [...training, ...rehearsal]);
  const novelties = noveltiesOf(model, whitening, held);
  const ratios = errors.map((error, k) => Math.abs(error) / novelties[k].whole);
  const limitFor = (molecules: readonly Novelty[]): number =>
    quantile(
      molecules.map(({ byAtom }) => Math.max(...byAtom)),
      FAMILIAR,
    );
  // The held-out molecules are all like the new labels. Beside those, a few rehearsed ones would look strange.
  const ofRehearsed = rehearsal.length > 0 ? limitFor(noveltiesOf(model, whitening, rehearsal)) : 0;
  return { whitening, scale: quantile(ratios, COVERED) / 2, familiar: Math.max(limitFor(novelties), ofRehearsed) };
}

/** In hartree: a training geometry whose energy is further off than this, and than 0.4 mHa for each atom, was not learned. */
const MISFIT = { whole: 7e-3, byAtom: 4e-4 };

/** The table without the kinds of bond that the model saw but did not learn: those misfitted in a third of their geometries. */
export function learnedBonding(
  table: BondingTable,
  molecules: readonly Molecule[],
  errors: readonly number[],
): BondingTable {
  const excess = new Map<string, number>();
  molecules.forEach((molecule, k) => {
    const isMisfit = Math.abs(errors[k]) > Math.max(MISFIT.whole, MISFIT.byAtom * molecule.atoms.length);
    for (const key of Object.keys(bondingOf(molecule).bonds))
      excess.set(key, (excess.get(key) ?? 0) + Number(isMisfit) - 1 / 3);
  });
  const learned = Object.entries(table.bonds).filter(([key]) => (excess.get(key) ?? 0) <= 0);
  return { ...table, bonds: Object.fromEntries(learned) };
}
