import {
  type Basis,
  basisIntegrals,
  coulombMatrix,
  createBasis,
  electronCount,
  functionalsOfDensities,
  type Molecule,
  nuclearAttractionMatrix,
  nuclearAttractionVector,
  nuclearRepulsion,
  parseFunctional,
  projectDensities,
} from "@rhokit/chem";
import type { Labels } from "@rhokit/data";
import type { Checkpoint } from "@rhokit/formats";
import { InputError, mapValues, Profiler } from "@rhokit/runtime";
import { createGrid, forcesOfOrbitals, type Orbitals } from "@rhokit/scf";
import { full, scope, type Tensor, tensor, zeros } from "@rhokit/tensor";
import { densityBasisSet, type LabelSettings, labelFunctional, labelSettings } from "../settings.js";
import { cycleSteps } from "./cycle-steps.js";
import { FIT_METHODS, type FitMethod, solveFit } from "./fit.js";
import { responseSteps } from "./response-steps.js";
import { traces } from "./steps.js";

const APBE = parseFunctional("gga_k_apbe");

function fitWithOperators(molecule: Molecule, basis: Basis, densityBasis: Basis, densities: Tensor, method: FitMethod) {
  const operators = {
    coulomb: coulombMatrix(densityBasis),
    external: nuclearAttractionVector(densityBasis, molecule),
    integrals: basisIntegrals(densityBasis),
  };
  const targets = {
    coulomb: projectDensities(basis, densityBasis, densities),
    external: traces(densities, nuclearAttractionMatrix(basis, molecule)),
    electrons: full([densities.shape[0]], electronCount(molecule)),
  };
  return { operators, targets, coefficients: solveFit(operators, targets, method) };
}

/** Fits density matrices over `basis`, as [densities, n, n], in `densityBasis`. The result has a row for each. */
export function fitDensities(
  molecule: Molecule,
  basis: Basis,
  densityBasis: Basis,
  densities: Tensor,
  method: FitMethod = FIT_METHODS[0],
): Tensor {
  return scope(() => fitWithOperators(molecule, basis, densityBasis, densities, method).coefficients);
}

function canonicalOrbitals({ molecule, orbitals: [{ energies, ...filled }] }: Checkpoint): Orbitals {
  if (energies) return { ...filled, energies };
  throw new InputError("forces and response samples need the orbital energies", molecule.source);
}

export interface LabelOptions
  extends Partial<Pick<LabelSettings, "densityBasis" | "fit" | "responses" | "forces" | "seed">> {
  readonly profiler?: Profiler;
}

/**
 * The labels of every step of a recorded Kohn-Sham calculation. Step 0 is the guess, and has only coefficients.
 * With `responses`, that many response samples of the ground state take the place of the cycles.
 */
export function labelsFromCheckpoint(checkpoint: Checkpoint, options: LabelOptions = {}): Labels {
  const { molecule, basis, history, settings } = checkpoint;
  if (!history || !settings || !checkpoint.converged) {
    throw new InputError("labels need the cycles and settings of a converged calculation", molecule.source);
  }
  const { profiler = new Profiler(), responses = 0, forces = true, seed = 0 } = options;
  const chosen = labelSettings({ densityBasis: options.densityBasis, fit: options.fit });
  const densityBasis = createBasis(molecule, densityBasisSet({ ...chosen, basis: basis.name }));

  return scope(() => {
    const source =
      responses > 0
        ? profiler.measure("response", () =>
            responseSteps(
              { molecule, basis, densityBasis, orbitals: canonicalOrbitals(checkpoint), count: responses, seed },
              history.initialDensity,
              checkpoint.energy,
            ),
          )
        : cycleSteps(basis, densityBasis, history);
    const { densities } = source;
    const steps = densities.shape[0];
    const { operators, targets, ...fit } = profiler.measure("fit", () =>
      fitWithOperators(molecule, basis, densityBasis, densities, chosen.fit),
    );
    const coefficients = profiler.measure(
      "fit",
      () => source.corrected?.(fit.coefficients, operators.coulomb) ?? fit.coefficients,
    );
    const [xc, apbe] = profiler.measure("functionals", () =>
      functionalsOfDensities(densityBasis, createGrid(molecule, settings.grid, basis), coefficients, [
        labelFunctional(settings.xc),
        APBE,
      ]),
    );

    const everyStep = (row: Tensor) => zeros([steps, 1]).add(row);
    const hartreePotentials = coefficients.matmul(operators.coulomb);
    const hartree = hartreePotentials.mul(coefficients).sum(1).div(2);
    const external = coefficients.matmul(operators.external);
    const potentials = hartreePotentials.add(xc.gradients).add(operators.external);
    const fitted = { coefficients, hartree, xc: xc.energies, external, potentials };

    const orbital = source.energies(fitted, targets.external);
    const electronic = Object.values(orbital).reduce((sum, term) => sum.add(term));
    const repulsion = nuclearRepulsion(molecule);
    const totals = { e_electron: electronic, e_tot: electronic.add(repulsion) };
    // T_s takes up the error of the fit, so that the terms of the fitted density add up to the Kohn-Sham energy.
    const kinetic = electronic.sub(hartree).sub(external).sub(xc.energies);
    const kineticGradient = source.kineticGradients(fitted);
    const energies = {
      e_kin: kinetic,
      e_hartree: hartree,
      e_xc: xc.energies,
      e_ext: external,
      e_kinapbe: apbe.energies,
      e_kin_minus_apbe: kinetic.sub(apbe.energies),
      e_kin_plus_xc: kinetic.add(xc.energies),
      ...totals,
    };
    const gradients = {
      grad_kin: kineticGradient,
      grad_hartree: hartreePotentials,
      grad_xc: xc.gradients,
      grad_ext: operators.external,
      grad_kinapbe: apbe.gradients,
      grad_kin_minus_apbe: kineticGradient.sub(apbe.gradients),
      grad_kin_plus_xc: kineticGradient.add(xc.gradients),
      grad_tot: kineticGradient.add(potentials),
    };

    const hasEnergyLabel = Array.from({ length: steps }, (_, step) => step > 0);
    const labelled = tensor(hasEnergyLabel.map(Number), [steps, 1]);
    const energyLabels = (values: Tensor) => values.data().with(0, 0);
    return {
      molecule,
      steps,
      densityBasis: chosen.densityBasis,
      orbitalBasis: basis.name,
      hasEnergyLabel,
      ...(forces && {
        forces: profiler.measure("forces", () =>
          forcesOfOrbitals(
            molecule,
            { basis, xc: labelFunctional(settings.xc), grid: settings.grid, densityFitting: settings.densityFitting },
            [canonicalOrbitals(checkpoint)],
          ),
        ),
      }),
      energies: mapValues(energies, energyLabels),
      kohnShamEnergies: {
        ...mapValues({ ...orbital, ...totals }, energyLabels),
        e_nuc_nuc: new Float64Array(steps).fill(repulsion),
      },
      spatial: {
        coeffs: coefficients,
        dual_basis_integrals: everyStep(operators.integrals),
        ...mapValues(gradients, (values) => labelled.mul(values)),
      },
    };
  });
}
