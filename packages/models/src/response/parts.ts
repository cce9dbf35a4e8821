import type { BasisInfo } from "@rhokit/data";
import type { Tensor } from "@rhokit/tensor";
import { z } from "zod";
import type { Weights } from "../architecture.js";
import { bondingSchema } from "../domain/table.js";
import type { NetworkSettings } from "./settings.js";

export const trainingSummarySchema = z.object({
  dataset: z.string(),
  xc: z.string(),
  orbitalBasis: z.string().optional(),
  molecules: z.int(),
  /** The elements that the labels had, which may be fewer than the basis covers. */
  elements: z.array(z.int()).readonly(),
  bonding: bondingSchema,
  /** Kinds of atom, such as "N:O,O", in whose molecules the model was found to be wrong. */
  unlearned: z.array(z.string()).readonly().optional(),
});

export const calibrationSchema = z.object({
  /** In hartree: the uncertainty of a molecule whose novelty is one. */
  scale: z.number(),
  /** An atom of a greater novelty is unfamiliar. */
  familiar: z.number(),
});

/** How a model judges its own error. */
export interface Calibration extends z.infer<typeof calibrationSchema> {
  /** [elements, features, features]. An atom's novelty is |W s|^2 for its last features s, and one on average in training. */
  readonly whitening: Tensor;
}

/** All that the file of a response model holds. */
export interface ResponseParts {
  readonly kind: "response";
  readonly settings: NetworkSettings;
  readonly basisInfo: BasisInfo;
  /** By function of `basisInfo`: the mean spherical density of each element, made neutral. */
  readonly atoms: readonly number[];
  /** By element, in hartree. */
  readonly reference: readonly number[];
  readonly weights: Weights<Tensor>;
  readonly training: z.infer<typeof trainingSummarySchema>;
  /** Absent while a run is unfinished, and if it had too little to validate on. */
  readonly calibration?: Calibration;
}
