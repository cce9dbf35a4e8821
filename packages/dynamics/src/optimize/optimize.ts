import type { Molecule, SurfacePoint, Vector3 } from "@rhokit/chem";
import { InputError } from "@rhokit/runtime";
import type { RunRecord } from "../evaluator.js";
import { Stop } from "../stop.js";
import { describeBondChanges, refuseCollision } from "../structure.js";
import { numberIn, type Snapshot } from "../trajectory/extxyz.js";
import { type Constraints, resolveConstraints } from "./constraints.js";
import { impose } from "./impose.js";
import { neverStarted, type OptimizeOptions, Relaxation, type Relaxed } from "./relaxation.js";
import { type ScanRange, scanGrid } from "./scan-grid.js";

export interface OptimizationResult<State = unknown> extends Relaxed, RunRecord {
  /** The surface's calculation at `molecule`, its dipole and its uncertainty; undefined if that geometry was read from the trajectory. */
  readonly state?: State;
  readonly dipole?: Vector3;
  readonly uncertainty?: number;
}

export interface ScanOptions<State = unknown> extends OptimizeOptions<State> {
  /** Several coordinates span a grid. */
  readonly scan: readonly ScanRange[];
}

export interface ScanPoint extends Relaxed {
  /** Of the scanned coordinates, in bohr or radians. */
  readonly values: readonly number[];
  /** The surface's, at the point's geometry; undefined if that was read from the trajectory. */
  readonly uncertainty?: number;
}

export interface ScanResult extends RunRecord, Pick<Relaxed, "converged" | "status" | "message" | "iterations"> {
  /** A point that reaches the limit of steps is passed; one that fails otherwise is the last. */
  readonly points: readonly ScanPoint[];
}

/** Before anything is computed, a collision or a constraint that cannot hold is the input's fault. */
function firstGeometry(molecule: Molecule, constraints: Constraints): Molecule {
  refuseCollision(molecule);
  try {
    return impose(molecule, constraints);
  } catch (error) {
    throw error instanceof Stop ? new InputError(error.message, molecule.source) : error;
  }
}

/** The nearest minimum of a surface, by quasi-Newton steps in redundant internal coordinates. See docs/dynamics.md. */
export async function optimizeGeometry<State>(
  molecule: Molecule,
  options: OptimizeOptions<State>,
): Promise<OptimizationResult<State>> {
  const constraints = resolveConstraints(molecule, options.constraints);
  const relaxation = new Relaxation(molecule, options, constraints);
  const start = firstGeometry(molecule, constraints);
  const stored: Snapshot[] = [];
  await relaxation.trajectory.replay((snapshot) => stored.push(snapshot));
  const relaxed = await relaxation.minimize(start, constraints.targets, stored);
  const changes = describeBondChanges(start, relaxed.molecule);
  if (changes) relaxation.evaluator.warn(`the bonds are not those of the start: ${changes}`);
  const { bestPoint } = relaxation;
  // A warning from the way may have passed. One that holds at the end is about the result.
  if (bestPoint?.warnings.length) relaxation.evaluator.warn(`the result is in doubt: ${bestPoint.warnings[0]}`);
  const { state, dipole, uncertainty } = bestPoint ?? {};
  return { ...relaxed, state, dipole, uncertainty, ...relaxation.evaluator.record };
}

/** A relaxed scan: at each value of the scanned coordinates all the others are optimized, from the point before. */
export async function scanGeometry<State>(molecule: Molecule, options: ScanOptions<State>): Promise<ScanResult> {
  const constraints = resolveConstraints(molecule, options.constraints);
  const grid = scanGrid(molecule, options.scan);
  const relaxation = new Relaxation(molecule, options, constraints, options.scan);
  const stored = grid.map((): Snapshot[] => []);
  await relaxation.trajectory.replay((snapshot) => stored[numberIn(snapshot, "point") - 1]?.push(snapshot));

  const points: ScanPoint[] = [];
  for (const [index, scanned] of grid.entries()) {
    const here = { ...constraints, targets: [...constraints.targets, ...scanned] };
    const before = points.at(-1)?.molecule;
    let relaxed: Relaxed;
    let reached: SurfacePoint<State> | undefined;
    try {
      const start = stored[index][0]?.molecule ?? (before ? impose(before, here) : firstGeometry(molecule, here));
      relaxed = await relaxation.minimize(start, here.targets, stored[index], index + 1);
      reached = relaxation.bestPoint;
    } catch (error) {
      if (!(error instanceof Stop)) throw error;
      relaxed = { ...neverStarted(before ?? molecule, error), message: `point ${index + 1}: ${error.message}` };
    }
    const { uncertainty, warnings = [] } = reached ?? {};
    if (warnings.length > 0) relaxation.evaluator.warn(`point ${index + 1} is in doubt: ${warnings[0]}`);
    points.push({ values: scanned.map(({ value }) => value), ...relaxed, uncertainty });
    if (!relaxed.converged && relaxed.status !== "step-limit") break;
  }
  const { converged, status, message } = points.findLast((point) => !point.converged) ?? points[0];
  const iterations = points.reduce((sum, point) => sum + point.iterations, 0);
  return { points, converged, status, message, iterations, ...relaxation.evaluator.record };
}
