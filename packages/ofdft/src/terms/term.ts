import type { BasisSet, Molecule } from "@rhokit/chem";
import type { HeldMap } from "@rhokit/solvers";
import type { Formula, Tensor } from "@rhokit/tensor";
import type { System } from "../system.js";

/** Energies in hartree, by the name of their term. */
export type Energies = Readonly<Record<string, number>>;

export interface TermValue {
  readonly energies: Energies;
  /** With respect to the coefficients. */
  readonly gradient: Tensor;
}

/**
 * Variables y of a term's own choice, in which it is cheap and well conditioned. The density is an affine function of
 * them, with the right number of electrons for every y, and y = 0 is the start.
 */
export interface TermCoordinates {
  readonly size: number;
  coefficients(y: Tensor): Tensor;
  /** The change of p for a change of y, and the adjoint, which carries a gradient by p to y. */
  direction(dy: Tensor): Tensor;
  pullBack(gradient: Tensor): Tensor;
  /** The term at y, whose coefficients are p. It is y.y / 2 plus a function linear in p, which has the `gradient`. */
  evaluate(y: Tensor, p: Tensor): TermValue;
  /**
   * The term's share of the forces at fixed y, given the gradient by p of all the other terms. It includes the forces
   * of the Hartree term, the nuclei's attraction and their repulsion, since a learned term cancels most of those.
   */
  forces(y: Tensor, othersGradient: Tensor): Tensor;
}

/** How far a term trusts itself on one molecule. */
export interface Assessment {
  /** In hartree. Nine errors of the energy in ten are within twice this. */
  readonly uncertainty: number;
  /** The indices, from zero, of the atoms whose surroundings are unlike those that the term was trained on. */
  readonly unfamiliarAtoms: readonly number[];
  readonly warnings: readonly string[];
}

/**
 * A term bound to one molecule. Its methods are called inside a tensor scope, with the coefficients p of the plain
 * basis. `smoothing` is the width over which pointwise terms round off negative densities; others ignore it.
 */
export interface BoundTerm {
  evaluate(p: Tensor, smoothing: number): TermValue;
  /** Hessian-vector products. Without them Newton's method differences the gradient. */
  hessian?(p: Tensor, smoothing: number): HeldMap;
  /** The Hessian as a matrix, or something near it, for preconditioning. */
  roughHessian?(p: Tensor, smoothing: number): Tensor;
  /** Minus the derivative by the positions, as [atoms, 3], at fixed p. Without it the energy has no forces. */
  forces?(p: Tensor, smoothing: number): Tensor;
  /** A minimization moves these in place of the coefficients, unless it is given a `reparametrization`. */
  readonly coordinates?: TermCoordinates;
  readonly assessment?: Assessment;
  /** Replaces the `assessment` once the density is known. `y` is given if the minimization moved the `coordinates`. */
  assessAt?(p: Tensor, y?: Tensor): Assessment | undefined;
  dispose?(): void;
}

/** A part of the energy: a small description, which precomputes what it needs when bound to a molecule. */
export interface EnergyTerm {
  readonly name: string;
  /** The density basis that the term was made for. It becomes the default. */
  readonly basis?: BasisSet;
  /** The exchange-correlation functional that the term stands for, whose dispersion parameters suit it. */
  readonly xc?: string;
  /** The orbital basis of the Kohn-Sham calculations that the term stands for. */
  readonly orbitalBasis?: string;
  /** True if the term needs no matrix over the whole basis and has `coordinates`. J and S are then operators too. */
  readonly scalesLinearly?: boolean;
  /** Before any work is done: throws if the term does not apply to the molecule, and gives warnings if it may not. */
  check?(molecule: Molecule, request?: { readonly forces?: boolean }): readonly string[];
  bind(system: System): BoundTerm;
}

/** The density at a point, always positive, and sigma = |grad rho|^2. */
export interface LocalDensity {
  readonly rho: Formula;
  readonly sigma: Formula;
}

/** E = the integral of `energyDensity`. All such terms share one pass over the grid. */
export interface PointwiseTerm {
  readonly name: string;
  energyDensity(density: LocalDensity): Formula;
}

export type Term = EnergyTerm | PointwiseTerm;

export function isPointwise(term: Term): term is PointwiseTerm {
  return "energyDensity" in term;
}
