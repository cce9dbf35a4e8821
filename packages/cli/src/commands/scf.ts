import { existsSync } from "node:fs";
import path from "node:path";
import {
  type BasisSet,
  continuesTrajectory,
  createMolecule,
  electronCount,
  type Functional,
  formula,
  getBasisSet,
  type Molecule,
  type PropertyOptions,
  parseFunctional,
} from "@rhokit/chem";
import {
  type Checkpoint,
  checkpointOf,
  isCheckpoint,
  readCheckpoint,
  readMolecules,
  writeCheckpoint,
  writeFileAtomic,
} from "@rhokit/formats";
import type { AnyModel } from "@rhokit/models";
import { minimizeDensity } from "@rhokit/ofdft";
import { InputError, unknownName } from "@rhokit/runtime";
import { runScf, type ScfCycle, type ScfOptions, type ScfResult } from "@rhokit/scf";
import { z } from "zod";
import { defineCommand, type OptionValues } from "../command.js";
import { GEOMETRY_OPTIONS, GRID_OPTIONS, gridOptionsOf, loadBasisSet } from "../common-options.js";
import type { ExitStatus } from "../exit-status.js";
import { fileStems, prepareFolder } from "../output-files.js";
import { describeProperties, PROPERTY_OPTIONS, propertyOptionsOf, provenance } from "../properties.js";
import { METHOD_OPTIONS } from "../scf-options.js";
import { type Examined, examine, STABILITY_OPTIONS } from "../stability.js";
import { describeProfile, labelledRows } from "../table.js";
import type { Terminal } from "../terminal.js";

const OPTIONS = {
  ...METHOD_OPTIONS,
  guess: {
    value: "NAME",
    help: "where to start: minao, core, or the density of a model such as general",
    schema: z.string().min(1).default("minao"),
  },
  restart: { value: "FILE", help: "start from this checkpoint, in any basis", schema: z.string().min(1).optional() },
  tolerance: { value: "X", help: "on the energy", schema: z.number().positive().default(1e-9) },
  maxIterations: { value: "N", help: "give up after this many cycles (200)", schema: z.int().min(1).optional() },
  levelShift: { value: "X", help: "raise the virtual orbitals while iterating", schema: z.number().min(0).optional() },
  ...PROPERTY_OPTIONS,
  ...GEOMETRY_OPTIONS,
  ...GRID_OPTIONS,
  ...STABILITY_OPTIONS,
  device: { value: "NAME", help: "the SCF runs on the CPU", schema: z.enum(["auto", "native"]).default("auto") },
  out: {
    value: "PATH",
    help: "a folder for each checkpoint (.chk) and result (.json), or one file NAME.chk",
    schema: z.string().min(1).optional(),
  },
} as const;

/** One object for all frames, so that its derivatives are compiled once. */
const DEFAULT_XC = parseFunctional("pbe");

type Options = OptionValues<typeof OPTIONS>;

/** A molecule, with the checkpoint that it came from. */
interface Input {
  readonly molecule: Molecule;
  readonly stored?: Checkpoint;
}

async function readInputs(file: string, options: Options): Promise<Input[]> {
  if (!(await isCheckpoint(file))) return (await readMolecules(file, options)).map((molecule) => ({ molecule }));
  const stored = await readCheckpoint(file, { history: false });
  const { atoms, id, source, ...state } = stored.molecule;
  const { charge = state.charge, spin = charge === state.charge ? state.spin : undefined } = options;
  const nuclei = atoms.map(({ atomicNumber, position }) => ({ element: atomicNumber, position }));
  return [{ molecule: createMolecule(nuclei, { id, source, charge, spin }), stored }];
}

interface Job {
  readonly options: Options;
  readonly xc?: Functional;
  readonly basis?: BasisSet;
  readonly densityFitting?: BasisSet;
  readonly restart?: Checkpoint;
  readonly properties: PropertyOptions;
  /** What `--guess` names, if that is a model. */
  readonly model?: AnyModel;
}

const elementsOf = ({ atoms }: Molecule): string => atoms.map((atom) => atom.atomicNumber).join();

