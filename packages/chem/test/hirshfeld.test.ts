import { createMolecule, hirshfeldCharges } from "@rhokit/chem";
import { expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";
import { freeAtomDensity } from "../src/properties/free-atom.js";
import { hirshfeldChargesByAtom } from "../src/properties/hirshfeld.js";

test("Hirshfeld's charges atom by atom are those on Becke's grid", () => {
  const molecule = createMolecule([
    { element: "C", position: [0, 0, 0] },
    { element: "O", position: [0, 0.1, 2.3] },
    { element: "H", position: [0, 1.8, -1.1] },
    { element: "Cl", position: [0.2, -2.7, -1.8] },
  ]);
  // Free atoms, with a third of an electron moved from the bond to hydrogen to beyond the oxygen.
  const moved = [
    [-0.3, [0, 0.9, -0.5]],
    [0.3, [0, 0.1, 2.9]],
  ];
  const density = (points) => {
    const distancesFrom = (centre) =>
      Array.from({ length: points.length / 3 }, (_, g) =>
        Math.hypot(...centre.map((x, axis) => points[3 * g + axis] - x)),
      );
    const parts = [
      ...molecule.atoms.map(({ atomicNumber, position }) => freeAtomDensity(atomicNumber, distancesFrom(position))),
      ...moved.map(([electrons, centre]) =>
        distancesFrom(centre).map((r) => (electrons * Math.exp(-r * r)) / Math.PI ** 1.5),
      ),
    ];
    return Float64Array.from(parts[0], (_, g) => parts.reduce((sum, part) => sum + part[g], 0));
  };
  const expected = hirshfeldCharges(molecule, density);
  expect(expected[1]).toBeLessThan(-0.2);
  expectClose(hirshfeldChargesByAtom(molecule, density), expected, 1e-3);
});
