// How `general` is made. Each stage adds labels, and trains the model of the stage before on all of them.
import type { Mixture } from "./geometries.js";
import { broad, built, crowded, FAMILIAR, organic, SOFT, TINY, wide } from "./mixtures.js";

export const NETWORK = { channels: 48, layers: 3 };

interface Draw {
  readonly count: number;
  readonly mixture: Mixture;
}

export interface Stage {
  /** Geometries to label, each with so many response samples. The first three samples are uniform fields. */
  readonly rounds: readonly (Draw & { readonly responses: number })[];
  /** If there are any, the stage trains on GFN2-xTB's labels of these geometries alone. */
  readonly tightBinding?: readonly Draw[];
  readonly epochs: number;
  readonly learningRate: number;
}

const rounds = (mixture: (heavyAtoms: number) => Mixture, sizes: readonly number[], responses: number) =>
  sizes.map((heavyAtoms) => ({ count: 200, mixture: mixture(heavyAtoms), responses }));
const roughRounds = (length: number): Draw[] =>
  Array.from({ length }, (_, k) => ({ count: 2000, mixture: wide([9, 12, 16, 10, 22][k % 5]) }));

export const STAGES: readonly Stage[] = [
  {
    rounds: [
      ...rounds(broad, [5, 5, 7, 6, 7], 9),
      { count: 100, mixture: broad(8), responses: 9 },
      { count: 300, mixture: TINY, responses: 9 },
    ],
    tightBinding: roughRounds(19),
    epochs: 6,
    learningRate: 4e-3,
  },
  {
    rounds: [],
    tightBinding: [
      ...roughRounds(24),
      ...[12, 16, 22, 16, 12, 16].map((most) => ({ count: 2000, mixture: built(most) })),
    ],
    epochs: 7,
    learningRate: 2e-3,
  },
  {
    rounds: [
      ...rounds(organic, [9, 11, 9, 9, 11, 9, 9], 3),
      { count: 220, mixture: FAMILIAR, responses: 3 },
      ...rounds(crowded, [10, 13, 10, 13], 3),
      { count: 240, mixture: SOFT, responses: 3 },
      ...rounds(built, [10, 12], 3),
      ...rounds(crowded, [10], 3),
    ],
    epochs: 90,
    learningRate: 1.6e-3,
  },
];
