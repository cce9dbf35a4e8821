import type { Molecule } from "@rhokit/chem";
import { checkSurroundings, type PropertyOptions } from "@rhokit/chem";
import { InputError, type Profiler, quoted, ShapeError } from "@rhokit/runtime";
import type { HeldMap } from "@rhokit/solvers";
import { dispose, formatShape, keep, nativeDevice, sameShape, scope, type Tensor } from "@rhokit/tensor";
import { ANALYTIC_WARNING, DEFAULT_FUNCTIONAL, type OrbitalFreeFunctional, resolveFunctional } from "./functional.js";
import { createSystem, type System, type SystemOptions } from "./system.js";
import { hartree } from "./terms/hartree.js";
import { nuclei } from "./terms/nuclei.js";
import { DEFAULT_SMOOTHING } from "./terms/positivity.js";
import { evaluateSplit, type SplitValue } from "./terms/shortcut.js";
import type { Assessment, BoundTerm, Energies, TermCoordinates } from "./terms/term.js";

export interface EnergyOptions extends SystemOptions, Omit<PropertyOptions, "charges"> {
  /** `tf+0.2*vw+lda_x` by default. */
  readonly functional?: OrbitalFreeFunctional;
}

export interface EnergyValue {
  /** The sum of `terms`, in hartree. */
  readonly energy: number;
  readonly terms: Energies;
  /** dE / dp, not projected. */
  readonly gradient: Tensor;
}

/** The energy in the coordinates y that one of its terms offers. */
export interface EnergyInCoordinates {
  readonly size: number;
  /** The gradient is by y. */
  evaluate(y: Tensor, smoothing: number): EnergyValue & { readonly coefficients: Tensor };
  hessian(p: Tensor, smoothing: number): HeldMap;
  /** Minus the derivative by the positions at fixed y. */
  forces(y: Tensor, smoothing?: number): Tensor;
}

/** E(p) = T(p) + E_xc(p) + p.J.p / 2 + v.p + E_nn for one molecule. Tensors are on the system's device. */
export interface BoundEnergy {
  readonly system: System;
  /** The terms' doubts about this molecule. */
  readonly warnings: readonly string[];
  /** The first that a term gives. */
  readonly assessment?: Assessment;
  /** Those two at the end of a minimization. `y` is given if that was `inCoordinates`. */
  doubtsAt(p: Tensor, y?: Tensor): Pick<BoundEnergy, "warnings" | "assessment">;
  readonly inCoordinates?: EnergyInCoordinates;
  /** Whether any term is integrated on a grid. Only then does `smoothing` matter. */
  readonly onGrid: boolean;
  /** Whether every term has analytic second derivatives. */
  readonly hasHessian: boolean;
  evaluate(p: Tensor, smoothing?: number): EnergyValue;
  /** The same for a caller that has `natural` = S^(1/2) p. Part of the gradient may come as `byNatural`, with respect to that. */
  evaluateSplit(p: Tensor, smoothing: number, natural?: Tensor): EnergyValue & { readonly byNatural?: Tensor };
  /** Hessian-vector products at p. Dispose of the map when done. */
  hessian(p: Tensor, smoothing?: number): HeldMap;
  /** The sum of the approximate Hessians that the terms offer. */
  roughHessian(p: Tensor, smoothing?: number): Tensor;
  /** Throws, naming the term, unless every term has forces. */
  requireForces(): void;
  /** Minus the derivative by the positions at fixed p, as [atoms, 3] on the host. At a minimum these are the whole forces. */
  forces(p: Tensor, smoothing?: number): Tensor;
  dispose(): void;
}

const sumOf = (parts: readonly Tensor[]): Tensor => parts.reduce((sum, part) => sum.add(part));

function addValues(values: readonly SplitValue[]): EnergyValue & { readonly byNatural?: Tensor } {
  const byNatural = values.flatMap((value) => value.byNatural ?? []);
  const energies = values.flatMap((value) => Object.entries(value.energies));
  return {
    energy: energies.reduce((sum, [, energy]) => sum + energy, 0),
    terms: Object.fromEntries(energies),
    gradient: sumOf(values.map((value) => value.gradient)),
    ...(byNatural.length > 0 && { byNatural: sumOf(byNatural) }),
  };
}

/** The step, relative to |p|, that balances the error of a central difference against rounding. */
const DIFFERENCE_STEP = 1e-6;

function differencedHessian(term: BoundTerm, at: Tensor, smoothing: number): HeldMap {
  const p = keep(at.clone());
  return {
    apply(direction) {
      const step = (DIFFERENCE_STEP * p.norm()) / (direction.norm() || 1);
      const gradient = (offset: number): Tensor => term.evaluate(p.add(direction.mul(offset)), smoothing).gradient;
      return gradient(step)
        .sub(gradient(-step))
        .div(2 * step);
    },
    dispose: () => p.dispose(),
  };
}

/** Makes one resource for each item, and frees those already made if one fails. */
function acquireAll<Item, Resource>(items: readonly Item[], acquire: (item: Item) => Resource): Resource[] {
  const acquired: Resource[] = [];
  try {
    for (const item of items) acquired.push(scope(() => acquire(item)));
    return acquired;
  } catch (error) {
    dispose(acquired);
    throw error;
  }
}

