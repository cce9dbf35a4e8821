import type { Random } from "@rhokit/runtime";
import { RESPONSES_SHOWN } from "./density-errors.js";
import type { Target } from "./targets.js";

/** A part's first molecule is followed by those of the next so many that need about as many slots. */
const WINDOW = 256;

const atomsOf = ({ molecule }: Target): number => molecule.atoms.length;

/** Packs the widest molecules first, into parts of up to `atoms` atoms. A larger molecule starts a part of a multiple of that. */
export function inParts(targets: readonly Target[], atoms: number): Target[][] {
  const parts: Target[][] = [];
  for (let first = 0; first < targets.length; first += WINDOW) {
    const open: { batch: Target[]; room: number }[] = [];
    for (const target of targets.slice(first, first + WINDOW).sort((a, b) => b.width - a.width)) {
      const size = atomsOf(target);
      const part = open.find(({ room }) => room >= size) ?? { batch: [], room: Math.ceil(size / atoms) * atoms };
      if (part.batch.length === 0) open.push(part);
      part.batch.push(target);
      part.room -= size;
    }
    parts.push(...open.map(({ batch }) => batch));
  }
  return parts;
}

/** The molecule with as many of its response samples as are shown at a time. */
export const withSamples = (target: Target, random: Random): Target => ({
  ...target,
  responses: random.shuffled(target.responses).slice(0, RESPONSES_SHOWN),
});

/** One epoch's parts, in random order. */
export function drawParts(targets: readonly Target[], atoms: number, random: Random): Target[][] {
  const drawn = random.shuffled(targets).map((target) => withSamples(target, random));
  return random.shuffled(inParts(drawn, atoms));
}
