import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import path from "node:path";
import { elementSymbol, type Molecule } from "@rhokit/chem";
import { InputError, quoted, Random } from "@rhokit/runtime";
import { sameMethod } from "../../domain/description.js";
import { bondingOf, mergeBonding, widenBonding } from "../../domain/table.js";
import { MODEL_FILE } from "../../metadata.js";
import { basesAgree, openSources, type Sources } from "../../training/sources.js";
import { atomicBasis } from "../atomic-basis.js";
import type { ResponseModel } from "../model.js";
import { initialWeights } from "../network.js";
import type { ResponseParts } from "../parts.js";
import { type NetworkSettings, networkSettingsSchema, settled } from "../settings.js";
import { withSamples } from "./batches.js";
import { type Example, readExample, responseCount } from "./examples.js";
import { rehearsalExamples } from "./rehearsal.js";
import { meanAtoms, referenceEnergies } from "./start.js";
import {
  checkpointIn,
  type ResponseEpoch,
  type RunSettings,
  type RunState,
  readRun,
  runSettingsSchema,
} from "./state.js";
import { type RoughLabel, roughTargets, targetOf } from "./targets.js";

export interface ResponseTrainOptions extends Partial<RunSettings>, Partial<NetworkSettings> {
  /** The run's folder. It gets `model.safetensors`, `checkpoint.safetensors` and `metrics.jsonl`. */
  readonly out: string;
  /** Train this model further, with its size and elements, in place of a new one. */
  readonly from?: ResponseModel;
  /**
   * Train on these in place of the datasets' labels, which then give only the elements and their atoms. The result is
   * no functional, but the start of a run on those labels, as its `from`.
   */
  readonly pretrainOn?: readonly RoughLabel[];
  /** Geometries on which the new model is to keep the answers of `from`. They need no labels. An epoch takes as many as there are labels. */
  readonly rehearse?: readonly Molecule[];
  /** Go on from the folder's checkpoint, if it has one. */
  readonly resume?: boolean;
  /** By default one for each thread, up to `parts`. The result does not depend on it. */
  readonly workers?: number;
  /** Is called when an epoch's files are written. Return "stop" to end the run there. */
  readonly onEpoch?: (record: ResponseEpoch) => unknown;
  readonly onWarning?: (message: string) => void;
  /** Ends the run at once. The checkpoint is that of the last whole epoch. */
  readonly signal?: AbortSignal;
}

/** The rate for a new model would undo what a trained one knows. */
const FURTHER_LEARNING_RATE = 5e-4;
/** So many labelled geometries end the warning about a kind of atom that a model had not learned. */
const FEWEST_TO_LEARN = 20;
const MOST_NAMED = 5;

async function readExamples(files: readonly string[], { basisInfo }: Sources): Promise<Example[]> {
  const counts = new Map<string, number>();
  const examples: Example[] = [];
  for (const file of files) {
    const dataset = path.dirname(path.dirname(file));
    counts.set(dataset, counts.get(dataset) ?? (await responseCount(dataset)));
    const example = await readExample(file, counts.get(dataset) ?? 0);
    // A held-out molecule may have an element that training never sees.
    const isKnown = example.molecule.atoms.every((atom) => basisInfo.atomicNumbers.includes(atom.atomicNumber));
    if (isKnown) examples.push(example);
  }
  return examples;
}

function firstModel(
  sources: Sources,
  examples: readonly Example[],
  options: ResponseTrainOptions,
  seed: number,
): ResponseParts {
  const { from } = options;
  const { basisInfo, name, xc, orbitalBasis } = sources;
  const elements = [
    ...new Set(examples.flatMap(({ molecule }) => molecule.atoms.map((atom) => atom.atomicNumber))),
  ].sort((a, b) => a - b);
  const seen = examples.map(({ molecule }) => bondingOf(molecule)).reduce(mergeBonding);
  const bonding = from ? widenBonding(from.training.bonding, seen) : seen;
  const training = { dataset: name, xc, orbitalBasis, molecules: examples.length, elements, bonding };
  if (!from) {
    if (!examples.some(({ responses }) => responses.length > 0)) {
      throw new InputError(
        "a new response model needs labels with response samples; generate them with --preset cheap",
      );
    }
    const settings = settled(networkSettingsSchema, options);
    const weights = initialWeights(settings, atomicBasis(basisInfo), new Random("weights", seed));
    const fitted = { atoms: meanAtoms(examples, basisInfo), reference: referenceEnergies(examples, basisInfo) };
    return { kind: "response", settings, basisInfo, weights, training, ...fitted };
  }
  const strangers = elements.filter((z) => !from.training.elements.includes(z)).map(elementSymbol);
  if (strangers.length > 0) throw new InputError(`the model does not know ${strangers.join(", ")}; train a new one`);
  if (!basesAgree(from.basisInfo, basisInfo))
    throw new InputError("the dataset's density basis differs from the model's");
  if (!sameMethod(from.training, sources))
    options.onWarning?.(`the model learned ${from.training.xc}, and from now on stands for ${xc} in ${orbitalBasis}`);
  const unlearned = from.training.unlearned?.filter((kind) => (seen.atoms[kind]?.[2] ?? 0) < FEWEST_TO_LEARN);
  return { ...from, training: { ...training, elements: from.training.elements, unlearned } };
}

