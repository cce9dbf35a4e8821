import {
  createBasis,
  createMolecule,
  nuclearAttractionMatrix,
  nuclearAttractionVector,
  overlapMatrix,
} from "rhokit/chem";
import { createBasisInfo } from "rhokit/data";
import { fitDensities } from "rhokit/datagen";
import { runScf } from "rhokit/scf";
import { stack, tensor } from "rhokit/tensor";
import { expect, test } from "vitest";
import { atomicBasis } from "../packages/models/src/response/atomic-basis.js";

test("the atoms' core shells give the difference between mldft's fit and the Coulomb fit", async () => {
  const molecule = createMolecule([
    { element: "H", position: [1.8, 0, -0.4] },
    { element: "O", position: [0, 0, 0] },
    { element: "F", position: [0, 0, 2.7] },
  ]);
  const { basis, densities } = await runScf(molecule, { grid: { level: 1 }, tolerance: 1e-5, stateSearch: "off" });
  const functions = createBasis(molecule, "even_tempered_2.5");
  const fit = (method) => fitDensities(molecule, basis, functions, stack([...densities]), method).row(0);
  const plain = fit("hartree");
  const exact = densities[0].dot(nuclearAttractionMatrix(basis, molecule));
  const misfit = exact - plain.dot(nuclearAttractionVector(functions, molecule));

  const { info, places, radials, coreShells, coreStiffness } = atomicBasis(
    createBasisInfo("even_tempered_2.5", ["H", "O", "F"]),
  );
  const share = misfit / coreStiffness.reduce((sum, stiffness) => sum + stiffness, 1);
  const expected = places.map(({ l, radial }, f) => {
    const element = info.elementOffsets.findLastIndex((first) => first <= f);
    return l === 0 ? share * coreShells[element * radials + radial] : 0;
  });
  const norm = (p) => Math.sqrt(p.dot(overlapMatrix(functions).matmul(p)));
  const difference = fit("hartree+external_mofdft").sub(plain);
  expect(norm(difference.sub(tensor(expected))) / norm(difference)).toBeLessThan(0.02);
});
