import { MEV_PER_ANGSTROM } from "@rhokit/chem";
import type { EpochFigures } from "../analysis/records.js";
import type { Analysis } from "../analysis/runs.js";
import { colourOf, countAxis, figureElement, logAxis, magnitude, rowOf, UNITS } from "../page/figure.js";
import { escaped } from "../page/page.js";
import { type Column, tableElement } from "../page/table.js";
import { MILLIHARTREE } from "../units.js";

const CURVES: Readonly<Record<string, readonly [caption: string, label: string, scale?: number]>> = {
  loss: ["Loss", "loss / atomic units"],
  energyError: ["Energy error", `mean absolute / ${UNITS.energyError}`, MILLIHARTREE],
  gradientError: ["Gradient error", `mean norm / ${UNITS.gradient}`],
  forceError: ["Force error", `mean absolute / ${UNITS.force}`, MEV_PER_ANGSTROM],
  densityError: ["Density error", `mean L2 / ${UNITS.densityNorm}`],
  dipoleError: ["Dipole error", "mean / e bohr"],
  responseError: ["Response error", "mean relative (dimensionless)"],
  polarizationError: ["Polarization error", "mean relative (dimensionless)"],
  chargeError: ["Charge error", "mean / e"],
  groundEnergyError: ["Energy error at ground states", `mean absolute / ${UNITS.energyError}`, MILLIHARTREE],
  guessError: ["Density error of the guess", `mean L2 / ${UNITS.densityNorm}`],
  learningRate: ["Learning rate", "rate (dimensionless)"],
};
/** The trainer's keys that get no curve. Any key that it does not write gets one. */
const UNDRAWN = ["epoch", "seconds", "validation", "potentialError"];

type Figures = Readonly<Record<string, unknown>>;
const numberAt = (figures: Figures | undefined, key: string): number | undefined =>
  typeof figures?.[key] === "number" ? figures[key] : undefined;

const COLUMNS: Column[] = [
  ["run", "Run"],
  ["epoch", "Epochs", "count"],
  ["loss", "Training loss", "rounded", "last epoch"],
  ["validationLoss", "Validation loss", "rounded", "last validation"],
  ["bestEpoch", "Lowest validation loss", "count", "in epoch"],
  ["energyError", "Energy error", "error", `validation, ${UNITS.energyError}`],
  ["forceError", "Force error", "force", `validation, ${UNITS.force}`],
  ["gradientError", "Gradient error", "rounded", `validation, ${UNITS.gradient}`],
  ["seconds", "Time", "count", "s"],
];

function summaryRow({ run, epochs }: Analysis["trainings"][number]) {
  const { epoch, loss } = epochs[epochs.length - 1];
  const validation = epochs.findLast((record) => record.validation)?.validation;
  const lossOf = (record: EpochFigures): number => record.validation?.loss ?? Number.NaN;
  const validated = epochs.filter((record) => Number.isFinite(lossOf(record)));
  const bestEpoch = validated.toSorted((a, b) => lossOf(a) - lossOf(b))[0]?.epoch;
  const seconds = Math.round(epochs.reduce((sum, record) => sum + record.seconds, 0));
  const errors = Object.entries(validation ?? {}).filter(([, value]) => !Number.isNaN(value));
  return { ...Object.fromEntries(errors), run, epoch, loss, validationLoss: validation?.loss, bestEpoch, seconds };
}

function curves(trainings: Analysis["trainings"], key: string): string[] {
  const [caption, label, scale = 1] = Object.hasOwn(CURVES, key)
    ? CURVES[key]
    : [escaped(key), `size of ${escaped(key)}`];
  const data = trainings.flatMap(({ run, epochs }, index) =>
    (["training", "validation"] as const).flatMap((part) => {
      const y = epochs.map((epoch) =>
        magnitude(scale * (numberAt(part === "training" ? epoch : epoch.validation, key) ?? 0)),
      );
      const isAlone = trainings.length === 1;
      const isHeld = part === "validation";
      const line = { color: colourOf(isAlone ? Number(isHeld) : index), width: 2, dash: isHeld ? "dot" : "solid" };
      const name = isAlone ? part : `${escaped(run)}, ${part}`;
      const mode = y.filter(Boolean).length > 30 ? "lines" : "lines+markers";
      return y.some(Boolean)
        ? { name, x: epochs.map(({ epoch }) => epoch), y, mode, line, marker: { size: 5 }, connectgaps: true }
        : [];
    }),
  );
  if (data.length === 0) return [];
  const xaxis = countAxis(
    "epoch",
    data.reduce((most, { x }) => Math.max(most, x.length), 0),
  );
  return [
    figureElement(caption, {
      data,
      layout: {
        xaxis,
        yaxis: logAxis(
          label,
          data.flatMap(({ y }) => y),
        ),
        showlegend: true,
      },
    }),
  ];
}

export function trainingSection({ trainings }: Analysis): string {
  if (trainings.length === 0) return "";
  const written = trainings.flatMap(({ epochs }) =>
    epochs.flatMap((epoch) => Object.keys({ ...epoch, ...epoch.validation })),
  );
  const keys = [...new Set([...Object.keys(CURVES), ...written])].filter((key) => !UNDRAWN.includes(key));
  const figures = keys.flatMap((key) => curves(trainings, key));
  return tableElement(trainings.map(summaryRow), COLUMNS) + rowOf(...figures);
}
