import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createMolecule } from "@rhokit/chem";
import { readMolecules } from "@rhokit/formats";
import { loadModel } from "@rhokit/models";
import { minimizeDensity } from "@rhokit/ofdft";
import { runScf } from "@rhokit/scf";
import { expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";

const frozen = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
const { energies } = JSON.parse(readFileSync(frozen("kohn-sham.json"), "utf8"));
const molecules = [
  ...(await readMolecules(frozen("scans.xyz"))),
  ...(await readMolecules(frozen("small_molecules.xyz"))),
];
const functional = await loadModel("general");
const minimized = (id: string, options = {}) =>
  minimizeDensity(
    molecules.find((molecule) => molecule.id === id),
    { functional, ...options },
  );

/** In hartree: the error beyond which a result must warn. */
const LARGE = 0.01;

/** 1 kcal/mol. */
const CHEMICAL_ACCURACY = 1.6e-3;

test.each(["ethane0", "ethane60", "wdimer", "oh0.9", "oh0.96", "oh1.05", "oh1.2"])(
  "general is near Kohn-Sham for %s",
  async (id) => {
    expectClose((await minimized(id)).energy, energies[id], CHEMICAL_ACCURACY);
  },
);

test("general binds the water dimer as Kohn-Sham does, to 1 mHa", async () => {
  const [dimer, first, second] = await Promise.all(["wdimer", "w1", "w2"].map((id) => minimized(id)));
  expectClose(dimer.energy - first.energy - second.energy, energies.wdimer - energies.w1 - energies.w2, 1e-3);
});

test("general gives ethane Kohn-Sham's barrier, to 0.4 mHa", async () => {
  const [staggered, eclipsed] = await Promise.all(["ethane0", "ethane60"].map((id) => minimized(id)));
  expectClose(eclipsed.energy - staggered.energy, energies.ethane60 - energies.ethane0, 4e-4);
});

test("general gives the same when its network is compiled, which is from the second time on", async () => {
  const options = { functional: await loadModel("general"), forces: true, field: [0.01, 0, 0.02], tolerance: 1e-9 };
  const plain = await minimized("wdimer", options);
  const compiled = await minimized("wdimer", options);
  expectClose(compiled.energy, plain.energy, 1e-11);
  expectClose(compiled.forces.flat(), plain.forces.flat(), 1e-9);
});

test.each(Object.keys(energies))("general is near Kohn-Sham for %s, or warns", async (id) => {
  const { energy, warnings } = await minimized(id);
  expect(Math.abs(energy - energies[id]) < LARGE || warnings.length > 0).toBe(true);
});

// Its atoms are alike, so their small errors add up to 30 mHa from Kohn-Sham.
test("general warns of cubane", async () => {
  const [cubane] = await readMolecules("smiles:C12C3C4C1C5C2C3C45");
  expect((await minimizeDensity(cubane, { functional })).warnings.join()).toMatch(/uncertain by/);
});

// Kohn-Sham is 13, 17 and 8 mHa away, and the uncertainty alone would not tell.
test.each([
  ["ON=O", /atom 2: N bonded to O, O, which the model has not learned/],
  ["N=C=O", /atom 2: C bonded to N, O/],
  ["[F-]", /F without a bond/],
])("general warns of %s", async (smiles, message) => {
  const [molecule] = await readMolecules(`smiles:${smiles}`);
  expect(functional.check(molecule).join()).toMatch(message);
});

test.each([
  ["N=NN", 1],
  ["c1ccccc1N=NN", 1],
  ["N1=NNC=C1", 0],
  ["N1=NNCCCCC1", 0],
])("a kind of atom is in doubt only outside rings: %s", async (smiles, count) => {
  const [molecule] = await readMolecules(`smiles:${smiles}`);
  const model = { ...functional, training: { ...functional.training, unlearned: ["N:N,N"] } };
  expect(model.check(molecule).filter((text) => text.includes("N bonded to N, N"))).toHaveLength(count);
});

test("general does not warn of water or ethane", async () => {
  expect([...(await minimized("oh0.96")).warnings, ...(await minimized("ethane0")).warnings]).toEqual([]);
});

test("general gives water Kohn-Sham's mean polarizability, 5.6 atomic units, within a tenth", async () => {
  const strength = 1e-3;
  const { dipole } = await minimized("oh0.96");
  let trace = 0;
  for (const axis of [0, 1, 2]) {
    const field = [0, 1, 2].map((k) => (k === axis ? strength : 0));
    trace += ((await minimized("oh0.96", { field, tolerance: 1e-8 })).dipole[axis] - dipole[axis]) / strength;
  }
  expectClose(trace / 3, 5.6, 0, 0.1);
});

test("in a strong field, general's uncertainty grows with its error, and it warns", async () => {
  const water = molecules.find(({ id }) => id === "oh0.96");
  const field = [0, 0, 0.2];
  const { energy, uncertainty, warnings } = await minimized("oh0.96", { field });
  const error = Math.abs(energy - (await runScf(water, { field })).energy);
  expect(error).toBeGreaterThan(5 * (await minimized("oh0.96")).uncertainty);
  expect(error).toBeLessThan(2 * uncertainty);
  expect(warnings.join()).toMatch(/strongly polarized/);
  expect((await minimized("oh0.96", { field: [0, 0, 0.01] })).warnings).toEqual([]);
});

test("that uncertainty does not depend on the coordinates of the minimization", async () => {
  const options = { field: [0, 0.05, 0.05], tolerance: 1e-6 };
  const other = await minimized("oh0.96", { ...options, reparametrization: "symmetric", optimizer: "newton" });
  expectClose(other.uncertainty, (await minimized("oh0.96", options)).uncertainty, 0, 1e-3);
});

test("general keeps two ions 100 bohr apart as they are, with Coulomb's attraction", async () => {
  const atomsOf = async (smiles, shift) =>
    (await readMolecules(`smiles:${smiles}`))[0].atoms.map(({ atomicNumber, position: [x, y, z] }) => ({
      element: atomicNumber,
      position: [x + shift, y, z],
    }));
  const result = (atoms, charge) => minimizeDensity(createMolecule(atoms, { unit: "bohr", charge }), { functional });
  const [ammonium, fluoride] = [await atomsOf("[NH4+]", 0), await atomsOf("[F-]", 100)];
  const cation = await result(ammonium, 1);
  const anion = await result(fluoride, -1);
  const both = await result([...ammonium, ...fluoride], 0);
  // The dipole of a unit charge is its position, so theirs add up to the way from one to the other.
  const way = cation.dipole.map((x, axis) => x + anion.dipole[axis]);
  expectClose(both.energy - cation.energy - anion.energy, -1 / Math.hypot(...way), 1e-6);
  expectClose(both.dipole, way, 0.01);
  // PBE moves part of an electron from one to the other.
  expect(both.warnings.join()).toMatch(/a cation and an anion are far apart/);
  expect(cation.warnings).toEqual([]);
});
