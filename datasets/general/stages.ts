// How `general` is made. Each stage adds labels, and trains the model of the stage before on all of them.
import type { Mixture } from "./geometries.js";
import { broad, FAMILIAR, organic, TINY, wide } from "./mixtures.js";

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
  /** The model of the stage before takes `steps` steps from each of so many starts. */
  readonly exploration?: { readonly starts: number; readonly heavyAtoms: number; readonly steps: number };
  readonly epochs: number;
  readonly learningRate: number;
}

const organicRounds = (sizes: readonly number[]): Stage["rounds"] =>
  sizes.map((heavyAtoms) => ({ count: 200, mixture: organic(heavyAtoms), responses: 3 }));

export const STAGES: readonly Stage[] = [
  {
    rounds: [
      ...[5, 5, 7, 6, 7].map((heavyAtoms) => ({ count: 200, mixture: broad(heavyAtoms), responses: 9 })),
      { count: 100, mixture: broad(8), responses: 9 },
      { count: 300, mixture: TINY, responses: 9 },
    ],
    tightBinding: Array.from({ length: 19 }, (_, k) => ({ count: 2000, mixture: wide([9, 12, 16, 10, 22][k % 5]) })),
    epochs: 6,
    learningRate: 4e-3,
  },
  { rounds: organicRounds([9, 11, 9, 9, 11, 9, 9]), epochs: 14, learningRate: 2.5e-3 },
  {
    rounds: [{ count: 220, mixture: FAMILIAR, responses: 3 }],
    exploration: { starts: 36, heavyAtoms: 8, steps: 30 },
    epochs: 38,
    learningRate: 1.6e-3,
  },
];
