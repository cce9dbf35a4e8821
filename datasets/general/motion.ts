// What a model does when the nuclei move, as rows of its card.
import { BOHR, type Molecule } from "rhokit/chem";
import { optimizeGeometry, runDynamics } from "rhokit/dynamics";
import type { ResponseModel } from "rhokit/models";
import { orbitalFreeSurface } from "rhokit/ofdft";
import { mean, meanAndWorst } from "../../bench/samples.js";
import { apart, bondsOf } from "./structure.js";

type Atoms = Molecule["atoms"];

/** A bond counts as broken at this many times its first length. */
const BROKEN = 1.5;
const HEAT = { temperature: 500, thermostat: "langevin", timestep: 1 } as const;

const bondPairs = (atoms: Atoms): number[][] =>
  bondsOf(atoms).flatMap((own, i) => own.filter((j) => j < i).map((j) => [i, j]));

/** The model relaxes each molecule from the geometry from which Kohn-Sham reached `minimum`. */
export async function bondLengthErrors(
  functional: ResponseModel,
  cases: readonly { molecule: Molecule; minimum: Atoms }[],
) {
  const byMolecule: number[][] = [];
  let converged = 0;
  for (const { molecule, minimum } of cases) {
    const result = await optimizeGeometry(molecule, { surface: orbitalFreeSurface({ functional }) });
    const { atoms } = result.molecule;
    converged += Number(result.converged);
    byMolecule.push(
      bondPairs(minimum).map(([i, j]) => Math.abs(apart(atoms[i], atoms[j]) - apart(minimum[i], minimum[j]))),
    );
  }
  return {
    molecules: cases.length,
    converged,
    "a molecule's mean, in thousandths of an angstrom": meanAndWorst(byMolecule.map(mean), 1000 * BOHR),
    "all bonds": meanAndWorst(byMolecule.flat(), 1000 * BOHR),
  };
}

/** Dynamics at 500 K, with the most that any bond was stretched on the way. */
export async function heated(functional: ResponseModel, molecule: Molecule, steps: number) {
  const plain = orbitalFreeSurface({ functional });
  const pairs = bondPairs(molecule.atoms);
  let longest = 1;
  let warned = 0;
  const surface: typeof plain = {
    ...plain,
    async evaluate(moved, request) {
      for (const [i, j] of pairs)
        longest = Math.max(
          longest,
          apart(moved.atoms[i], moved.atoms[j]) / apart(molecule.atoms[i], molecule.atoms[j]),
        );
      const point = await plain.evaluate(moved, request);
      warned += Number(point.state.warnings.length > 0);
      return point;
    },
  };
  await runDynamics(molecule, { ...HEAT, surface, steps });
  return {
    id: molecule.id,
    atoms: molecule.atoms.length,
    steps,
    longest: longest.toFixed(2),
    broken: longest > BROKEN,
    warned,
  };
}
