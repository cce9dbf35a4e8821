// A model's errors against Kohn-Sham, as rows of its card.

import type { ResponseModel } from "rhokit/models";
import { minimizeDensity } from "rhokit/ofdft";
import { MEV_PER_ANGSTROM, mean, meanAndWorst } from "../../bench/samples.js";
import { runPeer } from "../../scripts/peer.js";
import { groupOf } from "./geometries.js";
import type { Reference } from "./references.js";
import { ON_ONE_THREAD } from "./tight-binding.js";

const forceError = (forces: readonly (readonly number[])[], { forces: exact }: Reference): number =>
  mean(forces.flat().map((force, k) => Math.abs(force - exact[k])));

/** Each figure is a mean with its worst case, or a count. */
export async function errorsOf(
  model: ResponseModel,
  references: readonly Reference[],
): Promise<Record<string, string | number>> {
  const rows = [];
  for (const reference of references) {
    const { energy, forces, converged, densityError, uncertainty, warnings } = await minimizeDensity(
      reference.molecule,
      {
        functional: model,
        forces: true,
        reference: reference.coefficients,
      },
    );
    const error = Math.abs(energy - reference.energy);
    rows.push({
      energy,
      converged,
      densityError,
      uncertainty,
      warnings,
      id: reference.molecule.id,
      error,
      byAtom: error / reference.molecule.atoms.length,
      force: forceError(forces ?? [], reference),
    });
  }
  const molecules = references.map(({ molecule }) => molecule);
  const xtb = runPeer<{ forces: number[][] | null }[]>(
    new URL("../../bench/xtb.py", import.meta.url),
    molecules,
    ON_ONE_THREAD,
  );
  const large = rows.filter(({ error, byAtom }) => error > 0.01 && byAtom > 4e-4);
  return {
    geometries: rows.length,
    molecules: new Set(molecules.map(groupOf)).size,
    atoms: meanAndWorst(
      molecules.map(({ atoms }) => atoms.length),
      1,
    ),
    converged: rows.filter(({ converged }) => converged).length,
    "energy, mHa": meanAndWorst(
      rows.map(({ error }) => error),
      1000,
    ),
    "for each atom": meanAndWorst(
      rows.map(({ byAtom }) => byAtom),
      1000,
    ),
    L2: meanAndWorst(
      rows.map(({ densityError }) => densityError ?? Number.NaN),
      1,
    ),
    ...(references.every(({ forces }) => forces.length > 0) && {
      "forces, meV/angstrom": meanAndWorst(
        rows.map(({ force }) => force),
        MEV_PER_ANGSTROM,
      ),
      "GFN2-xTB's forces": meanAndWorst(
        xtb.flatMap(({ forces }, k) => (forces ? [forceError(forces, references[k])] : [])),
        MEV_PER_ANGSTROM,
      ),
    }),
    "mean signed energy, mHa": (1000 * mean(rows.map(({ energy }, k) => energy - references[k].energy))).toFixed(2),
    "within twice the uncertainty": rows.filter(({ error, uncertainty = 0 }) => error < 2 * uncertainty).length,
    "with a warning": rows.filter(({ warnings }) => warnings.length > 0).length,
    "large errors": large.length,
    "of those, without a warning": large.filter(({ warnings }) => warnings.length === 0).length,
    "the worst without a warning": rows
      .filter(({ warnings }) => warnings.length === 0)
      .toSorted((a, b) => b.error - a.error)
      .slice(0, 3)
      .map(({ id, error }) => `${id} ${(1000 * error).toFixed(1)} mHa`)
      .join(", "),
  };
}
