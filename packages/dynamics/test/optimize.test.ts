import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { BOHR, distance, flatPositions } from "@rhokit/chem";
import { optimizeGeometry, parseConstraints, parseScans, scanGeometry } from "@rhokit/dynamics";
import { readMolecules } from "@rhokit/formats";
import { InputError, NumericalError } from "@rhokit/runtime";
import { describe, expect, it } from "vitest";
import { expectClose } from "../../../tests/support/close.js";
import {
  angle,
  cosine,
  DEGREE,
  dihedral,
  length,
  logger,
  moleculeOf,
  morse,
  newFile,
  peroxide,
  peroxideEnergy,
  spoiled,
  surfaceOf,
  torsionEnergy,
  water,
  waterEnergy,
} from "./surfaces.js";

const onWater = { surface: surfaceOf(waterEnergy), logger };
const onPeroxide = { surface: surfaceOf(peroxideEnergy), logger };
const tight = { convergence: "tight" } as const;
const frozen = (text: string) => ({ constraints: parseConstraints(text), ...tight });

describe("a minimum", () => {
  it("is reached through a soft torsion", async () => {
    const result = await optimizeGeometry(peroxide, { ...onPeroxide, ...tight });
    expect(result).toMatchObject({ converged: true, status: "converged", state: "state", warnings: [] });
    expect(result.evaluations).toBe(result.iterations + 1);
    expect(result.maxForce).toBeLessThan(1.5e-5);
    expectClose([length(result.molecule, 1, 2), dihedral(result.molecule, 0, 1, 2, 3)], [2.7, 120 * DEGREE], 2e-4);
  });

  it("is reached where an angle becomes straight, and where a straight one bends", async () => {
    const straightening = (x: Float64Array) =>
      morse(length(x, 0, 1), 2.2) + morse(length(x, 0, 2), 2.2) + 0.1 * (1 + cosine(x, 1, 0, 2));
    const bent = moleculeOf("C 0 0 0; O 2.3 0 0; O -1 2 0");
    const straight = await optimizeGeometry(bent, { surface: surfaceOf(straightening), ...tight });
    expectClose(angle(straight.molecule, 1, 0, 2), Math.PI, 2e-4);
    const opened = await optimizeGeometry(moleculeOf("O 0 0 0; H 1.9 0 0; H -1.9 0.03 0"), { ...onWater, ...tight });
    expectClose(angle(opened.molecule, 1, 0, 2), 104 * DEGREE, 2e-4);
  });

  it("joins fragments: four argon atoms make a tetrahedron", async () => {
    const pairs = [
      [0, 1],
      [0, 2],
      [0, 3],
      [1, 2],
      [1, 3],
      [2, 3],
    ];
    const lennardJones = (r: number) => 4.5e-4 * ((7.1 / r) ** 12 - 2 * (7.1 / r) ** 6);
    const surface = surfaceOf((x) => pairs.reduce((sum, [a, b]) => sum + lennardJones(length(x, a, b)), 0));
    const result = await optimizeGeometry(moleculeOf("Ar 0 0 0; Ar 9 0 0; Ar 3 6 0; Ar 5 2 8"), { surface });
    expectClose(
      pairs.map(([a, b]) => length(result.molecule, a, b)),
      pairs.map(() => 7.1),
      0.02,
    );
  });

  it("turns a dipole into a field", async () => {
    const surface = { ...surfaceOf((x) => waterEnergy(x) - 0.003 * (x[5] + x[8] - 2 * x[2])), fixedInSpace: true };
    const { molecule, converged } = await optimizeGeometry(water, { surface, ...tight });
    const x = flatPositions(molecule);
    expect(converged).toBe(true);
    expectClose([x[3] + x[6] - 2 * x[0], x[4] + x[7] - 2 * x[1]], [0, 0], 1e-3);
    expect(x[5]).toBeGreaterThan(x[2]);
  });

  it("of one atom takes no step", async () => {
    const result = await optimizeGeometry(moleculeOf("Ne 0 0 0"), { surface: surfaceOf(() => -1) });
    expect(result).toMatchObject({ converged: true, iterations: 0, energy: -1 });
  });
});