/** Undefined for the guesses that need none. */
async function modelOfGuess(guess: string): Promise<AnyModel | undefined> {
  if (guess === "minao" || guess === "core") return undefined;
  const known = ["minao", "core", "general", "starter"];
  if (!known.includes(guess) && !existsSync(guess)) throw unknownName("guess", guess, known);
  // Models bring TensorFlow.js with them, which is slow to load.
  return (await import("@rhokit/models")).loadModel<AnyModel>(guess);
}

async function firstGuess(molecule: Molecule, { model, options }: Job): Promise<ScfOptions["guess"]> {
  if (model) return minimizeDensity(molecule, { functional: model, tolerance: 1e-3 });
  return options.guess === "core" ? "core" : "minao";
}

/** Flags win over what the molecule's own checkpoint records. `start` says where the first density comes from. */
async function planFor(
  { molecule, stored }: Input,
  job: Job,
  previous?: ScfResult,
): Promise<ScfOptions & { start: string }> {
  const { cartesian, unrestricted, tolerance, maxIterations, levelShift, guess, stateSearch } = job.options;
  const recorded = stored?.settings;
  const grid = gridOptionsOf(job.options);
  const continues = !stored && previous?.converged && continuesTrajectory(previous.molecule, molecule);
  const checkpoint = job.restart ?? stored;
  return {
    xc: job.xc ?? recorded?.xc ?? DEFAULT_XC,
    basis: job.basis ?? (cartesian && stored && !stored.basis.cartesian ? stored.basis.name : stored?.basis),
    densityFitting: job.densityFitting ?? (recorded?.densityFitting ? getBasisSet(recorded.densityFitting) : undefined),
    grid: grid ? { ...recorded?.grid, atomGrid: undefined, threshold: undefined, ...grid } : recorded?.grid,
    unrestricted: unrestricted || stored?.orbitals.length === 2 || undefined,
    ...job.properties,
    ...{ cartesian, tolerance, levelShift, stateSearch, maxCycles: maxIterations },
    guess: continues ? previous : (checkpoint ?? (await firstGuess(molecule, job))),
    start: continues ? "previous frame" : checkpoint ? "checkpoint" : guess,
  };
}

function progressRow(terminal: Terminal, { cycle, energy, gradientNorm }: ScfCycle): void {
  if (cycle === 0) terminal.log("  cycle      energy / hartree    gradient");
  const cells = [String(cycle + 1), energy.toFixed(9), gradientNorm.toExponential(2)];
  terminal.log(cells.map((cell, column) => cell.padStart([7, 22, 12][column])).join(""));
}

const level = (energy: number | null): string => energy?.toFixed(5) ?? "none";

function describe(result: ScfResult, start: string): string {
  const { molecule, converged, iterations, xc, basis } = result;
  const energies = Object.entries({ ...result.terms, "total / hartree": result.energy });
  const ending = converged ? "converged" : "NOT converged (see --max-iterations and --level-shift)";
  return [
    `${molecule.id}: ${xc.name} in ${basis.name} ${ending} after ${iterations} cycles, started from ${start}`,
    labelledRows(energies.map(([name, energy]) => [name, energy.toFixed(9)])),
    `  HOMO ${level(result.homo)}, LUMO ${level(result.lumo)}, gap ${level(result.gap)} hartree`,
    ...describeProperties(result),
    `  ${describeProfile(result.seconds, result.profile)}`,
  ].join("\n");
}

