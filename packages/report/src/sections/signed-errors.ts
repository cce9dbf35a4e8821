import { MEV_PER_ANGSTROM } from "@rhokit/chem";
import type { EvaluationAnalysis } from "../analysis/evaluation.js";
import { evenlySpaced, quantile, sortedFinite } from "../analysis/statistics.js";
import {
  axis,
  colourOf,
  countAxis,
  type Figure,
  figureElement,
  logAxis,
  magnitude,
  rowOf,
  UNITS,
} from "../page/figure.js";
import { escaped } from "../page/page.js";
import { INK } from "../page/style.js";
import { MILLIHARTREE } from "../units.js";
import { drawnOf, MOST_POINTS, markers } from "./scatter.js";

type Runs = readonly EvaluationAnalysis[];

const TERM_NAMES = new Map([
  ["kin_plus_xc", "kinetic + xc"],
  ["hartree", "Hartree"],
]);

const guide = (name: string, x: number[], y: number[], dash = "dot") => ({
  ...{ name, x, y, mode: "lines", hoverinfo: "skip" },
  line: { dash, width: 1, color: INK.faint },
});

/** The outermost hundredth on each side goes into the end bins, so that one outlier does not hide the rest. */
function signedHistogram(runs: Runs): Figure | undefined {
  const errors = runs.map(({ molecules }) =>
    molecules.flatMap(({ energyError = Number.NaN }) => energyError * MILLIHARTREE),
  );
  const all = sortedFinite(errors.flat());
  if (all.length === 0) return undefined;
  const cut = Math.floor(all.length / 100);
  const low = Math.min(all[cut], 0);
  const bins = Math.max(8, Math.ceil(2 * Math.cbrt(all.length / runs.length)));
  const width = (Math.max(all[all.length - 1 - cut], 0) - low) / bins || 1;
  const data = runs.map(({ run }, index) => {
    const y = Array<number>(bins).fill(0);
    for (const error of sortedFinite(errors[index]))
      y[Math.min(Math.max(Math.floor((error - low) / width), 0), bins - 1)]++;
    const marker = { color: colourOf(index), opacity: 0.55 };
    return { type: "bar", name: escaped(run), x: y.map((_, k) => low + (k + 0.5) * width), y, width, marker };
  });
  const shapes = runs.map(({ summary: { meanSignedEnergyError = Number.NaN } }, index) => {
    const x = meanSignedEnergyError * MILLIHARTREE;
    return { type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line: { color: colourOf(index), dash: "dash" } };
  });
  const range = [low - width / 2, low + (bins + 0.5) * width];
  const xaxis = axis(`energy − label / ${UNITS.energyError}`, { zeroline: true, range });
  const yaxis = countAxis("molecules", Math.max(...data.flatMap(({ y }) => y)));
  return { data, layout: { xaxis, yaxis, shapes, barmode: "overlay" } };
}

/** Boxes of the middle half, with whiskers from the 5th to the 95th percentile. */
function termErrors(runs: Runs): Figure | undefined {
  const data = runs.map(({ run, molecules }, index) => {
    const rows = molecules.flatMap(({ termErrors, energyError = Number.NaN }): Record<string, number>[] =>
      termErrors ? [{ ...termErrors, total: energyError }] : [],
    );
    const terms = Object.keys(rows[0] ?? {});
    const columns = terms.map((term) => sortedFinite(rows.map((row) => row[term] * MILLIHARTREE)));
    const [lowerfence, q1, median, q3, upperfence] = [0.05, 0.25, 0.5, 0.75, 0.95].map((share) =>
      columns.map((column) => quantile(column, share)),
    );
    const x = terms.map((term) => TERM_NAMES.get(term) ?? escaped(term));
    return {
      type: "box",
      name: escaped(run),
      x,
      lowerfence,
      q1,
      median,
      q3,
      upperfence,
      marker: { color: colourOf(index) },
    };
  });
  if (data.every(({ x }) => x.length === 0)) return undefined;
  const yaxis = axis(`term − label / ${UNITS.energyError}`, { zeroline: true });
  return { data, layout: { xaxis: axis("term"), yaxis, boxmode: "group" } };
}

function forcesAgainstLabels(runs: Runs): Figure | undefined {
  const shown = (force: number): number => Number((force * MEV_PER_ANGSTROM).toFixed(2));
  const data = runs.map(({ run, molecules }, index) => {
    const all = molecules.flatMap((result) => {
      const forces = result.forces?.flat() ?? [];
      const labels = result.referenceForces?.flat() ?? [];
      return forces.length === labels.length ? labels.map((label, k) => ({ result, label, force: forces[k] })) : [];
    });
    const errorOf = ({ force, label }: (typeof all)[number]): number => Math.abs(force - label);
    const outliers = sortedFinite(all.map(errorOf)).at(-MOST_POINTS / 3) ?? 0;
    const worst = all.filter((component) => errorOf(component) > outliers);
    const drawn = [...new Set([...worst, ...evenlySpaced(all, MOST_POINTS - worst.length)])];
    return {
      ...markers(
        run,
        index,
        drawn.map(({ result }) => result),
      ),
      x: drawn.map(({ label }) => shown(label)),
      y: drawn.map(({ force }) => shown(force)),
    };
  });
  const all = sortedFinite(data.flatMap(({ x }) => x));
  if (all.length === 0) return undefined;
  const ends = [all[0], all[all.length - 1]];
  const layout = { xaxis: axis(`label / ${UNITS.force}`), yaxis: axis(`component / ${UNITS.force}`) };
  return { data: [{ ...guide("", ends, ends), showlegend: false }, ...data], layout };
}

function uncertaintyAgainstError(runs: Runs): Figure | undefined {
  const data = runs.map(({ run, molecules }, index) => {
    const drawn = drawnOf(molecules.filter((result) => result.uncertainty !== undefined));
    return {
      ...markers(run, index, drawn),
      x: drawn.map(({ uncertainty = 0 }) => magnitude(uncertainty * MILLIHARTREE)),
      y: drawn.map(({ energyError = 0 }) => magnitude(energyError * MILLIHARTREE)),
    };
  });
  const all = sortedFinite(data.flatMap(({ x }) => x));
  if (all.length === 0) return undefined;
  const ends = [all[0] / 1.2, all[all.length - 1] * 1.2];
  const twice = ends.map((end) => 2 * end);
  const xaxis = logAxis(`uncertainty σ / ${UNITS.energyError}`, ends);
  const yaxis = logAxis(`|energy error| / ${UNITS.energyError}`, [...ends, ...data.flatMap(({ y }) => y)]);
  return { data: [...data, guide("σ", ends, ends), guide("2σ", ends, twice, "dash")], layout: { xaxis, yaxis } };
}

/** The figures that show a bias: in the energy, its terms, the forces and the model's own uncertainty. */
export function signedErrorFigures(runs: Runs): string {
  const cards = (figures: Record<string, Figure | undefined>): string[] =>
    Object.entries(figures).flatMap(([caption, figure]) => (figure ? figureElement(caption, figure) : []));
  return [
    cards({ "Signed energy error, and its mean": signedHistogram(runs), "Energy error by term": termErrors(runs) }),
    cards({
      "Forces against their labels": forcesAgainstLabels(runs),
      "Uncertainty against error": uncertaintyAgainstError(runs),
    }),
  ]
    .flatMap((row) => (row.length > 0 ? rowOf(...row) : []))
    .join("\n");
}
