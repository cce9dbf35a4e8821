import path from "node:path";
import { readSplit } from "@rhokit/data";
import { writeFileAtomic } from "@rhokit/formats";
import type { Evaluation, EvaluationSummary } from "@rhokit/models";
import { BasicCallback } from "@rhokit/ofdft";
import { z } from "zod";
import { BATCH_OPTIONS, type BatchSummary, runBatch } from "../batch/batch.js";
import type { ItemContext } from "../batch/outcome.js";
import { defineCommand } from "../command.js";
import { evaluationNames, removeFormerFiles, SUMMARY_STEM } from "../evaluation-names.js";
import { deliver, ENDINGS, MINIMIZATION_OPTIONS, prepareMinimization } from "../minimization.js";
import { forceText, labelledRows } from "../table.js";

const OPTIONS = {
  split: {
    value: "NAME",
    help: "which molecules; by default test, or all where there is no split",
    schema: z.enum(["train", "val", "test", "all"]).optional(),
  },
  ...MINIMIZATION_OPTIONS,
  forces: { help: "also compute the forces, and compare them with the labels'", schema: z.boolean().default(false) },
  stepErrors: { help: "also compare with the labels of every SCF step", schema: z.boolean().default(false) },
  out: {
    value: "RUN",
    help: "write each result and history, and summary.json, here",
    schema: z.string().min(1).optional(),
  },
  ...BATCH_OPTIONS,
} as const;

/** A label file, and the name of its results. */
interface Item {
  readonly name: string;
  readonly file: string;
}

const millihartree = (energy: number): string => `${(1000 * energy).toFixed(2)} mHa`;

function describe({ molecule, outcome, iterations, energyError, densityErrorL2 }: Evaluation): string {
  const errors = `energy error ${millihartree(energyError)}, density error ${densityErrorL2.toFixed(4)}`;
  return `${molecule.id}: ${ENDINGS[outcome]} after ${iterations} steps, ${errors}`;
}

function describeSummary({ stepErrors, failed, ...summary }: EvaluationSummary & { failed: number }): string {
  const rows: [string, string][] = [
    ["converged", `${summary.converged} of ${summary.molecules + failed}`],
    ["median steps", `${summary.medianIterations}, with ${summary.medianEvaluations} evaluations`],
    ["mean absolute energy error", millihartree(summary.energyError)],
    ["mean L2 density error", summary.densityErrorL2.toFixed(4)],
  ];
  if (summary.forceError !== undefined) rows.push(["mean absolute force error", forceText(summary.forceError)]);
  if (failed > 0) rows.push(["failed or not reached, and in no mean", String(failed)]);
  if (stepErrors) {
    rows.push(["energy error on all SCF steps", millihartree(stepErrors.energy)]);
    rows.push(["gradient error on all SCF steps", stepErrors.gradient.toFixed(4)]);
  }
  return labelledRows(rows, "left");
}

export const evaluate = defineCommand({
  name: "evaluate",
  summary: "minimize the molecules of a dataset and compare with their labels",
  operands: ["<dataset>", "the dataset's folder"],
  options: OPTIONS,
  async run([folder], { out, split, stepErrors, ...flags }, context) {
    const { terminal } = context;
    const { evaluateLabels, evaluationSet, summarizeEvaluations } = await import("@rhokit/models");
    const { options, named, model } = await prepareMinimization(flags);
    const dataset = await evaluationSet(folder, { split, model, onWarning: terminal.warn });
    const part = { split: split ?? ((await readSplit(folder)) ? "test" : "all") };
    type Figures = Parameters<typeof summarizeEvaluations>[0][number];
    let names: Awaited<ReturnType<typeof evaluationNames>> = [];

    async function items(): Promise<Item[]> {
      names = await evaluationNames(dataset.files.map((file) => file.path));
      return dataset.files.map((file, index) => ({ name: names[index].stem, file: file.path }));
    }

    async function evaluateOne({ name: stem, file }: Item, own: ItemContext) {
      const { terminal, signal } = own;
      own.catchInterruption();
      const history = new BasicCallback();
      const result = await evaluateLabels(file, dataset, { ...options, stepErrors, signal, callbacks: [history] });
      const { converged, iterations, evaluations, energyError, densityErrorL2, forceError } = result;
      const figure = {
        converged,
        iterations,
        evaluations,
        energyError,
        densityErrorL2,
        forceError,
        stepErrors: result.stepErrors,
      };
      const status = await deliver({ ...result, ...part }, describe(result), { named, terminal, history, out, stem });
      return { status, figures: result.outcome === "aborted" ? undefined : figure };
    }

    async function summarize({ figures, failed, isWhole }: BatchSummary<Figures>): Promise<void> {
      if (out !== undefined && isWhole) await removeFormerFiles(out, names);
      if (figures.length === 0) return;
      const summary = { ...summarizeEvaluations(figures), failed, ...named, ...part };
      if (out !== undefined && isWhole)
        await writeFileAtomic(path.join(out, `${SUMMARY_STEM}.json`), `${JSON.stringify(summary, null, 2)}\n`);
      const text = `${isWhole ? "" : "this shard alone:\n"}${describeSummary(summary)}`;
      if (terminal.json) terminal.log(text);
      else terminal.result(summary, text);
    }

    return runBatch({ items, run: evaluateOne, summarize }, context);
  },
});