async function report(
  { result, stability, lines }: Examined,
  start: string,
  checkpoint: string | undefined,
  job: Job,
  terminal: Terminal,
) {
  const { molecule, basis, xc, orbitals: _orbitals, densities: _densities, guess: _guess, ...summary } = result;
  const { tolerance, field, pointCharges, dispersion } = job.options;
  const method = { xc: xc.name, basis: basis.name };
  const { grid, densityFitting, orbitals } = result;
  const spaces = { cartesian: basis.cartesian, unrestricted: orbitals.length === 2, densityFitting, grid };
  const settings = { ...method, ...spaces, tolerance, field, pointCharges, dispersion };
  const record = {
    ...provenance(molecule, settings),
    ...summary,
    ...method,
    warnings: [...(molecule.warnings ?? []), ...result.warnings],
    stability,
    start,
    checkpoint,
  };
  try {
    if (checkpoint) await writeCheckpoint(checkpoint, checkpointOf(result));
    if (checkpoint && checkpoint !== job.options.out) {
      await writeFileAtomic(checkpoint.replace(/chk$/, "json"), `${JSON.stringify(record, null, 2)}\n`);
    }
  } finally {
    terminal.result(record, [describe(result, start), ...lines].join("\n"));
  }
  for (const warning of result.warnings) terminal.warn(`${molecule.id}: ${warning}`);
  if (!result.converged) terminal.warn(`${molecule.id}: not converged after ${result.iterations} cycles`);
}

async function checkpointPaths(inputs: readonly Input[], out?: string): Promise<string[]> {
  if (out === undefined) return [];
  const isFile = /\.chk$/i.test(out);
  if (isFile && inputs.length > 1) throw new InputError(`--out must be a folder for ${inputs.length} molecules`);
  await prepareFolder(isFile ? path.dirname(out) : out);
  return isFile
    ? [out]
    : fileStems(inputs.map(({ molecule }) => molecule.id)).map((stem) => path.join(out, `${stem}.chk`));
}

export const scf = defineCommand({
  name: "scf",
  summary: "solve the Hartree-Fock or Kohn-Sham equations",
  operands: ["<files...>", "geometries, or checkpoints to go on from"],
  options: OPTIONS,
  async run(files, options, { terminal, interruption }) {
    const load = <Value>(name: string | undefined, read: (name: string) => Value) =>
      name === undefined ? undefined : read(name);
    const job: Job = {
      options,
      xc: load(options.xc, parseFunctional),
      basis: await load(options.basis, loadBasisSet),
      densityFitting: await load(options.densityFitting, loadBasisSet),
      restart: await load(options.restart, (file) => readCheckpoint(file, { history: false })),
      model: await modelOfGuess(options.guess),
      properties: await propertyOptionsOf(options),
    };
    let inputs: Input[] = [];
    for (const file of files) inputs = inputs.concat(await readInputs(file, options));
    const { restart } = job;
    const stranger = restart && inputs.find(({ molecule }) => elementsOf(molecule) !== elementsOf(restart.molecule));
    if (stranger) throw new InputError(`its atoms are not those of ${stranger.molecule.id}`, { file: options.restart });
    const checkpoints = await checkpointPaths(inputs, options.out);

    const signal = interruption();
    const times = { first: [] as number[], later: [] as number[] };
    let status: ExitStatus = 0;
    let previous: ScfResult | undefined;
    for (const [index, input] of inputs.entries()) {
      const { molecule } = input;
      let own: ExitStatus;
      try {
        const { start, ...plan } = await planFor(input, job, previous);
        terminal.log(`${molecule.id}: ${formula(molecule)}, ${electronCount(molecule)} electrons`);
        const onCycle = inputs.length > 1 ? undefined : (cycle: ScfCycle) => progressRow(terminal, cycle);
        const solved = await runScf(molecule, { ...plan, signal, onCycle });
        const examined = await examine(solved, { ...plan, signal }, options, terminal);
        previous = examined.result;
        times[start === "previous frame" ? "later" : "first"].push(previous.seconds);
        await report(examined, start, checkpoints[index], job, terminal);
        own = previous.converged && examined.stability?.stable !== false ? 0 : 1;
      } catch (error) {
        if (signal.aborted) return 1;
        own = terminal.error(error);
      }
      if (own > status) status = own;
    }
    if (times.later.length > 0) {
      const mean = times.later.reduce((sum, seconds) => sum + seconds) / times.later.length;
      const later = `the ${times.later.length} that went on from the one before took ${mean.toFixed(2)} s each`;
      terminal.log(`the first frame took ${times.first[0].toFixed(2)} s; ${later}`);
    }
    return status;
  },
});