describe("constraints", () => {
  it("hold a bond, an angle and a dihedral, as they are or at a value", async () => {
    const options = frozen("bond 1 2; angle 2 3 4 = 115; dihedral 1-2-3-4=-170");
    const { molecule, energy } = await optimizeGeometry(peroxide, { ...onPeroxide, ...options });
    const held = [length(molecule, 0, 1), angle(molecule, 1, 2, 3), dihedral(molecule, 0, 1, 2, 3)];
    expectClose(held, [length(peroxide, 0, 1), 115 * DEGREE, -170 * DEGREE], 1e-8);
    expectClose(energy, morse(held[0], 1.8) + 0.1 * (15 * DEGREE) ** 2 + torsionEnergy(170 * DEGREE), 1e-8);
  });

  it("keep frozen atoms exactly where they are", async () => {
    const { molecule, energy } = await optimizeGeometry(peroxide, { ...onPeroxide, ...frozen("atoms 2-3") });
    expect(molecule.atoms.slice(1, 3)).toEqual(peroxide.atoms.slice(1, 3));
    expectClose(energy, morse(2.9, 2.7), 1e-8);
  });

  it("hold an angle straight, and bend one that was", async () => {
    const straight = await optimizeGeometry(water, { ...onWater, ...frozen("angle 2 1 3 = 180") });
    expectClose(straight.energy, 0.08 * (1 + Math.cos(104 * DEGREE)) ** 2, 1e-8);
    const line = moleculeOf("O 0 0 0; H 1.9 0 0; H -1.9 0 0");
    const bent = await optimizeGeometry(line, { ...onWater, ...frozen("angle 2 1 3 = 104") });
    expectClose(bent.energy, 0, 1e-8);
  });

  it("may depend on each other", async () => {
    const options = frozen("angle 2 1 3 = 100; angle 1 2 3 = 40; angle 1 3 2 = 40");
    const { molecule } = await optimizeGeometry(water, { ...onWater, ...options });
    expectClose([angle(molecule, 1, 0, 2), length(molecule, 0, 2)], [100 * DEGREE, 1.8], 1e-4);
  });

  it.each([
    ["bond 1 4", "has atoms 1 to 3, and no atom 4"],
    ["atoms 0", "and no atom 0"],
    ["angle 1 2 1", "needs 3 different atoms"],
    ["angle 2 1 3 = 190", "cannot hold: an angle is above 0"],
    ["bond 1 2 = 0.1", "cannot hold: atoms O1 and H2 collide"],
    ["bond 1 2 = 1; bond 1 3 = 1; bond 2 3 = 2.5", "cannot hold: no such geometry"],
    ["bond 1 2 = 1; bond 2 1 = 1.1", "cannot hold"],
    ["atoms 1,2; bond 1 2 = 1.2", "cannot hold beside the frozen atoms"],
  ])("%s is refused", async (text, message) => {
    const run = optimizeGeometry(water, { ...onWater, ...frozen(text) });
    await expect(run).rejects.toThrow(message);
    await expect(run).rejects.toBeInstanceOf(InputError);
  });

  it.each(["1,2", "bond 1", "bond 1 2 3", "bond 1 2 = 1,5", "atoms 3-1", "bond 1 2 1.5"])(
    "%s is unreadable",
    (text) => {
      expect(() => parseConstraints(text)).toThrow("cannot read");
    },
  );

  it("end the run where a held dihedral loses its meaning", async () => {
    const surface = surfaceOf((x) =>
      [0, 1, 2].reduce((sum, a) => sum + morse(length(x, a, a + 1), 2), cosine(x, 0, 1, 2)),
    );
    const result = await optimizeGeometry(peroxide, { surface, logger, ...frozen("dihedral 1 2 3 4") });
    expect(result.status).toBe("constraint-failed");
    expect(result.message).toContain("dihedral H1-O2-O3-H4 is undefined");
  });
});

describe("a scan", () => {
  const scan = parseScans("dihedral 1 2 3 4 from 0 to 360 step 60");

  it("follows a whole turn, and resumes in the middle of it", async () => {
    const options = { ...onPeroxide, ...tight, scan, trajectory: newFile(), resume: true };
    const surface = spoiled(options.surface, 6, () => ({ converged: false }));
    const broken = await scanGeometry(peroxide, { ...options, surface });
    expect(broken.status).toBe("surface-failed");
    expect(broken.points.length).toBeLessThan(7);
    const { points, converged } = await scanGeometry(peroxide, options);
    expect(converged).toBe(true);
    expectClose(
      points.map(({ energy }) => energy),
      [0, 1, 2, 3, 4, 5, 6].map((k) => torsionEnergy(60 * k * DEGREE)),
      1e-8,
    );
    expect((await scanGeometry(peroxide, options)).evaluations).toBe(0);
  });

  it("breaks a bond, on a grid with an angle", async () => {
    const grid = parseScans("bond 1 2 from 1 to 3 points 3; angle 2 1 3 from 104 to 124 points 2");
    const { points } = await scanGeometry(water, { ...onWater, ...tight, scan: grid });
    expectClose(
      points.map(({ values }) => values[1] / DEGREE),
      [104, 124, 124, 104, 104, 124],
      1e-9,
    );
    expectClose(points[4].energy, morse(3 / BOHR, 1.8), 1e-8);
  });

  it("keeps its points when a later one cannot hold", async () => {
    const options = { ...frozen("bond 1 2 = 1; bond 1 3 = 1"), scan: parseScans("bond 2 3 from 1.5 to 2.4 step 0.3") };
    const result = await scanGeometry(water, { ...onWater, ...options });
    expect(result.points.map(({ status }) => status)).toEqual(["converged", "converged", "constraint-failed"]);
    expect(result.message).toContain("point 3: ");
  });
});

