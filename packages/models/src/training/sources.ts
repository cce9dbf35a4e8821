import { createHash } from "node:crypto";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { DEFAULT_ORBITAL_BASIS } from "@rhokit/chem";
import { type BasisInfo, createBasisInfo, type Dataset, openDataset, readLabelHeader, readSplit } from "@rhokit/data";
import { InputError, quoted } from "@rhokit/runtime";
import {
  functionalOf,
  type Method,
  outsideTraining,
  sameMethod,
  type TrainingDescription,
} from "../domain/description.js";
import type { StartOptions } from "./options.js";

/** The label files of one or more datasets. */
export interface Sources extends Method {
  readonly name: string;
  readonly training: readonly string[];
  readonly validation: readonly string[];
  /** The density basis for H, C, N, O and F, and for all other elements of the training files. */
  readonly basisInfo: BasisInfo;
  /** Of the names of the training files, so that a dataset may be moved. */
  readonly hash: string;
}

/** Whether two density bases have the same functions for the elements that both cover. */
export function basesAgree({ basisSet: a }: BasisInfo, { basisSet: b }: BasisInfo): boolean {
  return Object.entries(a.elements).every(([symbol, shells]) =>
    isDeepStrictEqual(shells, b.elements[symbol] ?? shells),
  );
}

const pathsOf = ({ files }: Dataset): string[] => files.map((file) => file.path);

/** Reads the files' headers, for their elements, and throws if labels of two methods were copied together. */
async function elementsOf(files: readonly string[], xc: string): Promise<Set<number>> {
  const elements = new Set<number>();
  const refuse = (method: string, file: string): InputError =>
    new InputError(`these labels are from ${method}, but their dataset is ${xc}`, { file });
  // Labels from wavefunctions name their method, and those of an SCF name none.
  let hasNamed = false;
  let unnamed: string | undefined;
  for (const file of files) {
    const { molecule, attributes } = await readLabelHeader(file);
    for (const atom of molecule.atoms) elements.add(atom.atomicNumber);
    const method = attributes?.method;
    if (typeof method !== "string") unnamed ??= file;
    else if (sameMethod({ xc: method }, { xc })) hasNamed = true;
    else throw refuse(method, file);
  }
  if (hasNamed && unnamed && !functionalOf(xc)) throw refuse("a Kohn-Sham calculation", unnamed);
  return elements;
}

/** A split does not list elements, so a dataset that is opened by one has only the usual five. */
export async function basisWith(
  found: ReadonlySet<number>,
  folder: string,
  { basisInfo }: Dataset,
): Promise<BasisInfo> {
  const usual = basisInfo.atomicNumbers;
  const others = [...found].filter((z) => !usual.includes(z)).sort((a, b) => a - b);
  if (others.length === 0) return basisInfo;
  const elements = [...usual, ...others];
  return (await openDataset(folder, { split: "val", elements, onWarning: () => undefined })).basisInfo;
}

async function openSource(folder: string, onWarning: StartOptions["onWarning"]) {
  const hasSplit = (await readSplit(folder)) !== undefined;
  const dataset = await openDataset(folder, { split: hasSplit ? "train" : undefined, onWarning });
  const { info } = dataset;
  const xc = info?.kohn_sham.xc ?? "PBE";
  const elements = await elementsOf(pathsOf(dataset), xc);
  return {
    folder,
    name: info?.dataset?.name ?? path.basename(path.resolve(folder)),
    xc,
    orbitalBasis: info?.kohn_sham.basis,
    training: pathsOf(dataset),
    validation: hasSplit ? pathsOf(await openDataset(folder, { split: "val", basis: dataset.basisInfo })) : [],
    basisInfo: hasSplit ? await basisWith(elements, folder, dataset) : dataset.basisInfo,
  };
}

/** Each dataset gives its `train` and `val` splits, or all its labels for training if it has no split. */
export async function openSources(
  folders: string | readonly string[],
  onWarning: StartOptions["onWarning"],
): Promise<Sources> {
  const sources: Awaited<ReturnType<typeof openSource>>[] = [];
  for (const folder of [folders].flat()) sources.push(await openSource(folder, onWarning));
  const [first] = sources;
  const training = sources.flatMap((source) => source.training);
  if (training.length === 0) throw new InputError("there are no molecules to train on", { file: first?.folder });
  const method = ({ xc, orbitalBasis = DEFAULT_ORBITAL_BASIS }: Method): string => `${xc} in ${orbitalBasis}`;
  for (const [index, source] of sources.entries()) {
    const location = { file: source.folder };
    if (sources.slice(0, index).some(({ folder }) => path.resolve(folder) === path.resolve(source.folder))) {
      throw new InputError("the dataset is given twice", location);
    }
    if (index > 0 && !sameMethod(first, source)) {
      throw new InputError(
        `its labels are ${method(source)}, but those of ${first.folder} are ${method(first)}`,
        location,
      );
    }
    const other = sources.find(({ basisInfo }) => !basesAgree(basisInfo, source.basisInfo));
    if (other) {
      throw new InputError(
        `its density basis ${quoted(source.basisInfo.basisSet.name)} differs from that of ${other.folder}`,
        location,
      );
    }
  }
  const shells = Object.assign({}, ...sources.map(({ basisInfo }) => basisInfo.basisSet.elements));
  const names = training.map((file) => path.basename(file)).sort();
  return {
    name: sources.map(({ name }) => name).join(" + "),
    xc: first.xc,
    orbitalBasis: first.orbitalBasis,
    training,
    validation: sources.flatMap((source) => source.validation),
    basisInfo: createBasisInfo({ name: first.basisInfo.basisSet.name, elements: shells }, Object.keys(shells)),
    hash: createHash("sha256").update(names.join("/")).digest("hex"),
  };
}

/** The files of the molecules that the model would not refuse. */
export async function withinTraining(
  files: readonly string[],
  training: TrainingDescription,
  onWarning: StartOptions["onWarning"],
): Promise<string[]> {
  const usable: string[] = [];
  for (const file of files) {
    const fault = outsideTraining(training, (await readLabelHeader(file)).molecule);
    if (fault) onWarning?.(`${file} is left out of the validation: the model is trained on ${fault}`);
    else usable.push(file);
  }
  return usable;
}
