import { flatPositions, type Molecule, type SurfacePoint, type Vector3 } from "@rhokit/chem";
import { InputError } from "@rhokit/runtime";
import { Evaluator, type RunOptions } from "../evaluator.js";
import { WilsonMatrix } from "../internal/wilson.js";
import { allRigidMotions } from "../rigid-motions.js";
import { type Failure, Stop } from "../stop.js";
import { movedTo } from "../structure.js";
import { describeRun } from "../trajectory/description.js";
import type { Snapshot } from "../trajectory/extxyz.js";
import { TrajectoryFile, type TrajectoryOptions } from "../trajectory/file.js";
import { orthonormalized, projectedOut } from "../vectors.js";
import type { Visit } from "./chart.js";
import { type Constraint, type Constraints, describeUndefined, heldAt, type Target } from "./constraints.js";
import { type Convergence, measureProgress, meets, type Thresholds, thresholdsOf } from "./convergence.js";
import { Stepper } from "./stepper.js";

/** How often in a row a step is shortened because the surface failed at its end. */
const RETREATS = 2;

export interface OptimizationStep extends Thresholds {
  /** From zero, which is the starting geometry. */
  readonly step: number;
  /** In a scan: which point, from one. */
  readonly point?: number;
  /** Of the best geometry so far, as the other figures are. */
  readonly energy: number;
}

export interface OptimizeOptions<State = unknown> extends RunOptions<State>, TrajectoryOptions {
  readonly constraints?: readonly Constraint[];
  /** A name of Gaussian's, or thresholds in place of the default ones. */
  readonly convergence?: Convergence;
  /** New steps before giving up, for each point of a scan: by default 100, or 10 for each atom if that is more. */
  readonly maxIterations?: number;
  readonly onStep?: (step: OptimizationStep) => void;
}

/** Where a minimization ended: at its best geometry. If not even the first gave forces, the figures are NaN. */
export interface Relaxed extends Thresholds {
  readonly molecule: Molecule;
  readonly converged: boolean;
  readonly status: "converged" | "step-limit" | Failure;
  /** Why it did not converge. */
  readonly message?: string;
  /** Steps, with those before a resumption. */
  readonly iterations: number;
  readonly energy: number;
  /** The surface's own. `maxForce` and `rmsForce` leave out what the constraints bear. */
  readonly forces: readonly Vector3[];
}

/** The outcome of a minimization that had no first point. */
export function neverStarted(molecule: Molecule, { status, message }: Stop): Relaxed {
  const unknown = Number.NaN;
  const progress = { maxForce: unknown, rmsForce: unknown, maxStep: unknown, rmsStep: unknown };
  return { molecule, converged: false, status, message, iterations: 0, energy: unknown, forces: [], ...progress };
}

/** Minimizes one molecule's energy, once or at each point of a scan, with one Hessian and one trajectory. */
export class Relaxation<State> {
  readonly evaluator: Evaluator<State>;
  readonly trajectory: TrajectoryFile;
  /** The surface's point at the best geometry, unless that was read from the trajectory. */
  bestPoint: SurfacePoint<State> | undefined;
  readonly #options: OptimizeOptions<State>;
  readonly #frozenAtoms: ReadonlySet<number>;
  readonly #thresholds: Thresholds;
  readonly #maxIterations: number;
  readonly #stepper: Stepper;

  /** `scan` describes the scan, if this is one. */
  constructor(molecule: Molecule, options: OptimizeOptions<State>, constraints: Constraints, scan?: unknown) {
    this.evaluator = new Evaluator(options);
    const { maxIterations = Math.max(100, 10 * molecule.atoms.length) } = options;
    if (!Number.isInteger(maxIterations) || maxIterations < 0) {
      throw new InputError(`maxIterations must be a whole number from zero, not ${maxIterations}`);
    }
    const { frozenAtoms, targets } = constraints;
    const held = { frozenAtoms: [...frozenAtoms], constraints: targets, scan };
    const description = describeRun(scan ? "scan" : "optimize", molecule, options.surface.settings, held);
    this.trajectory = new TrajectoryFile(options, molecule, description);
    this.#options = options;
    this.#frozenAtoms = frozenAtoms;
    this.#thresholds = thresholdsOf(options.convergence);
    this.#maxIterations = maxIterations;
    this.#stepper = new Stepper(molecule, frozenAtoms);
  }

