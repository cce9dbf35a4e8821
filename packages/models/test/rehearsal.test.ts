import { readMolecules } from "@rhokit/formats";
import { loadModel } from "@rhokit/models";
import { minimizeDensity } from "@rhokit/ofdft";
import { expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";
import { rehearsalExamples } from "../src/response/training/rehearsal.js";

const functional = await loadModel("general");
const fromSmiles = async (smiles) => (await readMolecules(`smiles:${smiles}`))[0];
const acetate = await fromSmiles("CC(=O)[O-]");

test("a rehearsed label is the model's result before it minimizes", async () => {
  const [{ energy, coefficients }] = rehearsalExamples(functional, [acetate]);
  const start = await minimizeDensity(acetate, { functional, maxIterations: 0 });
  expectClose(energy, start.energy, 1e-9);
  expectClose(coefficients, start.coefficients, 1e-12);
});

test("its forces are those of finite differences", () => {
  const step = 1e-4;
  const direction = acetate.atoms.map((_, atom) => [0, 1, 2].map((axis) => Math.sin(1 + 3 * atom + axis)));
  const at = (length) => {
    const atoms = acetate.atoms.map((atom, k) => ({
      ...atom,
      position: atom.position.map((x, axis) => x + length * direction[k][axis]),
    }));
    return rehearsalExamples(functional, [{ ...acetate, atoms }])[0];
  };
  const along = at(0).forces.reduce((sum, force, k) => sum + force * direction.flat()[k], 0);
  expectClose(along, (at(-step).energy - at(step).energy) / (2 * step), 1e-7);
});

test("what the model warns of is left out, and what it refuses is an error", async () => {
  const molecules = [await fromSmiles("[CH3+]"), acetate, { ...(await fromSmiles("CCO")), charge: 2 }];
  expect(rehearsalExamples(functional, molecules).map(({ molecule }) => molecule)).toEqual([acetate]);
  const bromide = await fromSmiles("CBr");
  expect(() => rehearsalExamples(functional, [bromide])).toThrow(/not on Br/);
});
