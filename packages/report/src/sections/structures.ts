import { BOHR, MEV_PER_ANGSTROM } from "@rhokit/chem";
import { RADIANS_PER_DEGREE } from "@rhokit/dynamics";
import type { Analysis } from "../analysis/runs.js";
import { evenlySpaced } from "../analysis/statistics.js";
import type { StructureRun } from "../analysis/structures.js";
import { axis, colourOf, countAxis, figureElement, logAxis, magnitude, rowOf, UNITS } from "../page/figure.js";
import { escaped } from "../page/page.js";
import { isosurfaceElement, moleculeElement } from "../page/viewer.js";
import { MILLIHARTREE } from "../units.js";
import { spectrumFigures } from "./spectrum.js";

/** Of a long trajectory: the geometries in the viewer, and the points of a curve. */
const MOST_FRAMES = 300;
const MOST_POINTS = 3000;

function curve(name: string, index: number, x: readonly number[], y: readonly (number | null)[]) {
  const mode = x.length > 60 ? "lines" : "lines+markers";
  return { name, x, y, mode, line: { color: colourOf(index), width: 1.5 }, marker: { size: 5 } };
}

const lowestEnergy = ({ frames }: StructureRun): number =>
  frames.reduce((lowest, { energy }) => Math.min(lowest, energy), Number.POSITIVE_INFINITY);

function optimization(structure: StructureRun): string {
  const { elements, frames } = structure;
  const lowest = lowestEnergy(structure);
  const steps = frames.map((_, step) => step);
  const xaxis = countAxis("step", frames.length);
  const energies = frames.map(({ energy }) => (energy - lowest) * MILLIHARTREE);
  const forces = frames.map(({ maxForce = 0 }) => magnitude(maxForce * MEV_PER_ANGSTROM));
  const labelled = frames.map(({ positions, energy }, step) => ({
    positions,
    label: `step ${step}: ${energy.toFixed(6)} hartree`,
  }));
  const shown = evenlySpaced(labelled, MOST_FRAMES);
  return rowOf(
    figureElement("Energy above the lowest", {
      data: [curve("", 0, steps, energies)],
      layout: { xaxis, yaxis: axis(`energy / ${UNITS.energyError}`) },
    }),
    forces.some(Boolean)
      ? figureElement("Largest force", {
          data: [curve("", 0, steps, forces)],
          layout: { xaxis, yaxis: logAxis(`component / ${UNITS.force}`, forces) },
        })
      : "",
    moleculeElement("Trajectory", elements, shown, shown.length - 1),
  );
}

/** The energy along the last coordinate, with a curve for each value of any others. */
function scan(structure: StructureRun): string {
  const { elements, frames, scan: ranges = [] } = structure;
  const coordinates = ranges.map(({ kind, atoms }) => ({
    name: `${kind} ${atoms.map((atom) => `${elements[atom - 1]}${atom}`).join("–")}`,
    unit: kind === "bond" ? "Å" : "degrees",
    scale: kind === "bond" ? BOHR : 1 / RADIANS_PER_DEGREE,
  }));
  const lowest = lowestEnergy(structure);
  const points = frames.map(({ values = [], energy, converged, positions }) => {
    const shown = coordinates.map(({ scale }, k) => Number((values[k] * scale).toFixed(3)));
    const texts = coordinates.map(({ name, unit }, k) => `${name} ${shown[k]} ${unit}`);
    const place = { x: shown[shown.length - 1], y: (energy - lowest) * MILLIHARTREE };
    return { ...place, converged, positions, label: texts.join(", "), group: texts.slice(0, -1).join(", ") };
  });
  const data = [...new Set(points.map(({ group }) => group))].map((group, index) => {
    const own = points.filter((point) => point.group === group).sort((a, b) => a.x - b.x);
    const marker = { size: 7, symbol: own.map(({ converged }) => (converged ? "circle" : "x")) };
    return {
      ...curve(
        group,
        index,
        own.map(({ x }) => x),
        own.map(({ y }) => y),
      ),
      mode: "lines+markers",
      marker,
    };
  });
  const { name, unit } = coordinates[coordinates.length - 1];
  const layout = { xaxis: axis(`${name} / ${unit}`), yaxis: axis(`energy / ${UNITS.energyError}`) };
  return rowOf(
    figureElement("Energy along the scan; a cross did not converge", { data, layout }),
    moleculeElement("Points of the scan", elements, evenlySpaced(points, MOST_FRAMES)),
  );
}

function dynamics({ elements, frames: all }: StructureRun): string {
  const isTimed = all.every(({ time }) => time !== undefined);
  const frames = evenlySpaced(
    all.map((frame, k) => ({ ...frame, at: isTimed ? Number(frame.time) : k })),
    MOST_POINTS,
  );
  const times = frames.map(({ at }) => at);
  const xaxis = isTimed ? axis("time / fs") : countAxis("step", all.length);
  const change = (key: "energy" | "conservedEnergy"): number[] =>
    frames.map((frame) => (Number(frame[key]) - Number(frames[0][key])) * MILLIHARTREE);
  const energies = [
    curve("potential", 0, times, change("energy")),
    curve("conserved", 1, times, change("conservedEnergy")),
  ];
  const temperatures = frames.map(({ temperature }) => temperature ?? null);
  const shown = evenlySpaced(frames, MOST_FRAMES).map(({ positions, at }) => ({
    positions,
    label: isTimed ? `${at} fs` : `step ${at}`,
  }));
  return rowOf(
    figureElement("Energies from the start", {
      data: energies,
      layout: { xaxis, yaxis: axis(`change / ${UNITS.energyError}`) },
    }),
    temperatures.some((value) => value !== null)
      ? figureElement("Temperature", {
          data: [curve("", 0, times, temperatures)],
          layout: { xaxis, yaxis: axis("temperature / K") },
        })
      : "",
    moleculeElement("Trajectory", elements, shown),
  );
}

const FIGURES = { optimization, scan, dynamics, frequencies: spectrumFigures };

export function structureSection({ structures = [] }: Analysis): string {
  const parts = structures.map((structure) => {
    const { id, run, kind, status, warnings } = structure;
    const isBad = status !== undefined && !["converged", "finished"].includes(status);
    const ending = status ? `<small${isBad ? ' class="bad"' : ""}>${escaped(status)}</small>` : "";
    return [
      `<h3>${escaped(id)}<small>${kind} · ${escaped(run)}</small>${ending}</h3>`,
      ...warnings.map((warning) => `<p class="note bad">${escaped(warning)}</p>`),
      FIGURES[kind](structure),
    ].join("\n");
  });
  return parts.join("\n");
}

export function isosurfaceSection({ volumes = [] }: Analysis): string {
  const cards = volumes.map((volume) =>
    isosurfaceElement(escaped(`${volume.id} · ${volume.run}: ${volume.title}`), volume),
  );
  return cards.length > 0 ? rowOf(...cards) : "";
}
