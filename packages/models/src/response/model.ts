import { isDeepStrictEqual } from "node:util";
import { elementSymbol, type Molecule, placeBasis } from "@rhokit/chem";
import type { EnergyTerm } from "@rhokit/ofdft";
import { InputError, quoted } from "@rhokit/runtime";
import { unfamiliarBonding } from "../domain/unfamiliar.js";
import { bindResponse } from "./functional.js";
import type { ResponseParts } from "./parts.js";

/** A learned functional that scales linearly, such as `general`. Give it to `minimizeDensity` as the `functional`. */
export interface ResponseModel extends ResponseParts, EnergyTerm {
  /** Throws for other elements than the training set's, and for open shells. */
  check(molecule: Molecule): readonly string[];
}

export const isResponseModel = (model: object): model is ResponseModel | ResponseParts =>
  "kind" in model && model.kind === "response";

const UNCALIBRATED =
  "the model has no estimate of its error, since its run is unfinished or had too little to validate on";

export function createResponseModel(parts: ResponseParts): ResponseModel {
  const { basisSet } = parts.basisInfo;
  return {
    ...parts,
    name: "kin_plus_xc",
    basis: basisSet,
    xc: parts.training.xc,
    orbitalBasis: parts.training.orbitalBasis,
    scalesLinearly: true,
    // Through `this`, so that a copy with other weights uses those.
    check(molecule) {
      const { atoms, spin, source } = molecule;
      const { elements, bonding, unlearned } = this.training;
      const stranger = atoms.find((atom) => !elements.includes(atom.atomicNumber));
      const refuse = (fault: string): InputError =>
        new InputError(
          `the model was trained on ${fault}; run Kohn-Sham with "rhokit scf", or give an analytic --functional`,
          source,
        );
      if (stranger)
        throw refuse(`${elements.map(elementSymbol).join(", ")} only, not on ${elementSymbol(stranger.atomicNumber)}`);
      if (spin !== 0) throw refuse(`closed shells only, not on spin ${spin}`);
      // The features of a lone diatomic can look familiar although its bond is not.
      const ofBonds = unfamiliarBonding(bonding, molecule, { bondsOnly: true, unlearned });
      return this.calibration ? ofBonds : [UNCALIBRATED, ...ofBonds];
    },
    bind(system) {
      if (
        !isDeepStrictEqual(
          placeBasis(system.molecule, basisSet, undefined, Number.POSITIVE_INFINITY).packed,
          system.basis.packed,
        )
      ) {
        throw new InputError(
          `the model works in the basis ${quoted(basisSet.name)}, and ${quoted(system.basis.name)} differs from it; only an analytic functional (--functional) works in any basis`,
        );
      }
      return bindResponse(this, system);
    },
  };
}
