import { MEV_PER_ANGSTROM } from "@rhokit/chem";
import type { EnsembleAnalysis, Spread } from "../analysis/ensemble.js";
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
import { signedAxis } from "../page/signed-axis.js";
import { MILLIHARTREE } from "../units.js";

type Ensembles = readonly EnsembleAnalysis[];

const SHELL_LETTERS = "spdfghiklm";
const QUANTITIES = {
  energyError: { caption: "Energy error", label: `energy error / ${UNITS.energyError}` },
  gradientNorm: { caption: "Projected gradient", label: `norm / ${UNITS.gradient}` },
  densityError: { caption: "Density error", label: `L2 error / ${UNITS.densityNorm}` },
};

function convergence(ensembles: Ensembles, quantity: Spread["quantity"]): Figure | undefined {
  const spreads = ensembles.map((ensemble) => ensemble.convergence.filter((spread) => spread.quantity === quantity));
  const values = spreads.flat().flatMap(({ least, median, greatest }) => [least, median, greatest]);
  if (values.length === 0) return undefined;
  const { label } = QUANTITIES[quantity];
  const inMillihartree = (own: number[]): number[] => own.map((value) => value * MILLIHARTREE);
  const signed = quantity === "energyError" ? signedAxis(label, inMillihartree(values)) : undefined;
  const data = spreads.flatMap((rows, index) => {
    const color = colourOf(index);
    const curve = (key: Exclude<keyof Spread, "quantity">) => {
      const own = rows.map((row) => row[key]);
      const heights = signed ? signed.trace(inMillihartree(own)) : { y: own.map(magnitude) };
      return { x: rows.map((row) => row.step), ...heights, mode: "lines", legendgroup: String(index) };
    };
    const edge = { line: { width: 0, color }, showlegend: false };
    return [
      { ...curve("least"), ...edge, name: "least" },
      { ...curve("greatest"), ...edge, name: "greatest", fill: "tonexty", fillcolor: `${color}1c` },
      { ...curve("lowerQuartile"), ...edge, name: "lower quartile" },
      { ...curve("upperQuartile"), ...edge, name: "upper quartile", fill: "tonexty", fillcolor: `${color}48` },
      { ...curve("median"), line: { width: 2, color }, name: escaped(ensembles[index].run) },
    ];
  });
  const xaxis = countAxis("step", Math.max(...spreads.map((rows) => rows.length)));
  return { data, layout: { xaxis, yaxis: signed?.axis ?? logAxis(label, values), showlegend: true } };
}

type Bar = readonly [category: string, height: number];

function bars(ensembles: Ensembles, caption: string, labels: string[], barsOf: (own: EnsembleAnalysis) => Bar[]) {
  const data = ensembles.map((ensemble, index) => ({
    type: "bar",
    name: escaped(ensemble.run),
    x: barsOf(ensemble).map(([category]) => category),
    y: barsOf(ensemble).map(([, height]) => height),
    marker: { color: colourOf(index) },
  }));
  if (data.every(({ x }) => x.length === 0)) return [];
  return [figureElement(caption, { data, layout: { xaxis: axis(labels[0]), yaxis: axis(labels[1]) } })];
}

/** The convergence of all molecules of each run, and their errors by element and by shell. */
export function ensembleFigures(ensembles: Ensembles): string {
  const curves = (Object.keys(QUANTITIES) as Spread["quantity"][]).flatMap((quantity) => {
    const figure = convergence(ensembles, quantity);
    const from = quantity === "energyError" ? ` from the ${ensembles[0]?.energyFrom}` : "";
    return figure ? figureElement(`${QUANTITIES[quantity].caption}${from}, all molecules`, figure) : [];
  });
  const density = `mean L2 error / ${UNITS.densityNorm}`;
  const errors = [
    ...bars(ensembles, "Density error by element", ["element", density], ({ elements }) =>
      elements.map(({ element, densityError }) => [element, densityError]),
    ),
    ...bars(ensembles, "Density error by shell", ["shell", density], ({ shells }) =>
      shells.map(({ element, l, densityError }) => [`${element} ${SHELL_LETTERS[l]}`, densityError]),
    ),
    ...bars(ensembles, "Force error by element", ["element", `mean absolute / ${UNITS.force}`], ({ elements }) =>
      elements.flatMap(({ element, forceError }): Bar[] =>
        forceError === undefined ? [] : [[element, forceError * MEV_PER_ANGSTROM]],
      ),
    ),
  ];
  const samples = ensembles.flatMap(({ run, molecules, available }) =>
    molecules < available
      ? `<p class="note">${escaped(run)}: the steps, elements and shells are those of ${molecules} of its ${available} molecules, evenly spaced from the worst to the best; see --histories.</p>`
      : [],
  );
  const heading = "<h3>Convergence<small>the median, the middle half and the whole range of the molecules</small></h3>";
  return [
    ...(curves.length > 0 ? [heading, rowOf(...curves)] : []),
    ...(errors.length > 0 ? ["<h3>Elements and shells</h3>", rowOf(...errors)] : []),
    ...samples,
  ].join("\n");
}
