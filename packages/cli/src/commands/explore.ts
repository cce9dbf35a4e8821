import path from "node:path";
import { type ExploreResult, exploreGeometries, formatXyz } from "@rhokit/dynamics";
import { orbitalFreeSurface } from "@rhokit/ofdft";
import { z } from "zod";
import { defineCommand } from "../command.js";
import { GEOMETRY_OPTIONS } from "../common-options.js";
import { type Outcome, readAll, runJobs } from "../nuclei/jobs.js";

const OPTIONS = {
  out: {
    value: "PATH",
    help: "a folder for each molecule's frames and result, or NAME.xyz for the frames of one",
    schema: z.string().min(1),
  },
  model: {
    value: "NAME",
    help: "a response model: general, a model file or a run",
    schema: z.string().min(1).default("general"),
  },
  steps: { value: "N", help: "of dynamics, 1 fs each", schema: z.int().min(1).default(1000) },
  frames: { value: "N", help: "to keep of those steps", schema: z.int().min(1).default(20) },
  temperature: { value: "K", help: "in kelvin", schema: z.number().min(0).default(700) },
  seed: { value: "N", help: "of the dynamics, and a part of the frames' ids", schema: z.int().min(0).default(0) },
  ...GEOMETRY_OPTIONS,
} as const;

function outcomeOf(result: ExploreResult, id: string, file: string): Outcome {
  const { frames } = result;
  const uncertainties = frames.map(({ uncertainty }) => 1000 * uncertainty);
  const range = `${Math.min(...uncertainties).toFixed(1)} to ${Math.max(...uncertainties).toFixed(1)} mHa`;
  return {
    run: result,
    record: { frames: frames.map(({ molecule, uncertainty }) => ({ id: molecule.id, uncertainty })), structure: file },
    lines: [`${id}: ${frames.length} frames, uncertain by ${range}, in ${file}`],
    files: new Map([[file, frames.map(({ molecule }) => formatXyz(molecule)).join("")]]),
  };
}

export const explore = defineCommand({
  name: "explore",
  summary: "find the geometries of which a model is least sure, to label and train on",
  operands: ["<files...>", "the molecules to start from"],
  options: OPTIONS,
  async run(files, flags, context) {
    const { steps, frames, temperature, seed, model } = flags;
    const molecules = await readAll(files, flags);
    const { loadModel } = await import("@rhokit/models");
    const plain = orbitalFreeSurface({ functional: await loadModel(model) });
    const surface = { ...plain, settings: { model } };
    return runJobs("explore", molecules, flags, context, async ({ molecule, stem, file, signal, logger }) => {
      const bar = context.terminal.bar("steps", steps);
      const options = { surface, steps, frames, temperature, seed, signal, logger };
      // Isomers from SMILES share an id, which their labels must not.
      const start = stem ? { ...molecule, id: path.basename(stem, ".explore") } : molecule;
      const work = exploreGeometries(start, { ...options, onStep: (step) => bar.update(step) });
      return outcomeOf(await work.finally(() => bar.stop()), molecule.id, file ?? `${stem}.xyz`);
    });
  },
});
