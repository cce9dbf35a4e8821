import type { Profile } from "@rhokit/runtime";
import type { Molecule, Vector3 } from "./molecule.js";

/** The energy and the forces at one geometry. */
export interface SurfacePoint<State = unknown> {
  readonly molecule: Molecule;
  /** In hartree. */
  readonly energy: number;
  /** Minus the gradient of the energy, for each atom, in hartree per bohr. */
  readonly forces: readonly Vector3[];
  /** The sum of Z R less the first moment of the density, in atomic units, where the surface has a density. */
  readonly dipole?: Vector3;
  /** False if the electrons were not solved for; the energy and the forces then mean little. */
  readonly converged: boolean;
  /** Of the energy, in hartree, where the surface estimates its own error. */
  readonly uncertainty?: number;
  /** Reasons to distrust this point. */
  readonly warnings: readonly string[];
  /** The whole calculation, from which one at a nearby geometry can start. */
  readonly state: State;
  readonly profile?: Profile;
}

export interface SurfaceRequest<State = unknown> {
  /** Earlier points of the same molecule on this surface, oldest first. The electrons start from their extrapolation. */
  readonly previous?: readonly SurfacePoint<State>[];
  /** Aborting rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** A potential energy surface. It holds no state of its own, so one serves any number of molecules. */
export interface Surface<State = unknown> {
  /** What decides the energy, as JSON values. Results record it, and a run resumes only with the same. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** True if the energy changes when the whole molecule moves or turns, as in a field or among point charges. */
  readonly fixedInSpace?: boolean;
  evaluate(molecule: Molecule, request?: SurfaceRequest<State>): Promise<SurfacePoint<State>>;
}

/** The point that a calculation with forces stands for. */
export function surfacePoint<
  Result extends Omit<SurfacePoint, "state" | "forces"> & { readonly forces?: readonly Vector3[] },
>(result: Result): SurfacePoint<Result> {
  const { molecule, energy, forces, dipole, converged, uncertainty, warnings, profile } = result;
  if (!forces) throw new Error("a point of a surface needs forces");
  return { molecule, energy, forces, dipole, converged, uncertainty, warnings, profile, state: result };
}
