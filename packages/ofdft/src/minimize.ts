import {
  dipoleMoment,
  type GridSettings,
  hirshfeldCharges,
  type Molecule,
  type Properties,
  type PropertyOptions,
  vectorsOf,
} from "@rhokit/chem";
import { atLocation, InputError, type Profile, Profiler } from "@rhokit/runtime";
import { dispose, keep, scope, type Tensor, tensor } from "@rhokit/tensor";
import type { StepRecord } from "./callback.js";
import { type ConvergenceCriterion, checkCriterion } from "./criteria.js";
import { createDensity, type Density } from "./density.js";
import { type Descent, type DescentSettings, descend } from "./descent.js";
import { type Diagnostics, diagnose } from "./diagnostics.js";
import { bindEnergy, type EnergyOptions } from "./energy.js";
import { DEFAULT_FUNCTIONAL, resolveFunctional } from "./functional.js";
import { atomicGuess } from "./guess.js";
import { requireMinimizationMemory } from "./memory.js";
import { ownVariables, type Reparametrization, reparametrizedVariables } from "./objective.js";
import { chooseOptimizer, type OptimizerOptions } from "./optimizer.js";
import { prepareRefinement, type Refinement, type RefineOptions } from "./refine.js";
import { type SupervisionOptions, supervise } from "./supervision.js";
import type { System } from "./system.js";
import { DEFAULT_SMOOTHING } from "./terms/positivity.js";
import type { Assessment } from "./terms/term.js";

export interface MinimizeOptions
  extends EnergyOptions,
    PropertyOptions,
    OptimizerOptions,
    Partial<SupervisionOptions<StepRecord>> {
  /** On the norm of the projected gradient, in the basis being optimized in; 1e-4 by default, and 1e-5 with `forces`. */
  readonly tolerance?: number;
  /** 5,000 by default. */
  readonly maxIterations?: number;
  /** Which step becomes the result; `last_iter` by default. */
  readonly criterion?: ConvergenceCriterion;
  /** The basis to optimize in; by default a term's own coordinates, or else `symmetric`, in which the overlap is the identity. */
  readonly reparametrization?: Reparametrization;
  /** The final width over which terms on a grid round off negative density; 1e-9 by default. */
  readonly smoothing?: number;
  /** Coefficients to start from, in place of superposed atoms. They are scaled to the number of electrons. A term's own coordinates have their own start. */
  readonly guess?: ArrayLike<number>;
  /** The coefficients of a known ground state, from which each step's density error is measured. */
  readonly reference?: ArrayLike<number>;
  /** Whether to check the result by one Kohn-Sham step from it, which gives `refinedEnergy`. */
  readonly refine?: boolean | RefineOptions;
}

export interface MinimizationResult
  extends Descent,
    Density,
    Properties,
    Diagnostics,
    Partial<Refinement>,
    Partial<Omit<Assessment, "warnings">> {
  readonly converged: boolean;
  readonly optimizer: string;
  readonly device: string;
  /** Absent where no term is integrated on a grid. */
  readonly grid?: GridSettings;
  readonly seconds: number;
  readonly profile: Profile;
}

function checkedSettings(options: MinimizeOptions): Omit<DescentSettings, "optimizer"> {
  const {
    tolerance = options.forces ? 1e-5 : 1e-4,
    maxIterations = 5000,
    smoothing = DEFAULT_SMOOTHING,
    criterion = "last_iter",
  } = options;
  if (!(tolerance >= 0)) throw new InputError(`the tolerance cannot be ${tolerance}`);
  if (!(smoothing >= 1e-14 && smoothing <= 1))
    throw new InputError(`the smoothing is from 1e-14 to 1, not ${smoothing}`);
  const supervisor = supervise({ ...options, maxIterations });
  return { tolerance, smoothing, criterion: checkCriterion(criterion), supervisor };
}

/** Throws what `minimizeDensity` would throw for these options whatever the molecule. */
export function checkMinimizeOptions(options: MinimizeOptions): void {
  checkedSettings(options);
  chooseOptimizer(options);
  resolveFunctional(options.functional ?? DEFAULT_FUNCTIONAL, options);
}

