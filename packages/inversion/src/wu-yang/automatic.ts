import { scope, type Tensor } from "@rhokit/tensor";
import { fractionalOccupationsOf } from "../diagnosis.js";
import { endedAtCrossing, wasInterrupted } from "../iteration.js";
import { frontier, groundState } from "../orbitals.js";
import { ANCHOR_REG, driftFrom, driftWarnings } from "./drift.js";
import type { Maximum } from "./maximize.js";
import { kineticEnergyOf, maximumAt, type Search, type Task, totalIterations } from "./search.js";

/*
 * No determinant in a finite basis has a correlated density exactly. The part that is out of reach keeps pulling on the
 * potential, which answers with a plateau over the molecule: all occupied levels drift together, until they meet an
 * empty one. Regularization stops that, but it also smooths the core. So it is lowered only while the density gains more
 * than the levels drift.
 */

const REGULARIZATIONS: readonly number[] = [ANCHOR_REG, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7];
/** A drift of one hartree counts as much as this many misplaced electrons, or hartrees of kinetic energy. */
const DRIFT_COST = 0.1;
/** In hartree. A smaller drift is no reason to leave plain Wu-Yang. */
const HARMLESS_DRIFT = 0.05;
/** In hartree. */
const LARGEST_CORRECTION = 0.5;
/** A plain run that converged is given up only for one that drifts this many times less. */
const CLEAR_GAIN = 3;
/** Newton's method needs a few steps, so a run that is cut off after this many was lost. */
const MANY_STEPS = 100;

const hasConverged = ({ outcome }: Maximum): boolean => outcome === "converged";

/** Whether the HOMO is unbound, or further from that of the guide alone than a real correction moves it. */
function hasStrayed({ problem: { space, fixed } }: Task, { homo }: Maximum): boolean {
  const ofGuide = scope(() => frontier(fixed.map((fock, spin) => groundState(space, fock, spin))).homo);
  return homo > 0 || Math.abs(homo - ofGuide) > LARGEST_CORRECTION;
}

/** False for a run that only lacked the steps to finish. */
function isLost(run: Maximum): boolean {
  if (hasConverged(run) || wasInterrupted(run)) return false;
  return run.outcome !== "max_iterations" || run.iterations >= MANY_STEPS || endedAtCrossing(run);
}

/** Drift alone can close a gap. An ensemble that the density needs also removes a good part of its error. */
function isFalseEnsemble({ measures }: Task, before: Maximum, run: Maximum): boolean {
  if (fractionalOccupationsOf(before) || !fractionalOccupationsOf(run)) return false;
  const [errorBefore, error] = measures.densityErrors([before, run]);
  return error > (2 / 3) * errorBefore;
}

/** Lowers the regularization from that of `anchor` while the cost falls. Gives the cheapest maximum, and all runs. */
async function descend(task: Task, anchor: Maximum): Promise<{ best: Maximum; runs: Maximum[] }> {
  // Ws is off in second order and tr(T D) in first, so their difference measures the error of the kinetic energy.
  const costOf = (run: Maximum): number =>
    task.measures.densityErrors([run])[0] +
    Math.abs(kineticEnergyOf(task.measures, run) - run.unpenalized) +
    DRIFT_COST * driftFrom(anchor, run);
  const runs: Maximum[] = [];
  let best = anchor;
  let lowest = costOf(anchor);
  for (const reg of REGULARIZATIONS.slice(1)) {
    const run = await maximumAt(
      fractionalOccupationsOf(best) ? { ...task, fractional: true } : task,
      reg,
      best.coefficients,
    );
    runs.push(run);
    const cost = hasConverged(run) ? costOf(run) : Number.POSITIVE_INFINITY;
    if (!(cost < lowest) || isFalseEnsemble(task, best, run)) break;
    best = run;
    lowest = cost;
  }
  return { best, runs };
}

function whyRegularized(plain: Maximum | undefined, chosen: Maximum): string {
  const done = `regularized with reg ${chosen.reg.toExponential(0)}`;
  if (!plain) return `${done}, as a run that allows fractional occupations must be`;
  if (hasConverged(plain)) {
    return `${done}: without that the levels drift by ${driftFrom(chosen, plain).toFixed(2)} hartree, with little gain for the density`;
  }
  return `${done}: plain Wu-Yang ${endedAtCrossing(plain) ? "closes the gap" : "does not converge"} on this density in this basis`;
}

/**
 * Plain Wu-Yang where that works, and otherwise a regularization that is chosen here. The levels of a `correlated`
 * target are checked for drift even if the plain run converges. A determinant keeps a plain result that converged, and gets
 * a warning if the levels are implausible for a `guided` potential.
 */
export async function automaticSearch(
  task: Task,
  start: Tensor,
  { correlated, guided }: { readonly correlated: boolean; readonly guided: boolean },
): Promise<Search> {
  const plain = task.fractional === true ? undefined : await maximumAt({ ...task, fractional: false }, 0, start);
  const sound = plain && hasConverged(plain) ? plain : undefined;
  if (plain && !isLost(plain) && !(sound && (correlated || (guided && hasStrayed(task, sound))))) return plain;

  const anchor = await maximumAt(task, REGULARIZATIONS[0], start);
  const runs = plain ? [plain, anchor] : [anchor];
  const ending = (run: Maximum, remarks: string[] = []): Search => ({
    ...run,
    remarks,
    iterations: run === sound ? run.iterations : totalIterations(runs),
  });
  if (!hasConverged(anchor)) return ending(wasInterrupted(anchor) ? anchor : (sound ?? anchor));
  const driftOf = (run: Maximum): number => driftFrom(anchor, run);
  if (sound && driftOf(sound) < HARMLESS_DRIFT) return sound;

  const descent = sound && !correlated ? { best: sound, runs: [] } : await descend(task, anchor);
  runs.push(...descent.runs);
  const interrupted = runs.find(wasInterrupted);
  if (interrupted) return ending(interrupted);
  const chosen = sound && driftOf(sound) < CLEAR_GAIN * driftOf(descent.best) ? sound : descent.best;
  const remarks = chosen === sound ? [] : [whyRegularized(plain, chosen)];
  return ending(chosen, [...remarks, ...driftWarnings(anchor, chosen)]);
}
