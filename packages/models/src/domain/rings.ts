import type { Observation } from "./survey.js";

/** In atoms. A larger ring bends as a chain does. */
const LARGEST_RING = 8;

/** A test of whether an atom is in a ring of these bonds. */
export function ringTest(bonds: readonly Observation[]): (atom: number) => boolean {
  const bonded = new Map<number, number[]>();
  const partners = (atom: number): number[] => bonded.get(atom) ?? [];
  for (const { atoms } of bonds) {
    const [i, j] = atoms;
    bonded.set(i, [...partners(i), j]).set(j, [...partners(j), i]);
  }
  /** Whether a way leads from one partner of the atom to another, without passing it. */
  function closesRing(atom: number, start: number): boolean {
    const reached = new Set([start]);
    for (let size = 3; size <= LARGEST_RING; size++) {
      for (const next of [...reached].flatMap(partners)) if (next !== atom) reached.add(next);
    }
    return partners(atom).some((other) => other !== start && reached.has(other));
  }
  return (atom) => partners(atom).some((start) => closesRing(atom, start));
}
