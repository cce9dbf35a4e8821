import type { Orbitals } from "@rhokit/scf";
import { isHeld } from "../ensemble.js";

/** At this regularization the levels are still held by the guide's tail. */
export const ANCHOR_REG = 1e-3;
/** In hartree. A larger drift is worth a warning. */
const DOUBTFUL_DRIFT = 0.15;

interface Levels {
  readonly reg: number;
  readonly homo: number;
  readonly orbitals: readonly Orbitals[];
}

/** How far the highest occupied level lies from that of `anchor`, for the spin in which that is furthest. */
export function driftFrom(anchor: Levels, run: Levels): number {
  const highest = ({ energies, occupations }: Orbitals): number =>
    energies.data()[occupations.data().findLastIndex(isHeld)] ?? 0;
  return Math.max(...run.orbitals.map((own, spin) => Math.abs(highest(own) - highest(anchor.orbitals[spin]))));
}

export function driftWarnings(anchor: Levels, chosen: Levels): string[] {
  const drift = driftFrom(anchor, chosen);
  if (drift <= DOUBTFUL_DRIFT) return [];
  return [
    `the basis leaves a constant in the potential open: the levels lie ${drift.toFixed(2)} hartree from those at reg ${anchor.reg.toExponential(0)}, where the HOMO is ${anchor.homo.toFixed(3)}. A larger basis, or Ou-Carter, fixes it better`,
  ];
}
