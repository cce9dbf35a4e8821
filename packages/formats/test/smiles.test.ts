import { BOHR, distance, formula } from "@rhokit/chem";
import { expect, test } from "vitest";
import { readMolecules } from "../src/index.js";
import { loggedWarnings, saved } from "./support.js";

test("a file has a molecule on each line, with hydrogens, charges and names", async () => {
  const warnings = loggedWarnings();
  const molecules = await readMolecules(saved("m.smi", "SMILES Name\nO water\n\n[NH4+]\tammonium\t18.04\nC[O-]\n"), {
    unit: "bohr",
  });
  expect(molecules.map((molecule) => [molecule.id, formula(molecule), molecule.charge])).toEqual([
    ["water", "H2O", 0],
    ["ammonium", "H4N", 1],
    ["m_3", "CH3O", -1],
  ]);
  // MMFF94's length of water's bonds (Halgren, J. Comput. Chem. 17, 520, 1996).
  expect(distance(molecules[0].atoms[0].position, molecules[0].atoms[1].position) * BOHR).toBeCloseTo(0.969, 3);
  expect(warnings).toEqual([]);
});

test("the same string gives the same geometry", async () => {
  const [first] = await readMolecules("smiles:CCO");
  expect(first.id).toBe("C2H6O");
  expect(await readMolecules("smiles:CCO")).toEqual([first]);
});

test("a naphthyl ester gets a geometry, although all its likely torsions collide", async () => {
  const [carbaryl] = await readMolecules("smiles:CNC(=O)Oc1cccc2ccccc12");
  expect(formula(carbaryl)).toBe("C12H11NO2");
  const { atoms } = carbaryl;
  const lengths = atoms.flatMap((a, k) => atoms.slice(0, k).map((b) => distance(a.position, b.position) * BOHR));
  // 26 atoms in two rings have 27 bonds. No other pair is as near as the hydrogens of a methyl group.
  expect(lengths.filter((length) => length > 0.95 && length < 1.55)).toHaveLength(27);
  expect(lengths.filter((length) => length < 1.7)).toHaveLength(27);
});

test.each([
  ["[CH2]", 2, /does not give the spin/],
  ["O=O", 0, /does not give the spin/],
  ["[OH]", 1, /geometry is rough/],
  ["FC=CF", 0, /one isomer was chosen/],
  ["[Na+].[Cl-]", 0, /several parts/],
])("%s has %d unpaired electrons, and a warning", async (smiles, spin, message) => {
  const warnings = loggedWarnings();
  expect(await readMolecules(`smiles:${smiles}`)).toMatchObject([{ spin }]);
  expect(warnings).toContainEqual(expect.stringMatching(message));
});

test.each([
  ["C(", /brackets/],
  ["CC=", /leads to no atom/],
  ["C1CC", /dangling ring closure/],
  ["*C", /no element/],
  ["c1ccnc1", /\[nH\] missing/],
  ["C(C)(C)(C)(C)C", /valences/],
  ["CI", /element I is not supported/],
  ["C |^1:0|", /CXSMILES/],
])("refuses %s", async (smiles, message) => {
  await expect(readMolecules(`smiles:${smiles}`)).rejects.toThrow(message);
});
