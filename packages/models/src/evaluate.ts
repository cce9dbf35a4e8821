import { DEFAULT_ORBITAL_BASIS, type Vector3 } from "@rhokit/chem";
import {
  type Dataset,
  type Labels,
  openDataset,
  readLabelHeader,
  readLabels,
  readSplit,
  type SplitName,
  samplesFromLabels,
} from "@rhokit/data";
import { bindEnergy, type MinimizationResult, type MinimizeOptions, minimizeDensity } from "@rhokit/ofdft";
import { atLocation, InputError, quoted } from "@rhokit/runtime";
import { keep, scope, type Tensor, tensor } from "@rhokit/tensor";
import { projectGradient, transformTensor } from "@rhokit/transforms";
import { sameMethod } from "./domain/description.js";
import type { AnyModel } from "./load.js";
import { basisWith } from "./training/sources.js";

export interface Evaluation extends MinimizationResult {
  /** The energy minus that of the Kohn-Sham ground state, in hartree. */
  readonly energyError: number;
  /** sqrt(dp.S.dp) from the fitted Kohn-Sham density. */
  readonly densityErrorL2: number;
  /** With `forces`, where the labels have them: the mean absolute error of a component, in hartree per bohr. */
  readonly forceError?: number;
  /** The labels' forces, beside `forceError`. */
  readonly referenceForces?: readonly Vector3[];
  /** The parts of `energyError`, where the labels have them. `kin_plus_xc` is all that is neither of the other two. */
  readonly termErrors?: { readonly kin_plus_xc: number; readonly hartree: number; readonly external: number };
  /**
   * Means over all labelled steps, the perturbed ones included, without minimizing: of |E - label|, and of the norm of
   * the error in the projected gradient, in the naturally reparametrized basis.
   */
  readonly stepErrors?: { readonly energy: number; readonly gradient: number };
}

export interface EvaluateOptions extends Omit<MinimizeOptions, "reference" | "guess"> {
  /** Also compare with the labels of every step. */
  readonly stepErrors?: boolean;
}

export interface EvaluationSetOptions {
  /** By default `test`, or all files where the dataset has no split. */
  readonly split?: SplitName | "all";
  /** The model to be evaluated. If it learned from labels of another functional or orbital basis, there is a warning. */
  readonly model?: Pick<AnyModel, "training">;
  readonly onWarning?: (message: string) => void;
}

/** The label files of a split. */
export async function evaluationSet(folder: string, options: EvaluationSetOptions = {}): Promise<Dataset> {
  const { split, model, onWarning = (message) => process.emitWarning(message, "RhokitWarning") } = options;
  const part = split ?? ((await readSplit(folder)) ? "test" : "all");
  const dataset = await openDataset(folder, { split: part === "all" ? undefined : part, onWarning });
  if (dataset.files.length === 0) throw new InputError(`the split ${quoted(part)} has no molecules`, { file: folder });
  if (model && dataset.info) {
    const { xc, orbitalBasis = DEFAULT_ORBITAL_BASIS } = model.training;
    const { xc: theirs = xc, basis = orbitalBasis } = dataset.info.kohn_sham;
    if (!sameMethod({ xc, orbitalBasis }, { xc: theirs, orbitalBasis: basis })) {
      onWarning(
        `the model learned ${xc} in ${orbitalBasis}, but these labels are ${theirs} in ${basis}; its errors include the difference`,
      );
    }
  }
  if (part === "all") return dataset;
  const elements = new Set<number>();
  for (const file of dataset.files) {
    // A damaged file is reported when its turn comes.
    const header = await readLabelHeader(file.path).catch(() => undefined);
    for (const atom of header?.molecule.atoms ?? []) elements.add(atom.atomicNumber);
  }
  return openDataset(folder, {
    split: part,
    basis: await basisWith(elements, folder, dataset),
    onWarning: () => undefined,
  });
}

function errorsOverSteps(labels: Labels, options: EvaluateOptions): Evaluation["stepErrors"] {
  const energy = keep(scope(() => bindEnergy(labels.molecule, options)));
  try {
    const { device, integrals, natural } = energy.system;
    const steps = [...labels.hasEnergyLabel.keys()].filter((step) => labels.hasEnergyLabel[step]);
    const errors = steps.map((step) =>
      scope(() => {
        const value = energy.evaluate(labels.spatial.coeffs.row(step).to(device));
        const label = labels.spatial.grad_tot.row(step).to(device);
        const inNatural = (g: Tensor): Tensor => transformTensor(g, natural("symmetric"), "gradient");
        const projected = projectGradient(inNatural(value.gradient.sub(label)), inNatural(integrals));
        return [Math.abs(value.energy - labels.energies.e_tot[step]), projected.norm()];
      }),
    );
    const [meanEnergy, meanGradient] = scope(() => tensor(errors.flat(), [-1, 2]).mean(0).data());
    return { energy: meanEnergy, gradient: meanGradient };
  } finally {
    energy.dispose();
  }
}

