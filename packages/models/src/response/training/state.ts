import path from "node:path";
import { writeFileAtomic } from "@rhokit/formats";
import { atLocation } from "@rhokit/runtime";
import type { Tensor } from "@rhokit/tensor";
import { z } from "zod";
import { MODEL_FILE, parseMetadata } from "../../metadata.js";
import { readSafetensors, writeSafetensors } from "../../safetensors.js";
import { decodeResponseModel, encodeResponseModel } from "../file.js";
import type { ResponseParts } from "../parts.js";

/** All that decides a run, apart from its data and its network. */
export const runSettingsSchema = z.object({
  seed: z.int().default(0),
  epochs: z.int().min(1).default(100),
  validateEvery: z.int().min(1).default(1),
  /** A batch has `parts` parts of up to `partAtoms` atoms. Workers take whole parts. */
  parts: z.int().min(1).default(2),
  partAtoms: z.int().min(1).default(60),
  /** The peak of the schedule. */
  learningRate: z.number().positive().default(4e-3),
  weightDecay: z.number().min(0).default(0.03),
});
export type RunSettings = z.output<typeof runSettingsSchema>;

const figuresSchema = z.object({
  loss: z.number(),
  energyError: z.number(),
  forceError: z.number(),
  densityError: z.number(),
  dipoleError: z.number(),
  responseError: z.number(),
  polarizationError: z.number(),
  chargeError: z.number(),
});
const epochSchema = figuresSchema.extend({
  epoch: z.int(),
  learningRate: z.number(),
  validation: figuresSchema.optional(),
  seconds: z.number(),
});

/** Means over molecules, in atomic units; the loss is that of an atom. */
export type Figures = z.infer<typeof figuresSchema>;
/** One line of `metrics.jsonl`. */
export type ResponseEpoch = z.infer<typeof epochSchema>;

const progressSchema = z.object({
  settings: runSettingsSchema,
  data: z.string(),
  steps: z.int(),
  epochs: z.array(epochSchema),
});

/** A run after a whole number of epochs. `data` is a hash of the names of the training files. */
export interface RunState extends z.infer<typeof progressSchema> {
  readonly model: ResponseParts;
  /** SOAP's state, over all weights in turn. Absent before the first epoch. */
  readonly optimizer?: { readonly moments: Tensor; readonly bases: Tensor };
}

export const checkpointIn = (folder: string): string => path.join(folder, "checkpoint.safetensors");

export async function saveRun(folder: string, { model, optimizer, ...progress }: RunState): Promise<void> {
  const { tensors, metadata } = encodeResponseModel(model);
  await writeSafetensors(checkpointIn(folder), {
    tensors: { ...tensors, ...(optimizer && { "soap/moments": optimizer.moments, "soap/bases": optimizer.bases }) },
    metadata: { ...metadata, checkpoint: JSON.stringify(progress) },
  });
  await writeSafetensors(path.join(folder, MODEL_FILE), encodeResponseModel(model));
  await writeFileAtomic(
    path.join(folder, "metrics.jsonl"),
    progress.epochs.map((record) => `${JSON.stringify(record)}\n`).join(""),
  );
}

export async function readRun(folder: string): Promise<RunState> {
  const file = checkpointIn(folder);
  const contents = await readSafetensors(file);
  return atLocation({ file }, () => ({
    model: decodeResponseModel(contents),
    ...parseMetadata(contents, "checkpoint", progressSchema),
    optimizer: { moments: contents.tensors["soap/moments"], bases: contents.tensors["soap/bases"] },
  }));
}
