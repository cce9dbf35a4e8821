import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import path from "node:path";
import { LIMITS, readBytes, readConfig, readText, writeFileAtomic } from "@rhokit/formats";
import { InputError, Random } from "@rhokit/runtime";
import { z } from "zod";
import { type LabelHeader, readLabelHeader } from "../labels/read.js";
import { readGroups } from "./groups.js";
import { labelFolderName, listLabelFiles } from "./layout.js";
import { pickle } from "./pickle.js";
import {
  formatSplit,
  parseSplitQuickly,
  SPLIT_NAMES,
  type SplitName,
  type SplitRow,
  type StoredSplit,
} from "./split-text.js";

export { SPLIT_NAMES, type SplitName };

export interface SplitEntry {
  /** The name of the dataset's folder. */
  readonly dataset: string;
  /** The name of the label file. */
  readonly file: string;
  readonly steps: number;
}

export type Split = Readonly<Record<SplitName, readonly SplitEntry[]>>;

export interface SplitOptions {
  readonly seed?: number;
  /** The shares of the molecules, 0.1 each by default. Training gets the rest. */
  readonly val?: number;
  readonly test?: number;
}

const NO_PATH = /^(?!\.\.?$)[^/\\]+$/;
const plainName = z.string().regex(NO_PATH, "a name is needed here, not a path");
const entries = z.array(z.tuple([plainName, plainName, z.int().min(1)])).nullish();
const splitSchema = z.object({ sizes: z.unknown().optional(), train: entries, val: entries, test: entries });

const splitFile = (folder: string): string => path.join(folder, "split.yaml");

function byPart<Value>(value: (name: SplitName) => Value): Record<SplitName, Value> {
  return { train: value("train"), val: value("val"), test: value("test") };
}

type Rows = Partial<Record<SplitName, readonly SplitRow[] | null>>;

async function readRows(file: string): Promise<Rows> {
  const quick = await parseSplitQuickly(await readText(file, { maxBytes: LIMITS.configBytes }));
  const hasNames = (rows: readonly SplitRow[]) => rows.every((row) => NO_PATH.test(row[0]) && NO_PATH.test(row[1]));
  const stored: Rows = quick && Object.values(quick).every(hasNames) ? quick : await readConfig(file, splitSchema);
  if (SPLIT_NAMES.every((name) => !stored[name])) throw new InputError("it has none of train, val and test", { file });
  const seen = new Map<string, SplitName>();
  for (const name of SPLIT_NAMES) {
    for (const [dataset, label] of stored[name] ?? []) {
      const key = `${dataset}/${label}`;
      if (seen.has(key)) throw new InputError(`${label} is listed in ${seen.get(key)} and again in ${name}`, { file });
      seen.set(key, name);
    }
  }
  return stored;
}

/** A smaller file is quick to read again, and could be rewritten within one tick of the file system's clock. */
const SMALLEST_REMEMBERED = 2 ** 16;
/** The last large split that was read, since a training run asks for it several times. */
let remembered: { readonly version: string; readonly rows: Rows } | undefined;

async function currentRows(file: string): Promise<Rows> {
  const status = await stat(file).catch(() => undefined);
  if (!status || status.size < SMALLEST_REMEMBERED) return readRows(file);
  const version = [status.dev, status.ino, status.size, status.mtimeMs, status.ctimeMs].join();
  if (remembered?.version !== version) remembered = { version, rows: await readRows(file) };
  return remembered.rows;
}

/** Reads a dataset folder's `split.yaml`; undefined if it has none. `split.pkl` is never unpickled. */
export async function readSplit(folder: string): Promise<Split | undefined> {
  if (!existsSync(splitFile(folder))) return undefined;
  const rows = await currentRows(splitFile(folder));
  return byPart((name) => (rows[name] ?? []).map(([dataset, file, steps]) => ({ dataset, file, steps })));
}

function storedForm(split: Split): StoredSplit {
  return {
    sizes: byPart((name) => split[name].reduce((sum, { steps }) => sum + steps, 0)),
    ...byPart((name) => split[name].map(({ dataset, file, steps }): SplitRow => [dataset, file, steps])),
  };
}

/** Brings `split.pkl`, which mldft's scripts read, up to date. */
export async function writeSplitPickle(folder: string, split: Split): Promise<void> {
  const file = path.join(folder, "split.pkl");
  const bytes = pickle({ ...storedForm(split) });
  const present = await readBytes(file).catch(() => undefined);
  if (!present || Buffer.compare(present, bytes) !== 0) await writeFileAtomic(file, bytes);
}

/** Writes `split.yaml`, and the same as `split.pkl`. */
export async function writeSplit(folder: string, split: Split): Promise<void> {
  await writeFileAtomic(splitFile(folder), formatSplit(storedForm(split)));
  await writeSplitPickle(folder, split);
}

/**
 * Deals entries to the three parts; those of one `group` (by default, one file) stay together. Each group draws its
 * place from the seed and its own name, so the order of the entries does not matter, and few move when more arrive.
 */
export function splitEntries(
  all: readonly (SplitEntry & { readonly group?: string })[],
  { seed = 0, val = 0.1, test = 0.1 }: SplitOptions = {},
): Split {
  if (!(val >= 0 && test >= 0 && val + test <= 1)) {
    throw new InputError(`the shares val = ${val} and test = ${test} must not be negative, nor add up to more than 1`);
  }
  const groupOf = (entry: (typeof all)[number]) => entry.group ?? entry.file;
  const draws = [...new Set(all.map(groupOf))]
    .map((group) => ({ group, draw: new Random("split", seed, group).uniform() }))
    .sort((a, b) => a.draw - b.draw);
  const [testEnd, valEnd] = [test, test + val].map((share) => Math.round(share * draws.length));
  const parts = new Map(draws.map(({ group }, k) => [group, k < testEnd ? "test" : k < valEnd ? "val" : "train"]));
  const sorted = all.toSorted((a, b) => (`${a.dataset}/${a.file}` < `${b.dataset}/${b.file}` ? -1 : 1));
  return byPart((name) =>
    sorted.flatMap((entry) =>
      parts.get(groupOf(entry)) === name ? { dataset: entry.dataset, file: entry.file, steps: entry.steps } : [],
    ),
  );
}

type Grouping = { readonly groupBy?: (header: LabelHeader) => string };

/**
 * Gives a function that splits the files which are then in a dataset's `labels/`, as `createSplit` does. It opens each
 * file only once, so that it can keep up with jobs that add more.
 */
export function splitter(folder: string, options: SplitOptions & Grouping = {}): () => Promise<Split> {
  const dataset = path.basename(path.resolve(folder));
  const known = new Map<string, SplitEntry & { readonly group: string }>();
  return async () => {
    const files = await listLabelFiles(path.join(folder, labelFolderName()));
    const groups = await readGroups(folder);
    const { groupBy = ({ molecule }: LabelHeader) => groups.get(molecule.id) ?? molecule.id } = options;
    for (const file of files.filter((file) => !known.has(file))) {
      const header = await readLabelHeader(file);
      known.set(file, { dataset, file: path.basename(file), steps: header.steps, group: groupBy(header) });
    }
    return splitEntries(
      files.flatMap((file) => known.get(file) ?? []),
      options,
    );
  };
}

/**
 * A seeded split of the files in a dataset's `labels/`. Files with one `groupBy` stay together: by default, those with
 * one group in `groups.json`, or else with one molecule id.
 */
export function createSplit(folder: string, options: SplitOptions & Grouping = {}): Promise<Split> {
  return splitter(folder, options)();
}