function uploadCoefficients(what: string, values: ArrayLike<number>, { basis, device }: System): Tensor {
  if (values.length !== basis.size) {
    throw new InputError(`${what} has ${values.length} coefficients, but the basis has ${basis.size} functions`);
  }
  const copy = Float64Array.from(values);
  if (!copy.every(Number.isFinite)) throw new InputError(`${what} has a coefficient that is not finite`);
  return tensor(copy, [basis.size], device);
}

function startingPoint(system: System, given: ArrayLike<number> | undefined): Tensor {
  const guess = uploadCoefficients("the guess", given ?? atomicGuess(system.molecule, system.basis), system);
  const held = guess.dot(system.integrals);
  if (!(held > 0)) throw new InputError(`the guess holds ${held} electrons`);
  return guess.mul(system.electrons / held);
}

function properties({ molecule, basis, coefficients, density }: Density, options: PropertyOptions): Properties {
  return {
    dipole: scope(() => dipoleMoment(molecule, basis, tensor(coefficients))),
    ...(options.charges && { charges: hirshfeldCharges(molecule, density) }),
  };
}

/** Finds the density that minimizes a molecule's orbital-free energy, at a fixed number of electrons. */
export async function minimizeDensity(molecule: Molecule, options: MinimizeOptions = {}): Promise<MinimizationResult> {
  const settings = checkedSettings(options);
  const optimizerFor = chooseOptimizer(options);
  const profiler = new Profiler();
  profiler.measure("setup", () =>
    atLocation(molecule.source ?? {}, () => requireMinimizationMemory(molecule, options)),
  );
  const held: unknown[] = [];
  /** Runs a part of the set-up. Its result is freed at the end, and its errors name the molecule's file. */
  function prepare<Result>(phase: string, work: () => Result): Result {
    const result = profiler.measure(phase, () => atLocation(molecule.source ?? {}, () => keep(scope(work))));
    held.push(result);
    return result;
  }

  try {
    const energy = prepare("setup", () => bindEnergy(molecule, options, profiler));
    const { system } = energy;
    if (options.forces) energy.requireForces();
    const { refine } = options;
    const refinement =
      refine &&
      atLocation(molecule.source ?? {}, () =>
        prepareRefinement(
          molecule,
          resolveFunctional(options.functional ?? DEFAULT_FUNCTIONAL).terms,
          refine === true ? {} : refine,
          options,
        ),
      );
    const optimizer = optimizerFor(energy);
    const { inCoordinates } = energy;
    const { reparametrization } = options;
    const own = reparametrization ? undefined : inCoordinates;
    const reference = prepare(
      "guess",
      () => options.reference && uploadCoefficients("the reference", options.reference, system),
    );
    const guess = (): Tensor => profiler.measure("guess", () => startingPoint(system, options.guess));
    const variables = prepare("reparametrization", () =>
      own ? ownVariables(own, system) : reparametrizedVariables(energy, reparametrization ?? "symmetric", guess()),
    );
    const { x, ...descent } = await descend(energy, variables, { ...settings, reference, optimizer });
    const density = createDensity(molecule, system.basis, descent.coefficients);
    const { electrons, negativeElectrons, warnings } = profiler.measure("analysis", () => diagnose(density, energy));
    const refined =
      refinement && descent.outcome !== "aborted" && descent.outcome !== "diverged"
        ? profiler.measure("refinement", () => refinement(density, descent))
        : undefined;
    const onDevice = (values: Float64Array): Tensor => tensor(values, undefined, system.device);
    const doubts = scope(() => energy.doubtsAt(onDevice(descent.coefficients), own && onDevice(x)));
    return {
      converged: descent.outcome === "converged",
      ...descent,
      ...density,
      ...profiler.measure("analysis", () => properties(density, options)),
      ...(options.forces && {
        forces: scope(() =>
          vectorsOf(variables.forces(onDevice(x), onDevice(descent.coefficients), descent.smoothing)),
        ),
      }),
      ...(doubts.assessment && {
        uncertainty: doubts.assessment.uncertainty,
        unfamiliarAtoms: doubts.assessment.unfamiliarAtoms,
      }),
      electrons,
      negativeElectrons,
      ...refined,
      warnings: [...doubts.warnings, ...warnings, ...(refined?.warnings ?? [])],
      optimizer: optimizer.name,
      device: system.device.name,
      ...(energy.onGrid && { grid: system.grid().settings }),
      profile: profiler.profile,
      seconds: profiler.seconds,
    };
  } finally {
    dispose(held);
  }
}
