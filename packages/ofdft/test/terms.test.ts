import { createBasis, DEFAULT_DENSITY_BASIS } from "@rhokit/chem";
import { Random } from "@rhokit/runtime";
import { differentiate, matrix, runProgram, tensor, traceProgram } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import { describe, expect, it } from "vitest";
import { centralDifference, expectClose } from "../../../tests/support/close.js";
import { atomicGuess, bindEnergy, type EnergyTerm, minimizeDensity, pointwiseTerm, tfjsTerm } from "../src/index.js";
import { positiveDensity } from "../src/terms/positivity.js";
import { atom, referenceMolecule, SMALL } from "./molecules.js";

const water = await referenceMolecule("water.xyz");
const guess = tensor(atomicGuess(water, createBasis(water, DEFAULT_DENSITY_BASIS)));

const quartic: EnergyTerm = {
  name: "quartic",
  bind: () => ({ evaluate: (p) => ({ energies: { quartic: p.pow(4).sum().item() }, gradient: p.pow(3).mul(4) }) }),
};

const FUNCTIONALS = {
  "tf+lda_x": "tf+lda_x",
  "tf+0.2*vw+vwn": "tf+0.2*vw+vwn",
  "apbe+pbe": "apbe+pbe",
  "a formula of the user": pointwiseTerm("mine", ({ rho, sigma }) => rho.pow(1.7).mul(sigma.div(rho).log1p().add(1))),
  "a TensorFlow.js function": tfjsTerm("net", (p) => tf.sum(tf.mul(tf.tanh(p), tf.exp(tf.mul(p, 0.1))))),
  "a term without a Hessian": quartic,
};

describe.each(Object.entries(FUNCTIONALS))("the energy with %s", (_, functional) => {
  const energy = bindEnergy(water, { functional, grid: { level: 1 } });
  const random = new Random(3);
  // Noise makes the density negative in places, where the smoothing and the penalty act.
  const p = guess.add(tensor(random.normals(guess.size, 0.004)));
  const direction = tensor(random.normals(guess.size, 0.01));
  const at = (h: number) => energy.evaluate(p.add(direction.mul(h)), 1e-3);

  it("has the gradient that finite differences give", () => {
    expectClose(
      at(0).gradient.dot(direction),
      centralDifference((h) => at(h).energy, 1e-4),
      1e-8,
      1e-8,
    );
  });

  it("has the Hessian that finite differences give", () => {
    const probe = tensor(random.normals(guess.size));
    const expected = centralDifference((h) => at(h).gradient.dot(probe), 1e-4);
    expectClose(energy.hessian(p, 1e-3).apply(direction).dot(probe), expected, 0, 1e-7);
  });
});

describe("the terms of one Gaussian", () => {
  it("have their closed forms", () => {
    // rho = N (a / pi)^(3/2) exp(-a r^2) on a nucleus of charge 2.
    const a = 1.3;
    const n = 2;
    const basis = { name: "one", elements: { He: [{ l: 0, exponents: [a], coefficients: [1] }] } };
    const energy = bindEnergy(atom("He"), { basis, functional: "tf+vw+lda_x", grid: { level: 5 } });
    const { terms } = energy.evaluate(energy.system.integrals.reciprocal(n), 1e-14);
    const power = (k: number) => (n * (a / Math.PI) ** 1.5) ** k * (Math.PI / (k * a)) ** 1.5;
    const expected = {
      tf: 0.3 * (3 * Math.PI ** 2) ** (2 / 3) * power(5 / 3),
      vw: 0.75 * n * a,
      lda_x: -0.75 * Math.cbrt(3 / Math.PI) * power(4 / 3),
      positivity: 0,
      hartree: n * n * Math.sqrt(a / (2 * Math.PI)),
      external: -4 * n * Math.sqrt(a / Math.PI),
      nuclear: 0,
    };
    expect(Object.keys(terms)).toEqual(Object.keys(expected));
    // Beyond the cutoff of 1e-13 on basis values lie 3e-10 hartree of von Weizsaecker's term.
    expectClose(Object.values(terms), Object.values(expected), 1e-9);
  });
});

describe("the positive density", () => {
  const eps = 1e-6;
  const k = 0.025;
  const random = new Random(5);
  const scattered = () => Array.from({ length: 400 }, () => random.normal() * 10 ** (-9 + 8 * random.uniform()));
  const rhos = scattered();
  const slopes = scattered();

  it("minimizes its envelope, which is convex", () => {
    const program = traceProgram(2, ([rho, slope]) => {
      const { rho: s, penalty } = positiveDensity(rho, slope.square(), eps, k);
      const envelope = slope.square().div(s).mul(k).add(penalty);
      const [byRho, bySlope] = differentiate(envelope, [rho, slope]);
      return [s, ...differentiate(byRho, [rho, slope]), differentiate(bySlope, [slope])[0]];
    });
    const rows = runProgram(program, matrix([rhos, slopes]));
    const [s, rhoRho, rhoSlope, slopeSlope] = [0, 1, 2, 3].map((row) => rows.row(row).data());
    rhos.forEach((rho, g) => {
      expect(s[g]).toBeGreaterThan(0);
      expectClose(
        rho + ((k * eps * slopes[g] ** 2) / 2 + (eps / 5) ** 3) / s[g] ** 2,
        s[g],
        1e-14 * Math.abs(rho),
        1e-14,
      );
      expect(Math.min(rhoRho[g], slopeSlope[g])).toBeGreaterThan(0);
      expect(rhoRho[g] * slopeSlope[g] * (1 + 1e-9)).toBeGreaterThan(rhoSlope[g] ** 2);
    });
  });
});

describe("a user's term", () => {
  it("minimizes as the built-in one with the same formula", async () => {
    const mine = pointwiseTerm("mine", ({ rho, sigma }) => sigma.div(rho.mul(8)));
    const own = await minimizeDensity(atom("He"), { ...SMALL, functional: [mine, "lda_x"] });
    expectClose(own.terms.mine, (await minimizeDensity(atom("He"), SMALL)).terms.vw, 1e-10);
  });

  it("in TensorFlow.js reaches the minimum of a quadratic, in float64 and without leaks", async () => {
    const ridge = tfjsTerm("ridge", (p, sample) => tf.mul(tf.sum(tf.square(p)), 0.1 * sample.nElectron));
    // tf.memory() would make TensorFlow.js choose a backend, for all later files in this process.
    const before = tf.engine().state.numTensors;
    const result = await minimizeDensity(atom("He"), { ...SMALL, functional: ridge, tolerance: 1e-10 });
    expect(result).toMatchObject({ converged: true, optimizer: "lbfgs" });
    expectClose(result.terms.ridge, 0.2 * tensor(result.coefficients).norm() ** 2, 0, 1e-14);
    expect(tf.engine().state.numTensors).toBe(before);
  });

  it.each([
    [["tf", pointwiseTerm("tf", ({ rho }) => rho)], /both named "tf"/],
    [pointwiseTerm("plain", () => 1 as never), /"plain" must return a formula/],
    ["lda_x", /no kinetic energy/],
    ["tf+b3lyp", /needs orbitals/],
  ])("is refused when it cannot work", (functional, message) => {
    expect(() => bindEnergy(water, { functional })).toThrow(message);
  });
});