describe("a run that ends early", () => {
  it("resumes to the same minimum, past a frame that was cut off", async () => {
    const whole = await optimizeGeometry(peroxide, onPeroxide);
    const options = { ...onPeroxide, trajectory: newFile() };
    const first = await optimizeGeometry(peroxide, { ...options, maxIterations: 2 });
    expect(first).toMatchObject({ converged: false, status: "step-limit", iterations: 2 });
    appendFileSync(options.trajectory, "4\nid=H2O2 energy=1\nH 0.1");
    const second = await optimizeGeometry(peroxide, { ...options, resume: true });
    expect(first.evaluations + second.evaluations).toBe(whole.evaluations);
    const frames = await readMolecules(options.trajectory);
    expect(frames.length).toBe(whole.evaluations);
    expectClose(flatPositions(frames[frames.length - 1]), flatPositions(whole.molecule), 1e-7);
  });

  it("does not resume another run, and overwrites nothing", async () => {
    const options = { ...onWater, trajectory: newFile(), resume: true };
    await optimizeGeometry(water, options);
    const written = readFileSync(options.trajectory, "utf8");
    const surface = { ...options.surface, settings: { name: "other" } };
    await expect(optimizeGeometry(water, { ...options, surface })).rejects.toThrow('surface.name was "model"');
    await expect(optimizeGeometry(peroxide, options)).rejects.toThrow("start.formula");
    await expect(optimizeGeometry(water, { ...options, ...frozen("atom 1") })).rejects.toThrow("frozenAtoms");
    await optimizeGeometry(water, { ...options, surface, resume: false });
    expect(readFileSync(`${options.trajectory}.bak1`, "utf8")).toBe(written);
    writeFileSync(options.trajectory, written.replace(/\nH .*\n3\n/, "\nH 1 2\n3\n"));
    await expect(optimizeGeometry(water, options)).rejects.toThrow("run.extxyz:5: expected H and 6 numbers");
  });

  it("says which atoms collide", async () => {
    const options = { surface: surfaceOf((x) => length(x, 0, 1)), logger, trajectory: newFile() };
    const result = await optimizeGeometry(moleculeOf("N 0 0 0; O 0 0 2.2"), options);
    expect(result.status).toBe("collision");
    expect(result.message).toContain("atoms N1 and O2 collide");
    expect((await readMolecules(options.trajectory)).length).toBe(result.iterations + 1);
    await expect(optimizeGeometry(moleculeOf("N 0 0 0; O 0 0 0.4"), options)).rejects.toBeInstanceOf(InputError);
  });

  it.each([
    [() => ({ converged: false }), "the electrons did not converge"],
    [() => ({ energy: Number.NaN }), "the energy or a force is not finite"],
    [
      () => {
        throw new NumericalError("singular");
      },
      "singular",
    ],
  ])("keeps its best geometry when the surface fails", async (change, cause) => {
    const result = await optimizeGeometry(water, { surface: spoiled(onWater.surface, 2, change), logger });
    expect(result).toMatchObject({ status: "surface-failed", message: `step 2: ${cause}`, iterations: 1 });
    expect(result.energy).toBe(waterEnergy(flatPositions(result.molecule)));
  });
});

it("a shorter step gets past a failure", async () => {
  const surface = spoiled(onWater.surface, 1, (call) => ({ converged: call > 2 }));
  const result = await optimizeGeometry(water, { surface, logger });
  expect(result.converged).toBe(true);
  expect(result.warnings).toEqual(["step 1: the electrons did not converge; a shorter step is tried"]);
});

it("each warning of the surface is passed on once, with its step", async () => {
  const surface = spoiled(onWater.surface, 2, (call) => ({ warnings: [`the gap is 0.0${call}`] }));
  const result = await optimizeGeometry(water, { surface, logger, ...tight });
  expect(result.iterations).toBeGreaterThan(2);
  expect(result.warnings).toEqual([
    "step 2: the gap is 0.02",
    `the result is in doubt: the gap is 0.0${result.iterations}`,
  ]);
});

it("a scan gives each point its uncertainty, and names every point that is in doubt", async () => {
  const surface = {
    ...onWater.surface,
    async evaluate(molecule, request) {
      const bond = BOHR * distance(molecule.atoms[0].position, molecule.atoms[1].position);
      const doubts = { uncertainty: bond / 100, warnings: bond > 1.1 ? [`a bond of ${bond.toFixed(2)}`] : [] };
      return { ...(await onWater.surface.evaluate(molecule, request)), ...doubts };
    },
  };
  const scan = parseScans("bond 1 2 from 1.4 to 1.0 points 3");
  const { points, warnings, largestUncertainty } = await scanGeometry(water, { surface, logger, scan });
  expectClose([...points.map(({ uncertainty }) => uncertainty), largestUncertainty], [0.014, 0.012, 0.01, 0.014], 1e-9);
  expect(warnings.filter((text) => text.includes("in doubt"))).toEqual([
    "point 1 is in doubt: a bond of 1.40",
    "point 2 is in doubt: a bond of 1.20",
  ]);
});
