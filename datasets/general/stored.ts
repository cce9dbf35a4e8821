import { existsSync } from "node:fs";
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import path from "node:path";

/** The text of a file. If there is none yet, it is made and written whole. */
export async function storedText(file: string, make: () => string | Promise<string>): Promise<string> {
  if (!existsSync(file)) {
    const text = await make();
    await mkdir(path.dirname(file), { recursive: true });
    await writeFile(`${file}.tmp`, text);
    await rename(`${file}.tmp`, file);
  }
  return readFile(file, "utf8");
}

export const stored = async <Value>(file: string, make: () => Value | Promise<Value>): Promise<Value> =>
  JSON.parse(await storedText(file, async () => JSON.stringify(await make())));
