// A model that is trained further forgets what its new labels lack. Its own earlier answers can stand in for the old labels.
import type { Molecule } from "@rhokit/chem";
import { nativeDevice, scope, zeros } from "@rhokit/tensor";
import { slotGraph } from "../graph.js";
import { keyOfSizes } from "../inputs.js";
import { longRange } from "../long-range.js";
import type { ResponseModel } from "../model.js";
import { predict } from "../prediction.js";
import { assess, chargeWarnings, noveltyOf } from "../uncertainty.js";
import type { Example } from "./examples.js";

/** What the model gives at p = m, where training takes its loss. Nothing, if it would warn. */
function ownAnswer(model: ResponseModel, molecule: Molecule): Example[] {
  const { calibration } = model;
  if (!calibration || model.check(molecule).length > 0) return [];
  return scope(() => {
    const prediction = predict(model, molecule, nativeDevice);
    const { graph, features, charges, excess, reference } = prediction;
    const { warnings } = assess(molecule, calibration, noveltyOf(calibration.whitening, features, graph.element));
    if (warnings.length > 0 || chargeWarnings(molecule, excess).length > 0) return [];
    const { energy, byCharges, byPositions } = longRange(molecule, charges);
    const none = zeros([reference.size]);
    const gradient = prediction.gradient({
      byCharges,
      byReference: none,
      byChange: none,
      y: zeros([prediction.modes]),
    });
    const forces = gradient.data().map((slope, k) => -slope - byPositions[k]);
    const coefficients = reference.data().slice();
    return [{ molecule, energy: prediction.energy + energy, forces, coefficients, responses: [] }];
  });
}

/** The model's energies, forces and densities as labels, for those of the geometries of which it does not warn. */
export function rehearsalExamples(model: ResponseModel, molecules: readonly Molecule[]): Example[] {
  // Molecules of one size share a compiled network.
  return molecules
    .map((molecule) => ({ molecule, size: keyOfSizes(slotGraph([molecule], model.basisInfo, model.settings.cutoff)) }))
    .sort((a, b) => Number(a.size > b.size) - Number(a.size < b.size))
    .flatMap(({ molecule }) => ownAnswer(model, molecule));
}
