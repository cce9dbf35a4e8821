import { InputError } from "@rhokit/runtime";
import { scope, type Tensor } from "@rhokit/tensor";
import type { DualProblem } from "../dual.js";
import { TEMPERATURES } from "../ensemble.js";
import { endedAtCrossing, wasInterrupted } from "../iteration.js";
import { ANCHOR_REG, driftWarnings } from "./drift.js";
import { cornerOf, type LCurvePoint, REG_CANDIDATES } from "./l-curve.js";
import { type MaximizeOptions, type Maximum, maximize, type Settings } from "./maximize.js";

/** What the search needs beside the dual problem, for a molecule or a model. All is on the host. */
export interface Measures {
  readonly kinetic: Tensor;
  readonly roughness?: () => Tensor;
  densityErrors(found: readonly Maximum[]): number[];
  /** Known difficulties of the input, in case the run fails. */
  suspects(): string[];
}

export interface Search extends Maximum {
  readonly lCurve?: readonly LCurvePoint[];
  /** What the search chose for the user, and why. */
  readonly remarks?: readonly string[];
}

/** Occupations may be fractional always, never, or where whole ones end at a level crossing. */
export type Fractional = boolean | "at-crossing";

/** All that is fixed while the regularization varies. */
export interface Task {
  readonly problem: DualProblem;
  readonly measures: Measures;
  readonly settings: Settings;
  readonly fractional: Fractional;
}

export const totalIterations = (maxima: readonly Maximum[]): number =>
  maxima.reduce((sum, { iterations }) => sum + iterations, 0);

export const kineticEnergyOf = ({ kinetic }: Measures, { densities }: Maximum): number =>
  densities.reduce((sum, density) => sum + density.dot(kinetic), 0);

export function roughnessOf(matrix: Tensor, { coefficients }: Maximum): number {
  return scope(() => coefficients.matmul(matrix).dot(coefficients)) / coefficients.shape[0];
}

function roughnessMatrix({ roughness }: Measures): Tensor {
  if (!roughness) throw new InputError("regularizing a model needs its roughness matrix");
  return roughness();
}

/** The maximum at one regularization. An ensemble is reached by cooling. */
export async function maximumAt(task: Task, reg: number, start: Tensor): Promise<Maximum> {
  const { problem, measures, settings, fractional } = task;
  const roughness = (): Tensor => roughnessMatrix(measures);
  const runs = fractional === true ? [] : [await maximize(problem, roughness, reg, start, settings)];
  if (runs[0] && !(fractional && endedAtCrossing(runs[0]))) return runs[0];
  let from = start;
  for (const temperature of TEMPERATURES) {
    const warm = { ...problem, space: { ...problem.space, temperature } };
    const found = await maximize(warm, roughness, reg, from, settings);
    runs.push(found);
    if (found.outcome !== "converged") break;
    from = found.coefficients;
  }
  return { ...runs[runs.length - 1], iterations: totalIterations(runs) };
}

/** Maximizes at the given regularization, or along the L-curve, where each maximum starts the next. */
export async function search(task: Task, start: Tensor, options: MaximizeOptions): Promise<Search> {
  const { reg = 0, regCandidates = REG_CANDIDATES } = options;
  if (reg !== "auto") return maximumAt(task, reg, start);
  const maxima: Maximum[] = [];
  for (const candidate of regCandidates.toSorted((a, b) => b - a)) {
    const from = maxima.findLast(({ outcome }) => outcome === "converged")?.coefficients ?? start;
    maxima.push(await maximumAt(task, candidate, from));
    if (maxima.some(wasInterrupted)) break;
  }
  const errors = task.measures.densityErrors(maxima);
  const lCurve = maxima.map((found, k) => ({
    reg: found.reg,
    converged: found.outcome === "converged",
    unpenalized: found.unpenalized,
    roughness: roughnessOf(roughnessMatrix(task.measures), found),
    densityError: errors[k],
  }));
  const chosen = maxima.find(wasInterrupted) ?? maxima[cornerOf(lCurve)];
  const anchor = maxima.findLast(
    (found) => found.outcome === "converged" && found.reg >= Math.max(ANCHOR_REG, chosen.reg),
  );
  const remarks = anchor && chosen.outcome === "converged" ? driftWarnings(anchor, chosen) : [];
  return { ...chosen, lCurve, remarks, iterations: totalIterations(maxima) };
}
