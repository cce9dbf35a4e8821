import {
  formatXyz,
  type OptimizationResult,
  type OptimizationStep,
  optimizeGeometry,
  parseConstraints,
  parseScans,
  scanGeometry,
} from "@rhokit/dynamics";
import { z } from "zod";
import { defineCommand } from "../command.js";
import { GEOMETRY_OPTIONS } from "../common-options.js";
import { type Job, type Outcome, readAll, row, runJobs } from "../nuclei/jobs.js";
import { itemList, joined, RESUME_OPTIONS } from "../nuclei/options.js";
import { positionsOf, scanOutcome } from "../nuclei/scan-outcome.js";
import { prepareSurface, SURFACE_OPTIONS } from "../surface.js";
import type { Terminal } from "../terminal.js";

const OPTIONS = {
  freeze: {
    value: "LIST",
    help: 'like "atoms 1-4,7; bond 1 2; angle 1 2 3 = 109.5; dihedral 1 2 3 4", in angstrom and degrees',
    schema: itemList,
    repeatable: true,
  },
  scan: {
    value: "RANGE",
    help: 'like "dihedral 1 2 3 4 from 0 to 180 step 15" or "bond 1 2 to 2.0 points 6"',
    schema: itemList,
    repeatable: true,
  },
  convergence: {
    value: "NAME",
    help: "Gaussian's thresholds on forces and steps",
    schema: z.enum(["loose", "default", "tight", "verytight"]).default("default"),
  },
  maxIterations: {
    value: "N",
    help: "give up after this many steps of the nuclei (100, or 10 for each atom)",
    schema: z.int().min(0).optional(),
  },
  out: {
    value: "PATH",
    help: "a folder for each structure, trajectory and result; or NAME.xyz, with the trajectory in NAME.extxyz",
    schema: z.string().min(1).optional(),
  },
  ...RESUME_OPTIONS,
  ...SURFACE_OPTIONS,
  ...GEOMETRY_OPTIONS,
} as const;

function progressRows(terminal: Terminal): (step: OptimizationStep) => void {
  const widths = [9, 22, 12, 12];
  let hasHeading = false;
  return ({ point, step, energy, maxForce, maxStep }) => {
    if (!hasHeading) terminal.log(row(widths, ["step", "energy / hartree", "max force", "max step"]));
    hasHeading = true;
    const place = point === undefined ? step : `${point}: ${step}`;
    terminal.log(row(widths, [place, energy.toFixed(8), maxForce.toExponential(2), maxStep.toExponential(2)]));
  };
}

function pathsOf({ stem, file }: Job): { structure?: string; trajectory?: string } {
  if (stem) return { structure: `${stem}.xyz`, trajectory: `${stem}.extxyz` };
  if (file === undefined || /\.extxyz$/i.test(file)) return { trajectory: file };
  return { structure: file, trajectory: file.replace(/xyz$/i, "extxyz") };
}

function outcomeOf(result: OptimizationResult, { structure, trajectory }: ReturnType<typeof pathsOf>): Outcome {
  const { molecule, state: _state, ...summary } = result;
  const { converged, status, iterations, evaluations, energy, uncertainty, maxForce, message } = result;
  const ending = converged ? "converged" : `NOT converged (${status})`;
  const heading = `${molecule.id}: ${ending} after ${iterations} steps and ${evaluations} evaluations`;
  const record = { ...summary, positions: positionsOf(molecule) };
  if (!Number.isFinite(energy)) return { run: result, record, lines: [heading], failure: message };
  const xyz = formatXyz(molecule, energy);
  return {
    run: result,
    record: { ...record, structure, trajectory },
    lines: [
      heading,
      `  energy ${energy.toFixed(8)} hartree, largest force ${maxForce.toExponential(1)}`,
      ...(uncertainty === undefined ? [] : [`  uncertainty ${uncertainty.toFixed(6)} hartree`]),
      ...(structure
        ? [`  written to ${structure}`]
        : [
            "  in angstrom:",
            ...xyz
              .trimEnd()
              .split("\n")
              .slice(2)
              .map((line) => `  ${line}`),
          ]),
    ],
    failure: status === "step-limit" ? `${message}; see --max-iterations and --resume` : message,
    files: new Map(structure ? [[structure, xyz]] : []),
  };
}

export const optimize = defineCommand({
  name: "optimize",
  summary: "move the nuclei to a minimum of the energy, or scan a coordinate",
  operands: ["<files...>", "geometries"],
  options: OPTIONS,
  async run(files, flags, context) {
    const { convergence, maxIterations, resume } = flags;
    const constraints = parseConstraints(joined(flags.freeze));
    const scan = flags.scan === undefined ? undefined : parseScans(joined(flags.scan));
    const molecules = await readAll(files, flags);
    const surface = await prepareSurface(flags);
    return runJobs(scan ? "scan" : "opt", molecules, flags, context, async (job) => {
      const { molecule, signal, logger } = job;
      const paths = pathsOf(job);
      const options = {
        ...{ surface, constraints, convergence, maxIterations, resume, signal, logger },
        trajectory: paths.trajectory,
        onStep: progressRows(context.terminal),
      };
      if (scan) return scanOutcome(await scanGeometry(molecule, { ...options, scan }), scan, paths.structure);
      return outcomeOf(await optimizeGeometry(molecule, options), paths);
    });
  },
});
