import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import path from "node:path";
import {
  labelFolderName,
  listLabelFiles,
  readSplit,
  type Split,
  splitter,
  writeSplit,
  writeSplitPickle,
} from "@rhokit/data";
import { readBytes, writeFileAtomic } from "@rhokit/formats";
import { defaultLogger, quoted } from "@rhokit/runtime";
import { failureLines, failuresFile } from "./failures.js";
import { type Input, labelFileName } from "./inputs.js";

/**
 * Writes a summary of some state, and again for as long as other jobs change that state meanwhile. Whichever job writes
 * last has thus seen the final state, without any lock that a killed job could leave behind.
 */
async function writeUntilCurrent(state: () => Promise<string>, write: (state: string) => Promise<void>): Promise<void> {
  let written: string | undefined;
  for (let current = await state(); current !== written; current = await state()) {
    await write(current);
    written = current;
  }
}

/** Brings `failures.jsonl` up to date; without failures there is no such file. */
export function writeFailures(dataset: string): Promise<void> {
  const file = failuresFile(dataset);
  return writeUntilCurrent(
    () => failureLines(dataset),
    (lines) => (lines === "" ? rm(file, { force: true }) : writeFileAtomic(file, lines)),
  );
}

/** A group whose molecules are in more than one part. */
function dividedGroup(split: Split, inputs: readonly Input[]): string | undefined {
  const groups = new Map(inputs.map(({ name, molecule }) => [labelFileName(name), molecule?.group]));
  const parts = Object.values(split).map((entries) => new Set(entries.flatMap(({ file }) => groups.get(file) ?? [])));
  return parts.flatMap((part) => [...part]).find((group) => parts.filter((part) => part.has(group)).length > 1);
}

/** Brings `split.yaml` up to date with all label files. One that lists them all stays, for it may be the user's own. */
export function writeDatasetSplit(dataset: string, seed: number, inputs: readonly Input[]): Promise<void> {
  const names = async (): Promise<string> => {
    const files = await listLabelFiles(path.join(dataset, labelFolderName()));
    return files
      .map((file) => path.basename(file))
      .sort()
      .join("\n");
  };
  const currentSplit = splitter(dataset, { seed });
  let isOwn = false;
  return writeUntilCurrent(names, async (present) => {
    const file = path.join(dataset, "split.yaml");
    const existing = await readSplit(dataset).catch(() => undefined);
    const listed = Object.values(existing ?? {}).flatMap((entries) => entries.map((entry) => entry.file));
    if (existing && listed.sort().join("\n") === present) {
      const divided = dividedGroup(existing, inputs);
      if (divided) defaultLogger().warn(`${file} divides the group ${quoted(divided)}; remove it to get a new split`);
      return writeSplitPickle(dataset, existing);
    }
    if (!isOwn && existsSync(file))
      await writeFileAtomic(path.join(dataset, "split.previous.yaml"), await readBytes(file));
    await writeSplit(dataset, await currentSplit());
    isOwn = true;
  });
}
