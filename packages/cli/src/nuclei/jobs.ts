import path from "node:path";
import { electronCount, formula, type Molecule } from "@rhokit/chem";
import type { RunRecord } from "@rhokit/dynamics";
import { type GeometryOptions, readMolecules, writeFileAtomic } from "@rhokit/formats";
import { InputError, type Logger } from "@rhokit/runtime";
import type { Context } from "../command.js";
import { type ExitStatus, worse } from "../exit-status.js";
import { fileStems, prepareFolder } from "../output-files.js";
import { provenance } from "../properties.js";
import { describeProfile } from "../table.js";

/** One molecule's run. */
export interface Job {
  readonly molecule: Molecule;
  /** The path of its files up to their extension, if --out is a folder. */
  readonly stem?: string;
  /** What --out names, if that is one XYZ file. */
  readonly file?: string;
  readonly signal: AbortSignal;
  /** Leads each warning with the molecule's id. */
  readonly logger: Logger;
}

export interface Outcome {
  readonly run: RunRecord;
  /** The command's own JSON keys. */
  readonly record: object;
  readonly lines: readonly string[];
  /** Why the exit status is 1. */
  readonly failure?: string;
  /** Contents by path, beside the JSON. */
  readonly files?: ReadonlyMap<string, string>;
}

export async function readAll(files: readonly string[], options: GeometryOptions): Promise<Molecule[]> {
  let molecules: Molecule[] = [];
  for (const file of files) molecules = molecules.concat(await readMolecules(file, options));
  return molecules;
}

export async function readOne(file: string, options: GeometryOptions): Promise<Molecule> {
  const molecules = await readMolecules(file, options);
  if (molecules.length === 1) return molecules[0];
  throw new InputError(`it holds ${molecules.length} geometries, and this command takes one`, { file });
}

export const isXyzFile = (out?: string): out is string => out !== undefined && /\.(ext)?xyz$/i.test(out);

/** Runs each molecule in turn, so that one's failure does not end the others. Its files are named ID.`kind`.*. */
export async function runJobs(
  kind: string,
  molecules: readonly Molecule[],
  { out, resume }: { readonly out?: string; readonly resume?: boolean },
  { terminal, interruption }: Context,
  work: (job: Job) => Promise<Outcome>,
): Promise<ExitStatus> {
  if (resume && out === undefined) throw new InputError("--resume needs --out, where the trajectory is");
  const file = isXyzFile(out) ? out : undefined;
  if (file && molecules.length > 1) throw new InputError(`--out must be a folder for ${molecules.length} molecules`);
  if (out !== undefined) await prepareFolder(file ? path.dirname(file) : out);
  const names = fileStems(molecules.map(({ id }) => id));
  const signal = interruption();

  async function runOne(molecule: Molecule, name: string): Promise<ExitStatus> {
    const stem = out === undefined || file ? undefined : path.join(out, `${name}.${kind}`);
    const logger = terminal.logger.with({
      output: (message, level) => terminal.logger.log(level, `${molecule.id}: ${message}`),
    });
    terminal.log(`${molecule.id}: ${formula(molecule)}, ${electronCount(molecule)} electrons`);
    const { run, record, lines, failure, files = [] } = await work({ molecule, stem, file, signal, logger });
    const { settings, evaluations, largestUncertainty, seconds, profile } = run;
    const warnings = [...(molecule.warnings ?? []), ...run.warnings];
    const whole = {
      ...provenance(molecule, settings),
      ...record,
      settings,
      evaluations,
      largestUncertainty,
      warnings,
      seconds,
      profile,
    };
    try {
      for (const [target, content] of files) await writeFileAtomic(target, content);
      if (stem) await writeFileAtomic(`${stem}.json`, `${JSON.stringify(whole, null, 2)}\n`);
    } finally {
      terminal.result(whole, [...lines, `  ${describeProfile(seconds, profile)}`].join("\n"));
    }
    if (failure) logger.error(failure);
    return failure ? 1 : 0;
  }

  let status: ExitStatus = 0;
  for (const [index, molecule] of molecules.entries()) {
    try {
      status = worse(status, await runOne(molecule, names[index]));
    } catch (error) {
      if (!signal.aborted) status = worse(status, terminal.error(error));
      else {
        if (resume !== undefined && out !== undefined) terminal.log("add --resume to go on from the trajectory");
        return worse(status, 1);
      }
    }
  }
  return status;
}

/** Cells aligned to the right, in columns of these widths. */
export function row(widths: readonly number[], cells: readonly (string | number)[]): string {
  return cells.map((cell, column) => String(cell).padStart(widths[column])).join("");
}
