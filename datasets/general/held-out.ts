// The molecules that no training used. The card tests on the first of each kind, and the rest calibrate the uncertainty.
import type { Molecule } from "rhokit/chem";
import { Random } from "rhokit/tensor";
import { groupOf, isHeldOut, isHeldOutDrug, type PublicSources } from "./geometries.js";

/** How many the card takes: of QM9, 100 as they are and 60 to heat. */
export const TESTED = { qm9: 160, drugs: 100 };

/** In random order, and a second geometry of a molecule only once all have had a first. */
export function heldOut(name: string, molecules: readonly Molecule[], isHeld = isHeldOut): Molecule[] {
  const seen = new Map<string, number>();
  const ranked = new Random("card", name)
    .shuffled(molecules.filter((molecule) => isHeld(groupOf(molecule))))
    .map((molecule) => {
      const rank = seen.get(groupOf(molecule)) ?? 0;
      seen.set(groupOf(molecule), rank + 1);
      return { molecule, rank };
    });
  return ranked.sort((a, b) => a.rank - b.rank).map(({ molecule }) => molecule);
}

export const heldOutQm9 = ({ moreQm9 }: PublicSources): Molecule[] => heldOut("qm9", moreQm9);
export const heldOutDrugs = ({ drugs }: PublicSources): Molecule[] => heldOut("drugs", drugs, isHeldOutDrug);