/** Does all the work that depends on the geometry alone. Dispose of the result when done. */
export function bindEnergy(molecule: Molecule, options: EnergyOptions = {}, profiler?: Profiler): BoundEnergy {
  const { terms, onGrid, analytic } = resolveFunctional(options.functional ?? DEFAULT_FUNCTIONAL, options);
  checkSurroundings(molecule, options);
  const warnings = terms.flatMap((term) => term.check?.(molecule, { forces: options.forces }) ?? []);
  if (analytic) warnings.unshift(ANALYTIC_WARNING);
  const basis = options.basis ?? terms.find((term) => term.basis)?.basis;
  const operators = options.operators ?? terms.some((term) => term.scalesLinearly);
  const system = createSystem(molecule, { ...options, basis, operators }, profiler);
  let bound: BoundTerm[];
  try {
    bound = acquireAll(terms, (term) => keep(term.bind(system)));
  } catch (error) {
    system.dispose();
    throw error;
  }
  const timed = <Result>(phase: string, work: () => Result): Result =>
    system.profiler.measure(phase, () => scope(work));
  const summed: BoundEnergy["evaluateSplit"] = (p, smoothing, natural) =>
    timed("energy", () => {
      if (p.rank !== 1 || p.size !== system.basis.size) {
        throw new ShapeError(`the basis has ${system.basis.size} functions, the coefficients ${formatShape(p.shape)}`);
      }
      return addValues(bound.map((term) => evaluateSplit(term, p, smoothing, natural)));
    });

  function requireForces(): void {
    const lacking = terms.find((_, k) => !bound[k].forces);
    if (lacking)
      throw new InputError(`the term ${quoted(lacking.name)} gives no forces: its bound term has no "forces" method`);
  }
  function forcesOf(k: number, p: Tensor, smoothing: number): Tensor {
    const forces = bound[k].forces?.(p, smoothing);
    if (forces && sameShape(forces.shape, [molecule.atoms.length, 3])) return forces.to(nativeDevice);
    throw new ShapeError(`the forces of the term ${quoted(terms[k].name)} must have the shape [atoms, 3]`);
  }
  function hessianOf(some: readonly BoundTerm[], p: Tensor, smoothing: number): HeldMap {
    const maps = timed("hessian", () =>
      acquireAll(some, (term) => term.hessian?.(p, smoothing) ?? differencedHessian(term, p, smoothing)),
    );
    return {
      apply: (direction) => timed("hessian", () => sumOf(maps.map((map) => map.apply(direction)))),
      dispose: () => dispose(maps),
    };
  }

  function inCoordinatesOf(owner: BoundTerm, own: TermCoordinates): EnergyInCoordinates {
    const others = bound.filter((term) => term !== owner);
    return {
      size: own.size,
      evaluate: (y, smoothing) =>
        timed("energy", () => {
          const p = own.coefficients(y);
          const sum = addValues(
            bound.map((term) => (term === owner ? own.evaluate(y, p) : term.evaluate(p, smoothing))),
          );
          return { ...sum, coefficients: p, gradient: own.pullBack(sum.gradient).add(y) };
        }),
      hessian(p, smoothing) {
        const map = hessianOf(others, p, smoothing);
        return { ...map, apply: (dy) => scope(() => own.pullBack(map.apply(own.direction(dy))).add(dy)) };
      },
      forces: (y, smoothing = DEFAULT_SMOOTHING) =>
        timed("forces", () => {
          const p = own.coefficients(y);
          const { gradient } = addValues(others.map((term) => term.evaluate(p, smoothing)));
          const rest = [...bound.keys()].filter(
            (k) => bound[k] !== owner && terms[k] !== hartree && terms[k] !== nuclei,
          );
          return sumOf([own.forces(y, gradient), ...rest.map((k) => forcesOf(k, p, smoothing))]);
        }),
    };
  }
  const owner = bound.find((term) => term.coordinates);
  const judge = bound.find((term) => term.assessment);
  const doubtsOf = (assessment?: Assessment) => ({
    assessment,
    warnings: [...warnings, ...(assessment?.warnings ?? [])],
  });

  return {
    inCoordinates: owner?.coordinates && inCoordinatesOf(owner, owner.coordinates),
    ...doubtsOf(judge?.assessment),
    doubtsAt: (p, y) => doubtsOf(judge?.assessAt?.(p, judge === owner ? y : undefined) ?? judge?.assessment),
    requireForces,
    forces(p, smoothing = DEFAULT_SMOOTHING) {
      requireForces();
      return timed("forces", () => sumOf(bound.map((_, k) => forcesOf(k, p, smoothing))));
    },
    system,
    onGrid,
    hasHessian: bound.every((term) => term.hessian),
    evaluate: (p, smoothing = DEFAULT_SMOOTHING) => summed(p, smoothing),
    evaluateSplit: summed,
    hessian: (p, smoothing = DEFAULT_SMOOTHING) => hessianOf(bound, p, smoothing),
    roughHessian: (p, smoothing = DEFAULT_SMOOTHING) =>
      scope(() => sumOf(bound.flatMap((term) => term.roughHessian?.(p, smoothing) ?? [])).clone()),
    dispose: () => dispose([bound, system]),
  };
}
