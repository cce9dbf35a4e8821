// A bond that is common in training may be rare beside another, as N-O is beside N=O in a nitrite, and the uncertainty
// does not always tell. So every kind of atom is tried in its smallest molecules.
import path from "node:path";
import type { Molecule } from "rhokit/chem";
import { kindsOfAtoms, type ResponseModel } from "rhokit/models";
import { minimizeDensity } from "rhokit/ofdft";
import { embedded, words } from "./built.js";
import { groundState } from "./references.js";

/** SMILES that start with the atom to try, with (*) for each of its other neighbours. */
const CENTRES = words(`
  C(*)(*)(*)(*) C(*)(*)=C C(*)(*)=N C(*)(*)=O C(*)(*)=S C(*)#C C(*)#N C(=C)=C C(=C)=O C(=N)=N C(=N)=O C(=N)=S C(=O)=S C(=S)=S
  N(*)(*)(*) N(*)=C N(*)=N N(*)=O N(*)=S [N+](*)(=O)[O-] [N+](*)(*)(C)C [N+](*)(*)([H])[H] [N+](*)(*)=C
  O(*)(*) [O-](*) [F-] [Cl-]
  P(*)(*)(*) P(*)(*)(*)=O P(*)(*)(*)=S P(*)(*)(=O)[O-]
  S(*)(*) S(*)(*)=O S(*)(*)(=O)=O S(*)(=O)(=O)[O-] [S-](*)
`);
/** Two like atoms side by side, with one kind of neighbour throughout. */
const PAIRS = words(
  "C(*)(*)(*)C(*)(*)(*) C(*)(*)=C(*)(*) C(*)#C(*) C(*)(=O)C(*)=O N(*)(*)N(*)(*) N(*)=N(*) O(*)O(*) S(*)S(*)",
);
const NEIGHBOURS = ["[H]", "C", "N", "O", "F", "S", "Cl"];

/** In hartree. Half of a large error, since a molecule may have two such atoms, and its geometry may be worse. */
const MISFIT = 5e-3;

/** Every choice of neighbours once, whatever their order. */
function substituted(smiles: string, neighbours: readonly string[]): string[] {
  if (!smiles.includes("*")) return [smiles];
  return neighbours.flatMap((neighbour, k) => substituted(smiles.replace("*", neighbour), neighbours.slice(k)));
}

function auditMolecules(folder: string): Promise<Molecule[]> {
  const strings = (): string[] => [
    ...CENTRES.flatMap((centre) => substituted(centre, NEIGHBOURS)),
    ...PAIRS.flatMap((pair) => NEIGHBOURS.map((neighbour) => pair.replaceAll("*", neighbour))),
  ];
  return embedded(path.join(folder, "geometries", "audit.json"), "audit", strings);
}

/** The kinds of atom at the centre of a molecule that the model gets wrong, with no warning and too small an uncertainty. */
export async function unlearnedAtoms(functional: ResponseModel, folder: string): Promise<string[]> {
  const kinds = new Set<string>();
  for (const molecule of await auditMolecules(folder)) {
    const { energy, uncertainty = 0, warnings } = await minimizeDensity(molecule, { functional });
    if (warnings.length > 0) continue;
    const reference = await groundState(molecule, folder, "default", false);
    if (Math.abs(energy - reference.energy) > Math.max(MISFIT, 2 * uncertainty)) kinds.add(kindsOfAtoms(molecule)[0]);
  }
  return [...kinds].sort();
}