async function termErrorsOf(file: string, { terms }: MinimizationResult, energyError: number) {
  const only = ["e_hartree", "e_ext"].map((key) => `of_labels/energies/${key}`);
  const labels = await readLabels(file, { only }).catch((error) => {
    if (!(error instanceof InputError)) throw error;
  });
  if (!labels) return undefined;
  const hartree = terms.hartree - labels.energies.e_hartree[labels.steps - 1];
  const external = terms.external - labels.energies.e_ext[labels.steps - 1];
  return { kin_plus_xc: energyError - hartree - external, hartree, external };
}

/** Minimizes the molecule of a label file from the ordinary guess, and compares with its ground state. */
export async function evaluateLabels(
  file: string,
  { basisInfo }: Pick<Dataset, "basisInfo">,
  options: EvaluateOptions = {},
): Promise<Evaluation> {
  const labels = await readLabels(file, { only: ["of_labels/energies/e_tot", "of_labels/spatial/grad_tot"] });
  const [ground] = samplesFromLabels(labels, basisInfo, { energyKey: "e_tot", steps: [-1] });
  const [transform] = ground.basisHistory;
  if (transform)
    throw new InputError(`the labels went through ${quoted(transform.name)}; plain ones are needed`, { file });
  const settings = { ...options, basis: basisInfo.basisSet };
  const result = await minimizeDensity(labels.molecule, { ...settings, reference: ground.coeffs.data() });
  const { forces } = result;
  const expected = labels.forces?.data();
  const energyError = result.energy - labels.energies.e_tot[labels.steps - 1];
  return {
    ...result,
    ...(forces &&
      expected && {
        forceError: forces.flat().reduce((sum, f, k) => sum + Math.abs(f - expected[k]), 0) / expected.length,
        referenceForces: forces.map((_, k): Vector3 => [expected[3 * k], expected[3 * k + 1], expected[3 * k + 2]]),
      }),
    energyError,
    termErrors: await termErrorsOf(file, result, energyError),
    densityErrorL2: result.densityError ?? Number.NaN,
    ...(options.stepErrors && { stepErrors: atLocation({ file }, () => errorsOverSteps(labels, settings)) }),
  };
}

export interface EvaluationSummary {
  readonly molecules: number;
  readonly converged: number;
  readonly medianIterations: number;
  readonly medianEvaluations: number;
  /** Means over all molecules, converged or not; of the absolute value for the energy. */
  readonly energyError: number;
  readonly densityErrorL2: number;
  /** Over the molecules that have one. */
  readonly forceError?: number;
  readonly stepErrors?: Evaluation["stepErrors"];
}

type Figures = Pick<
  Evaluation,
  "converged" | "iterations" | "evaluations" | "energyError" | "densityErrorL2" | "forceError" | "stepErrors"
>;

export function summarizeEvaluations(results: readonly Figures[]): EvaluationSummary {
  const mean = (figure: (result: Figures) => number | undefined): number =>
    results.reduce((sum, result) => sum + (figure(result) ?? Number.NaN), 0) / results.length;
  const median = (key: "iterations" | "evaluations"): number => {
    const counts = results.map((result) => result[key]).sort((a, b) => a - b);
    const middle = (results.length - 1) / 2;
    return (counts[Math.floor(middle)] + counts[Math.ceil(middle)]) / 2;
  };
  const forceErrors = results.flatMap((result) => result.forceError ?? []);
  return {
    molecules: results.length,
    converged: results.filter((result) => result.converged).length,
    medianIterations: median("iterations"),
    medianEvaluations: median("evaluations"),
    energyError: mean((result) => Math.abs(result.energyError)),
    densityErrorL2: mean((result) => result.densityErrorL2),
    ...(forceErrors.length > 0 && { forceError: forceErrors.reduce((a, b) => a + b) / forceErrors.length }),
    ...(results[0]?.stepErrors && {
      stepErrors: {
        energy: mean((result) => result.stepErrors?.energy),
        gradient: mean((result) => result.stepErrors?.gradient),
      },
    }),
  };
}
