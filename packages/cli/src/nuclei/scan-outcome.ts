import { BOHR, type Molecule } from "@rhokit/chem";
import { coordinateName, formatXyz, RADIANS_PER_DEGREE, type ScanRange, type ScanResult } from "@rhokit/dynamics";
import { type Outcome, row } from "./jobs.js";

const KJ_PER_MOL_PER_HARTREE = 2625.4996394799;

export const positionsOf = ({ atoms }: Molecule) => atoms.map((atom) => atom.position);

/** The keys of a plain optimization are those of the lowest point. `structures` is the file for one frame a point. */
export function scanOutcome(result: ScanResult, ranges: readonly ScanRange[], structures?: string): Outcome {
  const { points, converged, status, message, iterations } = result;
  const reached = points.filter((point) => Number.isFinite(point.energy));
  const lowest = reached.reduce((best, point) => (point.energy < best.energy ? point : best), points[0]);
  const { molecule } = lowest;
  const headings = ranges.map((range) => coordinateName(molecule, range));
  const widths = [7, ...headings.map((heading) => heading.length + 2), 19, 10];
  const table = points.map(({ values, energy, status }, index) => {
    const shown = values.map((value, k) =>
      ranges[k].kind === "bond" ? (value * BOHR).toFixed(4) : (value / RADIANS_PER_DEGREE).toFixed(2),
    );
    const above = (energy - lowest.energy) * KJ_PER_MOL_PER_HARTREE;
    const cells = row(widths, [index + 1, ...shown, energy.toFixed(8), above.toFixed(2)]);
    return status === "converged" ? cells : `${cells}  ${status}`;
  });
  const frames = reached.map((point) => formatXyz(point.molecule, point.energy));
  return {
    run: result,
    record: {
      ...{ converged, status, message, iterations },
      ...{
        energy: lowest.energy,
        uncertainty: lowest.uncertainty,
        maxForce: lowest.maxForce,
        positions: positionsOf(molecule),
      },
      scan: ranges.map(({ kind, atoms }) => ({ kind, atoms: atoms.map((atom) => atom + 1) })),
      points: points.map(({ values, energy, uncertainty, converged, status, iterations, maxForce, molecule }) => ({
        ...{ values, energy, uncertainty, converged, status, iterations, maxForce },
        positions: positionsOf(molecule),
      })),
    },
    lines: [
      `${molecule.id}: a scan of ${points.length} points in ${iterations} steps, in angstrom and degrees`,
      row(widths, ["point", ...headings, "energy / hartree", "kJ/mol"]),
      ...table,
    ],
    failure: message,
    files: new Map(structures && frames.length > 0 ? [[structures, frames.join("")]] : []),
  };
}
