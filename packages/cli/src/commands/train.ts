import path from "node:path";
import type { AnyModel, EpochRecord, TrainingResult } from "@rhokit/models";
import { InputError } from "@rhokit/runtime";
import { DEVICE_CHOICES } from "@rhokit/tensor";
import { z } from "zod";
import { ARCHITECTURE_OPTIONS, architectureOf } from "../architecture.js";
import { defineCommand } from "../command.js";
import { prepareFolder } from "../output-files.js";
import { forceText } from "../table.js";
import type { ProgressBar } from "../terminal.js";
import { trainResponse } from "../train-response.js";

const count = z.int().min(1).optional();
const share = z.number().min(0).optional();

/** None has a default here, since a resumed run brings its own. */
const OPTIONS = {
  out: { value: "RUN", help: "the folder for the model, its checkpoint and its metrics", schema: z.string().min(1) },
  resume: { help: "go on from the checkpoint in --out", schema: z.boolean().default(false) },
  from: {
    value: "MODEL",
    help: "train general, starter, a model file or a run further",
    schema: z.string().min(1).optional(),
  },
  rehearse: {
    value: "FILE",
    help: "geometries on which to keep the answers of the response model in --from",
    schema: z.string().min(1).optional(),
  },
  response: {
    help: "train a new response model, which scales linearly and has its own defaults (docs/response-models.md)",
    schema: z.boolean().default(false),
  },
  ...ARCHITECTURE_OPTIONS,
  seed: { value: "N", help: "for the first weights and the order of batches", schema: z.int().optional() },
  target: { value: "NAME", help: "what to learn", schema: z.enum(["kin_plus_xc", "kin", "kin_minus_apbe"]).optional() },
  transforms: {
    value: "NAME",
    help: "the basis that the network sees",
    schema: z.enum(["local_frames_global_symmetric_natrep", "local_frames_atomic_natrep"]).optional(),
  },
  baseline: {
    value: "NAME",
    help: "what is taken out of the energy first",
    schema: z.enum(["electrostatic", "none"]).optional(),
  },
  epochs: { value: "N", help: "passes over the molecules", schema: count },
  validateEvery: { value: "N", help: "epochs between validations", schema: count },
  patience: {
    value: "N",
    help: "stop after this many validations without a lower loss",
    schema: z.int().min(0).optional(),
  },
  batchSize: { value: "N", help: "molecules in a batch", schema: count },
  stepsPerMolecule: { value: "N", help: "SCF steps drawn besides the last", schema: count },
  optimizer: { value: "NAME", help: "how to descend", schema: z.enum(["adamw", "muon"]).optional() },
  learningRate: { value: "X", help: "AdamW's peak rate", schema: z.number().positive().optional() },
  weightDecay: { value: "X", help: "AdamW's decay", schema: share },
  averageDecay: {
    value: "X",
    help: "save a running mean of the weights, such as 0.99",
    schema: z.number().min(0).lt(1).optional(),
  },
  energyWeight: { value: "X", help: "in the loss", schema: share },
  gradientWeight: { value: "X", help: "in the loss", schema: share },
  potentialWeight: { value: "X", help: "in the loss", schema: share },
  guessWeight: { value: "X", help: "in the loss", schema: share },
  forceWeight: { value: "X", help: "in the loss; it needs labels with forces (0)", schema: share },
  channels: { value: "N", help: "the network's width", schema: count },
  layers: { value: "N", help: "its rounds of message passing", schema: count },
  cutoff: { value: "BOHR", help: "the reach of one round", schema: z.number().positive().optional() },
  cache: {
    value: "DIR",
    help: "for prepared examples, which runs can share (RUN/prepared)",
    schema: z.string().optional(),
  },
  workers: { value: "N", help: "threads that share each batch (one for each core)", schema: count },
  device: {
    value: "NAME",
    help: "auto is tensorflow where that loads",
    schema: z.enum(DEVICE_CHOICES).default("auto"),
  },
} as const;

function describe({ epoch, loss, validation, seconds }: EpochRecord): string {
  const held =
    validation &&
    `, validation ${validation.loss.toFixed(5)}, ground states off by ${(1000 * validation.groundEnergyError).toFixed(2)} mHa`;
  const forces = validation?.forceError === undefined ? "" : `, forces by ${forceText(validation.forceError)}`;
  return `epoch ${epoch}: loss ${loss.toFixed(5)}${held ?? ""}${forces}, ${seconds.toFixed(1)} s`;
}

function describeRun({ outcome, epochs, backend, best }: TrainingResult, out: string): string {
  const early = outcome === "stalled" ? `stopped after epoch ${epochs.length}, as the loss no longer fell; ` : "";
  const better = best && best.epoch < epochs.length ? `, and the best, of epoch ${best.epoch}, is ${best.file}` : "";
  return `${early}trained on the ${backend} backend; the model is ${path.join(out, "model.safetensors")}${better}`;
}

export const train = defineCommand({
  name: "train",
  summary: "train a density functional on one or more datasets",
  operands: ["<datasets...>", "the datasets' folders"],
  options: OPTIONS,
  libraryDefaults: async () => (await import("@rhokit/models")).trainingDefaults(),
  async run(folders, { from: source, response, ...flags }, { terminal, interruption }) {
    const { convexNetwork, isResponseModel, loadModel, trainModel } = await import("@rhokit/models");
    const { channels, layers, cutoff, architecture: file, rehearse, ...options } = flags;
    const isShaped = [channels, layers, cutoff].some((value) => value !== undefined);
    if (isShaped && file !== undefined) {
      throw new InputError("--channels, --layers and --cutoff shape the built-in network, and not an --architecture");
    }
    const own = await architectureOf(file);
    const from = source === undefined ? undefined : await loadModel<AnyModel>(source, { architecture: own });
    if (from && isResponseModel(from)) return trainResponse(folders, flags, { from, signal: interruption() }, terminal);
    if (from && response)
      throw new InputError("--response starts a new model, and this one is of another kind", { file: source });
    if (response) return trainResponse(folders, flags, { signal: interruption() }, terminal);
    if (rehearse !== undefined) throw new InputError("--rehearse needs a response model in --from, such as general");
    const architecture = isShaped ? convexNetwork({ channels, layers, cutoff }) : own;
    await prepareFolder(options.out);
    const signal = interruption();
    let shown: { phase: string; bar: ProgressBar } | undefined;
    const result = await trainModel(folders, {
      ...options,
      architecture,
      from,
      signal,
      onWarning: terminal.warn,
      onStart({ backend, workers, reason }) {
        // TensorFlow says itself what it runs on.
        if (backend === "tensorflow") return;
        const threads = workers > 1 ? ` with ${workers} workers` : "";
        terminal.log(`computing in float64 on the processor${threads}${reason ? `, because ${reason}` : ""}`);
      },
      onEpoch: (record) => terminal.result(record, describe(record)),
      onProgress(phase, done, total) {
        if (shown?.phase !== phase) {
          shown?.bar.stop();
          shown = { phase, bar: terminal.bar(phase, total) };
        }
        shown.bar.update(done);
      },
    })
      .catch((error) => {
        if (error !== signal.reason) throw error;
      })
      .finally(() => shown?.bar.stop());
    if (!result?.finished) terminal.warn("interrupted; the same command with --resume goes on");
    else terminal.log(describeRun(result, options.out));
    return result?.finished ? 0 : 1;
  },
});
