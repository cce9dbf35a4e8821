import { mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { expect, it } from "vitest";
import { rhokit } from "./support/cli.js";
import { expectClose } from "./support/close.js";
import { fromRoot } from "./support/paths.js";

const WATER = fromRoot("datasets/molecules/water.xyz");
const HF = ["--xc", "hf", "--basis", "sto-3g", "--json"];
const newFolder = () => mkdtempSync(path.join(tmpdir(), "rhokit-nuclei-"));

it("optimize stops at its limit, resumes to Baker's minimum, and frequencies reads what it wrote", () => {
  const out = newFolder();
  const stopped = rhokit(["optimize", WATER, ...HF, "--out", out, "--max-iterations", "1"]);
  expect(stopped.status).toBe(1);
  expect(stopped.stderr).toContain("water: step 1: the limit of steps is reached");
  expect(stopped.records()).toMatchObject([{ id: "water", converged: false, status: "step-limit", evaluations: 2 }]);

  const resumed = rhokit(["optimize", WATER, ...HF, "--out", out, "--resume"]);
  const [record] = resumed.records();
  expect(resumed.status).toBe(0);
  expect(record).toMatchObject({ converged: true, formula: "H2O", file: WATER, evaluations: record.iterations - 1 });
  expect(Object.keys(record)).toEqual(expect.arrayContaining(["maxForce", "positions", "seconds", "profile"]));
  expectClose(record.energy, -74.9659, 5e-6);

  const [modes] = rhokit(["frequencies", record.structure, ...HF, "--out", out]).records();
  // NIST's CCCBDB lists these for HF/STO-3G.
  expectClose(modes.wavenumbers, [2170, 4140, 4391], 3);
  const names = ["freq.json", "freq.molden", "opt.extxyz", "opt.json", "opt.xyz"];
  expect(readdirSync(out).sort()).toEqual(names.map((name) => `water.${name}`));
});

it("optimize scans, and holds what each of several --freeze flags names", () => {
  const held = ["--freeze", "bond 1 2 = 1.1", "--freeze", "atom 3"];
  const { status, records } = rhokit([
    "optimize",
    WATER,
    ...HF,
    ...held,
    "--scan",
    "angle 2 1 3 from 90 to 120 step 30",
  ]);
  const [{ points }] = records();
  expect(status).toBe(0);
  expectClose(
    points.flatMap((point: { values: number[] }) => point.values),
    [Math.PI / 2, (2 * Math.PI) / 3],
    1e-12,
  );
  const [oxygen, hydrogen] = points[1].positions;
  expectClose(Math.hypot(...oxygen.map((x: number, k: number) => x - hydrogen[k])), 1.1 / 0.52917721092, 1e-8);
  expect(points[1].positions[2]).toEqual(points[0].positions[2]);
});

it("md resumes, with the masses that it was given", () => {
  const file = path.join(newFolder(), "run.xyz");
  const args = ["md", WATER, ...HF, "--thermostat", "langevin", "--masses", "H=2.014", "--out", file, "--resume"];
  expect(rhokit([...args, "--steps", "2"]).status).toBe(0);
  expect(rhokit([...args, "--steps", "3"]).records()).toMatchObject([{ steps: 3, evaluations: 1, status: "finished" }]);
  expect(readFileSync(file, "utf8").match(/ 2\.014000000000\n/g)).toHaveLength(8);
});

it("an SCF that fails gives status 1, and a constraint that cannot hold 2", () => {
  const failed = rhokit(["optimize", WATER, ...HF, "--max-cycles", "1"]);
  expect(failed.status).toBe(1);
  expect(failed.records()).toMatchObject([{ converged: false, status: "surface-failed", energy: null }]);
  const refused = rhokit(["optimize", WATER, ...HF, "--freeze", "angle 2 1 3 = 200"]);
  expect(refused.status).toBe(2);
  expect(refused.stderr).toContain("water.xyz:1: the angle H2-O1-H3 = 200.00 degrees cannot hold");
});

it("optimize and md warn once general leaves known ground, and not before", () => {
  const warningsOf = (command, ...flags) =>
    rhokit([command, WATER, "--json", "--out", newFolder(), ...flags]).records()[0].warnings;
  expect(warningsOf("optimize")).toEqual([]);
  expect(warningsOf("optimize", "--freeze", "bond 1 2 = 2.6").join()).toMatch(/uncertain|trained on/);
  expect(warningsOf("md", "--steps", "10", "--temperature", "300")).toEqual([]);
  expect(warningsOf("md", "--steps", "10", "--temperature", "50000").join()).toMatch(
    /step \d+.*(uncertain|trained on)/,
  );
});
