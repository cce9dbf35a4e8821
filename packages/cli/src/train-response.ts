import path from "node:path";
import { readMolecules } from "@rhokit/formats";
import type { ResponseEpoch, ResponseTrainOptions } from "@rhokit/models";
import { InputError } from "@rhokit/runtime";
import type { ExitStatus } from "./exit-status.js";
import { kebab } from "./options.js";
import { prepareFolder } from "./output-files.js";
import { forceText } from "./table.js";
import type { Terminal } from "./terminal.js";

/** The flags of `train` that a response model has a use for. */
const FLAGS = [
  "out",
  "resume",
  "seed",
  "epochs",
  "validateEvery",
  "learningRate",
  "weightDecay",
  "channels",
  "layers",
  "cutoff",
  "workers",
] as const;
/** Those of every command, which are dealt with before it runs. */
const SHARED_FLAGS = ["json", "quiet", "threads"];

type Flags = Pick<ResponseTrainOptions, (typeof FLAGS)[number]> & {
  readonly device: string;
  /** A file of geometries. */
  readonly rehearse?: string;
};

function describe({ epoch, loss, validation, seconds }: ResponseEpoch): string {
  const held =
    validation &&
    `, validation ${validation.loss.toFixed(5)}, energies off by ${(1000 * validation.energyError).toFixed(2)} mHa, ` +
      `forces by ${forceText(validation.forceError)}`;
  return `epoch ${epoch}: loss ${loss.toFixed(5)}${held ?? ""}, ${seconds.toFixed(1)} s`;
}

/** What `train` does for a response model. */
export async function trainResponse(
  folders: readonly string[],
  { device, rehearse: file, ...flags }: Flags,
  { from, signal }: Pick<ResponseTrainOptions, "from" | "signal">,
  terminal: Terminal,
): Promise<ExitStatus> {
  const [foreign] =
    Object.entries(flags).find(([key, value]) => value !== undefined && ![...FLAGS, ...SHARED_FLAGS].includes(key)) ??
    [];
  if (foreign) throw new InputError(`--${kebab(foreign)} does not apply to a response model`);
  if (device === "tensorflow") throw new InputError("a response model trains on the native device only");
  const rehearse = file === undefined ? undefined : await readMolecules(file);
  await prepareFolder(flags.out);
  const { trainResponseModel } = await import("@rhokit/models");
  const { finished } = await trainResponseModel(folders, {
    ...flags,
    from,
    rehearse,
    signal,
    onWarning: terminal.warn,
    onEpoch: (record) => terminal.result(record, describe(record)),
  });
  if (finished) terminal.log(`the model is ${path.join(flags.out, "model.safetensors")}`);
  else terminal.warn("interrupted; the same command with --resume goes on");
  return finished ? 0 : 1;
}
