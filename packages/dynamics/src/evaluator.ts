import { setImmediate } from "node:timers/promises";
import type { Molecule, Surface, SurfacePoint } from "@rhokit/chem";
import { defaultLogger, InputError, type Logger, type Profile, RhokitError } from "@rhokit/runtime";
import { Stop } from "./stop.js";
import { describeCollision } from "./structure.js";

/** How many earlier points a surface gets to extrapolate from. */
const REMEMBERED = 4;

/** What every run on a surface takes. */
export interface RunOptions<State = unknown> {
  readonly surface: Surface<State>;
  /** Aborting rejects with the signal's reason. A trajectory keeps what was reached. */
  readonly signal?: AbortSignal;
  /** Gets each warning when it first appears. */
  readonly logger?: Logger;
}

/** What every run on a surface reports. */
export interface RunRecord {
  /** The surface's. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** Of the energy and the forces. */
  readonly evaluations: number;
  /** In hartree, of those evaluations, where the surface has an uncertainty. */
  readonly largestUncertainty?: number;
  /** Each once, led by the step at which it first appeared. */
  readonly warnings: readonly string[];
  readonly seconds: number;
  /** The surface's phases, summed over all points, and "nuclei" for all the rest. */
  readonly profile: Profile;
}

/** Asks a surface for one point after another, and keeps the count, the warnings and the times. */
export class Evaluator<State> {
  readonly #options: RunOptions<State>;
  readonly #started = performance.now();
  readonly #warnings = new Map<string, string>();
  readonly #phases = new Map<string, number>();
  #recent: readonly SurfacePoint<State>[] = [];
  #evaluations = 0;
  #largestUncertainty: number | undefined;
  #hasSucceeded = false;

  constructor(options: RunOptions<State>) {
    if (typeof options?.surface?.evaluate !== "function") {
      throw new InputError("the options need a surface, such as kohnShamSurface() or orbitalFreeSurface() give");
    }
    this.#options = options;
  }

  /** Warnings that differ only in a measured value are one warning. Whole numbers may name atoms, and count. */
  warn(message: string, place?: string): void {
    const key = message.replace(/-?\d+(\.\d+(e[-+]?\d+)?|e[-+]?\d+|%)/g, "#");
    if (this.#warnings.has(key)) return;
    const text = place === undefined ? message : `${place}: ${message}`;
    this.#warnings.set(key, text);
    (this.#options.logger ?? defaultLogger()).warn(text);
  }

  #addTime(phase: string, seconds: number): void {
    this.#phases.set(phase, (this.#phases.get(phase) ?? 0) + seconds);
  }

  /** The point, or why there is none. */
  async #attempt(molecule: Molecule, previous: readonly SurfacePoint<State>[]): Promise<SurfacePoint<State> | string> {
    const { surface, signal } = this.#options;
    // A surface that never waits would keep Ctrl-C from being heard.
    await setImmediate();
    signal?.throwIfAborted();
    const started = performance.now();
    let profile: Profile = {};
    this.#evaluations++;
    try {
      const point = await surface.evaluate(molecule, { previous, signal });
      profile = point.profile ?? {};
      if (point.forces.length !== molecule.atoms.length) {
        return `the surface gave forces on ${point.forces.length} of ${molecule.atoms.length} atoms`;
      }
      if (!point.converged) return ["the electrons did not converge", ...point.warnings].join("; ");
      return [point.energy, ...point.forces.flat()].every(Number.isFinite)
        ? point
        : "the energy or a force is not finite";
    } catch (error) {
      signal?.throwIfAborted();
      // What a surface refuses from the start, such as an element, is the input's fault.
      if (!(error instanceof RhokitError) || (error.kind === "input" && !this.#hasSucceeded)) throw error;
      return error.message;
    } finally {
      let unnamed = (performance.now() - started) / 1000;
      for (const [phase, seconds] of Object.entries(profile)) {
        this.#addTime(phase, seconds);
        unnamed -= seconds;
      }
      this.#addTime("surface", Math.max(unnamed, 0));
    }
  }

  /**
   * A converged point, or a `Stop`. Where the electrons fail from the `previous` points, they are tried once more from
   * the last of them alone, or afresh if that was all. `place`, such as "step 3", leads the messages.
   */
  async evaluate(molecule: Molecule, place: string, previous = this.#recent): Promise<SurfacePoint<State>> {
    const collision = describeCollision(molecule);
    if (collision) throw new Stop("collision", `${place}: ${collision}`);
    let point = await this.#attempt(molecule, previous);
    if (typeof point === "string" && previous.length > 0) {
      point = await this.#attempt(molecule, previous.length > 1 ? previous.slice(-1) : []);
    }
    if (typeof point === "string") throw new Stop("surface-failed", `${place}: ${point}`);
    for (const warning of point.warnings) this.warn(warning, place);
    if (point.uncertainty !== undefined)
      this.#largestUncertainty = Math.max(this.#largestUncertainty ?? 0, point.uncertainty);
    this.#hasSucceeded = true;
    this.#recent = [...this.#recent, point].slice(-REMEMBERED);
    return point;
  }

  get record(): RunRecord {
    const seconds = (performance.now() - this.#started) / 1000;
    const onSurface = [...this.#phases.values()].reduce((sum, time) => sum + time, 0);
    return {
      settings: this.#options.surface.settings,
      evaluations: this.#evaluations,
      largestUncertainty: this.#largestUncertainty,
      warnings: [...this.#warnings.values()],
      seconds,
      profile: { ...Object.fromEntries(this.#phases), nuclei: Math.max(seconds - onSurface, 0) },
    };
  }
}