/** What a resumed run must have in common with its checkpoint. */
function nameOfData({ hash }: Sources, { pretrainOn, rehearse }: ResponseTrainOptions): string {
  if (pretrainOn) return `${pretrainOn.length} rough labels`;
  if (!rehearse) return hash;
  const geometries = createHash("sha256");
  for (const { atoms, charge } of rehearse) geometries.update(JSON.stringify([atoms, charge]));
  return `${hash} ${geometries.digest("hex")}`;
}

function rehearsed({ from, rehearse, pretrainOn, onWarning }: ResponseTrainOptions): Example[] {
  if (!rehearse) return [];
  if (pretrainOn) throw new InputError("a run cannot both pretrain and rehearse");
  if (!from?.calibration)
    throw new InputError(
      "to rehearse, start --from a response model that has an estimate of its error, such as general",
    );
  const examples = rehearsalExamples(from, rehearse);
  const kept = new Set(examples.map(({ molecule }) => molecule));
  const left = rehearse.filter((molecule) => !kept.has(molecule)).map(({ id }) => quoted(id));
  if (left.length > 0) {
    const names = [...left.slice(0, MOST_NAMED), ...(left.length > MOST_NAMED ? ["..."] : [])].join(", ");
    onWarning?.(
      `${left.length} of ${rehearse.length} geometries are not rehearsed, since the model warns of them: ${names}`,
    );
  }
  return examples;
}

async function startOf(
  sources: Sources,
  examples: readonly Example[],
  options: ResponseTrainOptions,
): Promise<RunState> {
  const file = checkpointIn(options.out);
  if (existsSync(file) ? !options.resume : existsSync(path.join(options.out, MODEL_FILE))) {
    throw new InputError("a run is already here; continue it with --resume, or choose another --out", {
      file: options.out,
    });
  }
  const data = nameOfData(sources, options);
  const resumed = existsSync(file) ? await readRun(options.out) : undefined;
  const learningRate = options.learningRate ?? (options.from?.calibration && FURTHER_LEARNING_RATE);
  const settings = resumed?.settings ?? settled(runSettingsSchema, { ...options, learningRate });
  const model = resumed?.model ?? firstModel(sources, examples, options, settings.seed);
  for (const [key, value] of Object.entries({ ...settings, ...model.settings })) {
    if ((options[key as keyof RunSettings] ?? value) === value) continue;
    throw new InputError(
      resumed
        ? `the run cannot go on as something else: it has ${key} ${value}`
        : `a model that is trained further keeps its shape: it has ${key} ${value}`,
    );
  }
  if (resumed && resumed.data !== data)
    throw new InputError("the run cannot go on with other training molecules", { file });
  return resumed ?? { model, settings, data, steps: 0, epochs: [] };
}

/** The first state of a run, and its molecules to train on, to rehearse and to validate on. */
export async function prepare(datasets: string | readonly string[], options: ResponseTrainOptions) {
  const sources = await openSources(datasets, options.onWarning);
  const examples = await readExamples(sources.training, sources);
  const state = await startOf(sources, examples, options);
  const { model } = state;
  const rehearsal = rehearsed(options).map((example) => targetOf(example, model));
  if (options.pretrainOn) return { state, training: roughTargets(options.pretrainOn, model), rehearsal, held: [] };
  const isKnown = ({ molecule }: Example): boolean =>
    molecule.atoms.every((atom) => model.training.elements.includes(atom.atomicNumber));
  const held = await readExamples(sources.validation, { ...sources, basisInfo: model.basisInfo });
  const random = new Random("validation");
  return {
    state,
    training: examples.map((example) => targetOf(example, model)),
    rehearsal,
    held: held.filter(isKnown).map((example) => withSamples(targetOf(example, model), random)),
  };
}