  /** Takes out of the forces what the constraints bear, and a free molecule's net force and torque, which are noise. */
  #visitOf({ molecule, energy, forces }: Omit<Snapshot, "info">, targets: readonly Target[]): Visit {
    const positions = flatPositions(molecule);
    const held = heldAt(targets);
    const frozen = this.#frozenAtoms;
    const isFree = frozen.size === 0 && !this.#options.surface.fixedInSpace;
    const rows = new WilsonMatrix(held.primitives, positions, frozen).denseRows();
    const fixed = orthonormalized([...(isFree ? allRigidMotions(positions) : []), ...rows], 1e-6);
    const moving = Float64Array.from(forces.flatMap((force, atom) => (frozen.has(atom) ? [0, 0, 0] : force)));
    return { positions, energy, forces: projectedOut(moving, fixed), held };
  }

  /** Evaluates the end of the next step, and tries shorter ones where the surface fails. */
  async #advance(molecule: Molecule, planned: Float64Array, targets: readonly Target[], place: string) {
    let displacement = planned;
    for (let retreats = 0; ; retreats++) {
      const positions = this.#stepper.follow(displacement);
      if (!positions) throw new Stop("constraint-failed", `${place}: no step was found that keeps the constraints`);
      const undefinedDihedral = describeUndefined(molecule, targets, positions);
      if (undefinedDihedral) throw new Stop("constraint-failed", `${place}: ${undefinedDihedral}`);
      try {
        return await this.evaluator.evaluate(movedTo(molecule, positions), place);
      } catch (error) {
        if (!(error instanceof Stop) || error.status !== "surface-failed" || retreats === RETREATS) throw error;
        this.evaluator.warn(`${error.message}; a shorter step is tried`);
        this.#stepper.retreatFrom(positions);
        displacement = this.#stepper.plan().trusted;
      }
    }
  }

  /** From `start`, which meets the targets, or from the end of the `stored` frames if there are any. */
  async minimize(start: Molecule, targets: readonly Target[], stored: readonly Snapshot[], point?: number) {
    const stepper = this.#stepper;
    const placeOf = (step: number) => (point === undefined ? `step ${step}` : `point ${point}, step ${step}`);
    let step = -1;
    let best: Omit<Snapshot, "info"> | undefined;
    this.bestPoint = undefined;
    const take = (snapshot: Omit<Snapshot, "info">, evaluated?: SurfacePoint<State>): void => {
      const visit = this.#visitOf(snapshot, targets);
      if (++step === 0) stepper.start(visit);
      else stepper.add(visit);
      if (stepper.best !== visit) return;
      best = snapshot;
      this.bestPoint = evaluated;
    };
    const record = async (evaluated: SurfacePoint<State>): Promise<void> => {
      await this.trajectory.append({ ...evaluated, info: { ...(point && { point }), step: step + 1 } });
      take(evaluated, evaluated);
    };

    for (const snapshot of stored) take(snapshot);
    const lastStep = Math.max(step, 0) + this.#maxIterations;
    let reached: Relaxed | undefined;
    try {
      if (step < 0) await record(await this.evaluator.evaluate(start, placeOf(0)));
      while (best) {
        const { molecule, energy, forces } = best;
        const { newton, trusted } = stepper.plan();
        const progress = measureProgress(stepper.best.forces, newton, forces.length - this.#frozenAtoms.size);
        this.#options.onStep?.({ step, point, energy, ...progress });
        const converged = meets(progress, this.#thresholds);
        const status = converged ? "converged" : "step-limit";
        reached = { molecule, converged, status, iterations: step, energy, forces, ...progress };
        if (converged) return reached;
        if (step >= lastStep) return { ...reached, message: `${placeOf(step)}: the limit of steps is reached` };
        await record(await this.#advance(molecule, trusted, targets, placeOf(step + 1)));
      }
      throw new Error("the minimization has no first point");
    } catch (error) {
      if (!(error instanceof Stop)) throw error;
      return reached ? { ...reached, status: error.status, message: error.message } : neverStarted(start, error);
    }
  }
}
