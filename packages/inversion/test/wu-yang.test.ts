import { basisValues, createBasis, densityOfMatrix, distance } from "@rhokit/chem";
import { createGrid } from "@rhokit/scf";
import { type Tensor, tensor } from "@rhokit/tensor";
import { describe, expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";
import {
  type InversionRecord,
  linePoints,
  parseGuide,
  projectPotential,
  WU_YANG_OPTIMIZERS,
  wuYang,
  xcPotential,
  zmp,
} from "../src/index.js";
import { cornerOf } from "../src/wu-yang/l-curve.js";
import { COARSE, linearTarget, referenceOf, referenceTarget } from "./support.js";

const nitrogen = await referenceTarget("n2.chk");
const [plain, regularized] = referenceOf("n2.chk").wuYang;
const helium = await linearTarget([["He", 0]], { xc: "hf", basis: "cc-pVTZ" });
const near = linePoints([0.1, 0.2, -2], [0.1, 0.2, 2], 21);

test.each(WU_YANG_OPTIMIZERS)("%s reaches KS-pies's maximum", async (optimizer) => {
  for (const { reg, objective, kineticEnergy } of [plain, regularized]) {
    const result = await wuYang(nitrogen, { ...COARSE, optimizer, reg });
    expect(result).toMatchObject({ converged: true, optimizer });
    expectClose(result.objective, objective, 1e-6);
    expectClose(result.kineticEnergy, kineticEnergy, 1e-4);
  }
});

test("a closed shell gives the same result restricted and unrestricted", async () => {
  const options = { ...COARSE, reg: 1e-3, guide: "b3lyp", tolerance: 1e-9 };
  const one = await wuYang(nitrogen, options);
  const two = await wuYang(nitrogen, { ...options, unrestricted: true });
  expect([one.densities.length, two.densities.length]).toEqual([1, 2]);
  for (const key of ["objective", "kineticEnergy", "gap", "densityError", "roughness"])
    expectClose(two[key], one[key], 1e-6);
  for (const spin of [0, 1]) expectClose(two.xcPotential(near).row(spin), one.xcPotential(near), 1e-6);
});

describe("a PBE density", async () => {
  const target = await linearTarget(
    [
      ["H", -0.7],
      ["F", 1.03],
    ],
    { xc: "pbe", basis: "cc-pVTZ" },
  );

  test("needs no correction to the PBE guide", async () => {
    const result = await wuYang(target, { guide: "pbe", tolerance: 1e-4 });
    expect(result).toMatchObject({ converged: true, iterations: 0 });
    expectClose(result.xcPotential(near), xcPotential("pbe", target, near), 1e-10);
  });

  // At a nucleus a GGA potential has a pole, which leaves no trace in a density of Gaussians.
  const { points, weights } = createGrid(target.molecule, { level: 1 });
  const valence = weights.map((weight, k) => {
    const [x, y, z] = points.subarray(3 * k);
    return target.molecule.atoms.every(({ position }) => distance(position, [x, y, z]) > 0.5) ? weight : 0;
  });
  const charges = densityOfMatrix(target.basis, target.densities[0], points).mul(tensor(valence));
  const shares = charges.div(charges.sum());
  const exact = xcPotential("pbe", target, points);
  /** The mean distance from the PBE potential over the valence electrons, after a shift by the mean difference. */
  const error = (potential: Tensor) => potential.sub(exact).sub(potential.sub(exact).dot(shares)).abs().dot(shares);

  test.each([
    ["Wu-Yang", () => wuYang(target, { ...COARSE, potentialBasis: "even_tempered_2.5(cc-pVDZ)", reg: 1e-5 })],
    ["ZMP", () => zmp(target, { ...COARSE, lambdas: 512, densityFitting: "cc-pVTZ-JKFIT" })],
  ])(
    "gives back the PBE potential up to a constant, by %s from a guide that knows nothing of it",
    async (_, invert) => {
      const result = await invert();
      const found = result.xcPotential(points);
      expect(error(found.sub(result.correctionPotential(points)))).toBeGreaterThan(5 * error(found));
      expect(error(found)).toBeLessThan(0.02);
    },
  );
});

describe("the potential basis", () => {
  test("as functions on a grid gives what the same Gaussians do", async () => {
    const gaussians = createBasis(helium.molecule, "6-31G");
    const functions = gaussians.shells.map(
      ({ exponents, coefficients }) =>
        (x: number, y: number, z: number) =>
          exponents.reduce(
            (sum, a, k) => sum + coefficients[k] * ((2 * a) / Math.PI) ** 0.75 * Math.exp(-a * (x * x + y * y + z * z)),
            0,
          ),
    );
    const options = { ...COARSE, guide: "lda", reg: 1e-3, tolerance: 1e-9 };
    const analytic = await wuYang(helium, { ...options, potentialBasis: gaussians });
    const numeric = await wuYang(helium, { ...options, potentialBasis: { functions, gridLevel: 2 } });
    expect(analytic.coefficients.norm()).toBeGreaterThan(0.01);
    expectClose(numeric.objective, analytic.objective, 1e-8);
    expectClose(numeric.xcPotential(near), analytic.xcPotential(near), 1e-6);
  });

  test("takes a potential from one that it contains without loss", async () => {
    const [small, large] = ["cc-pVDZ", "aug-cc-pVDZ"].map((name) => createBasis(nitrogen.molecule, name));
    const first = await wuYang(nitrogen, { ...COARSE, potentialBasis: small });
    const carried = projectPotential(first.coefficients, small, large);
    expectClose(basisValues(large, near).row(0).matmul(carried.row(0)), first.correctionPotential(near), 1e-9);
    const second = await wuYang(nitrogen, { ...COARSE, potentialBasis: large, start: first, maxIterations: 0 });
    expectClose(second.objective, plain.objective, 1e-6);
  });
});

test("orbitals in a basis that contains the target's reproduce a two-electron density", async () => {
  const target = await linearTarget([["He", 0]], { xc: "hf", basis: "cc-pVDZ" });
  const result = await wuYang(target, { basis: "aug-cc-pVDZ", guide: "lda", tolerance: 1e-8 });
  // One orbital is the root of half the density, which fixes its kinetic energy.
  expect([result.converged, result.basis.size]).toEqual([true, 9]);
  expectClose([result.objective, result.kineticEnergy], [target.terms.kinetic, target.terms.kinetic], 1e-6);
  expect(result.densityError).toBeLessThan(1e-6);
});

test("an auxiliary density changes the guide, and not the density that is found", async () => {
  const auxiliary = await linearTarget([["He", 0]], { xc: "lda", basis: "cc-pVDZ" });
  // Fermi-Amaldi is the exact exchange of two electrons.
  const own = await wuYang(helium, COARSE);
  const guided = await wuYang(helium, { ...COARSE, auxiliary, tolerance: 1e-8 });
  expect(own.coefficients.norm()).toBeLessThan(1e-4);
  expect(guided.coefficients.norm()).toBeGreaterThan(1e-3);
  expectClose(guided.kineticEnergy, helium.terms.kinetic, 1e-6);
});

test("a self-consistent hybrid guide is that of the result's own density matrix", async () => {
  const options = { ...COARSE, guide: "b3lyp", tolerance: 1e-9 };
  const once = await wuYang(nitrogen, options);
  const result = await wuYang(nitrogen, { ...options, selfConsistent: true });
  expect(once.warnings).toEqual([expect.stringContaining("not self-consistent")]);
  expect(result).toMatchObject({ converged: true, warnings: [] });
  expect(result.densities[0].sub(once.densities[0]).abs().max().item()).toBeGreaterThan(1e-5);
  const again = await wuYang(nitrogen, { ...options, auxiliary: result });
  expectClose(again.densities[0], result.densities[0], 1e-6);
});

describe("the L-curve", () => {
  test("has its corner where the error stops falling and the roughness starts to rise", () => {
    const curve = [
      [1, 1],
      [0.1, 1.1],
      [0.01, 1.3],
      [0.009, 50],
      [0.008, 5000],
    ].map(([densityError, roughness], k) => ({
      reg: 10 ** -k,
      converged: true,
      unpenalized: 0,
      densityError,
      roughness,
    }));
    expect(cornerOf(curve)).toBe(2);
    expect(cornerOf(curve.with(2, { ...curve[2], converged: false }))).not.toBe(2);
  });

  test("warns if the levels at the corner have drifted from Koopmans's, which is -0.309 for beryllium", async () => {
    const { homo, warnings } = await wuYang(await referenceTarget("be.chk"), { ...COARSE, reg: "auto" });
    expect(Math.abs(homo + 0.309)).toBeGreaterThan(0.15);
    expect(warnings).toEqual([expect.stringContaining("leaves a constant in the potential open")]);
  });

  test("tames an oversized potential basis", async () => {
    const water = await referenceTarget("water_tz.chk");
    const options = { grid: { level: 1 }, potentialBasis: "aug-cc-pVQZ" };
    const wild = await wuYang(water, { ...options, reg: 0 });
    const tamed = await wuYang(water, { ...options, reg: "auto" });
    expect(wild.warnings).toEqual([expect.stringMatching(/gap is only .* larger than the orbital basis/)]);
    expect(tamed).toMatchObject({ converged: true, warnings: [] });
    expect(tamed.lCurve.find(({ reg }) => reg === tamed.reg).roughness).toBe(tamed.roughness);
    expect(tamed.roughness).toBeLessThan(wild.roughness / 10);
    expectClose(tamed.gap, referenceOf("water_tz.chk").zmp.at(-1).gap, 0.02);
  });
});

describe("a run", () => {
  test("tells callbacks of each step, and stops when one says so", async () => {
    const records: InversionRecord[] = [];
    const result = await wuYang(nitrogen, { ...COARSE, callbacks: [(record) => records.push(record) > 2 && "stop"] });
    expect(records.map(({ step }) => step)).toEqual([0, 1, 2]);
    expect(records[2].energy).toBeGreaterThan(records[0].energy);
    expect(result).toMatchObject({ converged: false, outcome: "stopped", objective: records[2].energy });
  });

  test("ends on an abort, and when out of steps", async () => {
    expect((await wuYang(nitrogen, { ...COARSE, signal: AbortSignal.abort(), reg: "auto" })).outcome).toBe("aborted");
    const short = await wuYang(nitrogen, { ...COARSE, maxIterations: 1 });
    expect(short).toMatchObject({ converged: false, message: expect.stringContaining("allow more iterations") });
  });
});

test("a guide's terms add up", () => {
  const { hartree, fermiAmaldi, xc } = parseGuide(" B3LYP - 0.2*HF + 0.2*faxc");
  expect([hartree, fermiAmaldi, xc.exactExchange, xc.terms.length]).toEqual([1, 0.2, 0, 4]);
  expect(parseGuide("None")).toMatchObject({ hartree: 0, fermiAmaldi: 0 });
  expect(parseGuide("1e-7*faxc+1e-7*pbe").xc.terms.map(({ weight }) => weight)).toEqual([1e-7, 1e-7]);
});
