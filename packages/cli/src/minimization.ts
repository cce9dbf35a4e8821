import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { writeFileAtomic } from "@rhokit/formats";
import type { AnyModel } from "@rhokit/models";
import {
  type BasicCallback,
  CONVERGENCE_CRITERIA,
  checkMinimizeOptions,
  DEFAULT_FUNCTIONAL,
  type MinimizationResult,
  type MinimizeOptions,
  OPTIMIZER_NAMES,
  type Outcome,
  REPARAMETRIZATIONS,
} from "@rhokit/ofdft";
import { InputError } from "@rhokit/runtime";
import { resolveDevice } from "@rhokit/tensor";
import { z } from "zod";
import { ARCHITECTURE_OPTIONS, modelOf } from "./architecture.js";
import type { OptionValues } from "./command.js";
import { DEVICE_OPTIONS, GRID_OPTIONS, gridOptionsOf } from "./common-options.js";
import type { ExitStatus } from "./exit-status.js";
import { type PROPERTY_OPTIONS, propertyOptionsOf, provenance } from "./properties.js";
import type { Terminal } from "./terminal.js";

// What the commands that minimize densities share.

const positive = z.number().positive();

export const FUNCTIONAL_OPTIONS = {
  model: {
    value: "PATH",
    help: "a learned functional: general (the default), starter, a model file or a run",
    schema: z.string().optional(),
  },
  ...ARCHITECTURE_OPTIONS,
  functional: { value: "SUM", help: `an analytic one, like "${DEFAULT_FUNCTIONAL}"`, schema: z.string().optional() },
} as const;

export const MINIMIZATION_OPTIONS = {
  ...FUNCTIONAL_OPTIONS,
  optimizer: { value: "NAME", help: "how to descend", schema: z.enum(OPTIMIZER_NAMES).default("auto") },
  criterion: {
    value: "NAME",
    help: "which step is the result",
    schema: z.enum(CONVERGENCE_CRITERIA).default("last_iter"),
  },
  tolerance: {
    value: "X",
    help: "on the projected gradient's norm (1e-4; 1e-5 for forces)",
    schema: z.number().min(0).optional(),
  },
  maxIterations: { value: "N", help: "give up after this many steps", schema: z.int().min(0).default(5000) },
  learningRate: { value: "X", help: "for gradient-descent (3e-3) and adam (1e-3)", schema: positive.optional() },
  momentum: { value: "X", help: "for gradient-descent and adam (0.9)", schema: z.number().optional() },
  reparametrization: {
    value: "KIND",
    help: "basis to optimize in (default: a model's own coordinates, or symmetric)",
    schema: z.enum(REPARAMETRIZATIONS).optional(),
  },
  smoothing: { value: "X", help: "width that rounds off negative density (1e-9)", schema: positive.optional() },
  ...GRID_OPTIONS,
  ...DEVICE_OPTIONS,
} as const;

export interface Minimization {
  readonly options: MinimizeOptions;
  readonly model?: AnyModel;
  /** The functional as it was named, under the key that a result has it. */
  readonly named: { readonly model: string } | { readonly functional: string };
}

export async function prepareMinimization(
  flags: OptionValues<typeof MINIMIZATION_OPTIONS> & Partial<OptionValues<typeof PROPERTY_OPTIONS>>,
): Promise<Minimization> {
  const { model, architecture, functional, device, pointCharges: _file, ...given } = flags;
  if (model !== undefined && functional !== undefined) throw new InputError("give --model or --functional, not both");
  const named = functional === undefined ? { model: model ?? "general" } : { functional };
  if (architecture !== undefined && model === undefined) {
    throw new InputError("--architecture needs the --model that was trained with it");
  }
  const term = named.functional ?? (await modelOf(named.model, architecture));
  const options = { ...given, ...(await propertyOptionsOf(flags)), functional: term, grid: gridOptionsOf(flags) };
  checkMinimizeOptions(options);
  return {
    named,
    model: typeof term === "string" ? undefined : term,
    options: { ...options, device: await resolveDevice(device) },
  };
}

export const ENDINGS: Readonly<Record<Outcome, string>> = {
  converged: "converged",
  max_iterations: "NOT converged: out of steps (see --max-iterations)",
  stalled: "NOT converged: no step lowers the energy",
  diverged: "NOT converged: the energy diverged (try a lower --learning-rate, or --optimizer newton)",
  stopped: "NOT converged: stopped",
  aborted: "NOT converged: interrupted",
};

export interface Delivery {
  readonly named: Minimization["named"];
  readonly terminal: Terminal;
  readonly history: BasicCallback;
  /** The folder for the result, the history and the cube, and their name in it. */
  readonly out?: string;
  readonly stem: string;
  readonly cube?: boolean;
  /** The flags that decide the numbers, besides the functional, the basis and the grid. */
  readonly settings?: object;
}

/** Writes a result's files and prints it: `text`, or its record as JSON. */
export async function deliver(result: MinimizationResult, text: string, delivery: Delivery): Promise<ExitStatus> {
  const { named, terminal, history, out, stem, cube } = delivery;
  // The history of a failed run is worth a look, so it is kept even without --out.
  const folder = out ?? (result.converged ? undefined : await mkdtemp(path.join(tmpdir(), "rhokit-")));
  const base = folder === undefined ? undefined : path.join(folder, stem);
  const { molecule, basis, coefficients: _p, density: _rho, writeCube, ...summary } = result;
  const files = { history: base && `${base}.npz`, cube: cube ? `${base}.cube` : undefined };
  const settings = { ...named, basis: basis.name, grid: result.grid, ...delivery.settings };
  const record = {
    ...provenance(molecule, settings),
    atoms: molecule.atoms.length,
    ...summary,
    warnings: [...(molecule.warnings ?? []), ...result.warnings],
    ...named,
    basis: basis.name,
    ...files,
  };
  try {
    if (files.history) await history.save(files.history);
    if (files.cube) await writeCube(files.cube);
    if (out !== undefined) await writeFileAtomic(`${base}.json`, `${JSON.stringify(record, null, 2)}\n`);
  } finally {
    terminal.result(record, text);
  }
  for (const warning of result.warnings) terminal.warn(`${molecule.id}: ${warning}`);
  if (result.converged) return 0;
  terminal.warn(`${molecule.id}: ${ENDINGS[result.outcome]}; the history is in ${files.history}`);
  return 1;
}
