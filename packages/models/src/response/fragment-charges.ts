import type { SlotGraph } from "./graph.js";

/** Whole charges for the fragments, which add up to each molecule's and are as near as that allows to `implied`. */
export function fragmentCharges(
  { molecules, moleculeOfFragment }: Pick<SlotGraph, "molecules" | "moleculeOfFragment">,
  implied: ArrayLike<number>,
): number[] {
  const charges = Array.from(implied, (charge) => (Number.isFinite(charge) ? Math.round(charge) : 0));
  molecules.forEach(({ charge }, molecule) => {
    const own = [...moleculeOfFragment.keys()].filter((fragment) => moleculeOfFragment[fragment] === molecule);
    const missing = own.reduce((rest, fragment) => rest - charges[fragment], charge);
    const sign = Math.sign(missing);
    const want = (fragment: number): number => sign * (implied[fragment] - charges[fragment]);
    for (let k = 0; k < Math.abs(missing); k++)
      charges[own.reduce((best, next) => (want(next) > want(best) ? next : best))] += sign;
  });
  return charges;
}
