// What holds for a response model by its construction, whatever its weights.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { createMolecule } from "rhokit/chem";
import { generateDataset } from "rhokit/datagen";
import { loadModel, type ResponseTrainingResult, saveModel, trainResponseModel } from "rhokit/models";
import { minimizeDensity } from "rhokit/ofdft";
import { zeros } from "rhokit/tensor";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { rhokit } from "./support/cli.js";
import { expectClose } from "./support/close.js";
import { CHEAP } from "./support/datasets.js";
import { fixture } from "./support/paths.js";

const moleculeOf = (rows, charge = 0) =>
  createMolecule(
    rows.map(([element, ...position]) => ({ element, position })),
    { unit: "bohr", charge },
  );
const moved = (rows, move) => rows.map(([element, ...position], atom) => [element, ...move(position, atom)]);
const WATER = [
  ["O", 0, 0.1, 0.2],
  ["H", 0.1, 1.5, -0.9],
  ["H", 0, -1.4, -0.95],
];
/** Near enough to pass messages, and long enough for the far electrostatics to count. */
const DIMER = [...WATER, ...moved(WATER, ([x, y, z]) => [z + 3.5, x + 4, y + 1])];
const TINY = { channels: 4, layers: 2, epochs: 3, partAtoms: 6, workers: 1 };

const folder = mkdtempSync(path.join(tmpdir(), "rhokit-"));
afterAll(() => rmSync(folder, { recursive: true }));
const dataset = path.join(folder, "data");
let run: ResponseTrainingResult;
const minimized = (rows, options = {}) =>
  minimizeDensity(moleculeOf(rows), { functional: run.model, tolerance: 1e-9, ...options });

beforeAll(async () => {
  const frames = [1, 0.96, 1.05, 1.1].map(
    (scale, k) =>
      `3\nid=water-${k}\n${moved(WATER, (position) => position.map((x) => x * scale * 0.529))
        .map((row) => row.join(" "))
        .join("\n")}\n`,
  );
  writeFileSync(path.join(folder, "waters.xyz"), frames.join(""));
  await generateDataset([path.join(folder, "waters.xyz")], { ...CHEAP, preset: "cheap", out: dataset, workers: 1 });
  run = await trainResponseModel(dataset, { ...TINY, out: path.join(folder, "run") });
}, 120_000);

describe("the functional", () => {
  test.each([
    ["alone", {}],
    ["in a field", { field: [0.01, -0.02, 0.005] }],
    [
      "outside its own coordinates",
      { field: [0.01, 0, 0], reparametrization: "symmetric", optimizer: "newton", tolerance: 1e-6 },
    ],
  ])("has the forces of finite differences, %s", async (_, options) => {
    const direction = DIMER.map((_, atom) => [Math.sin(atom + 1), Math.cos(2 * atom), Math.sin(3 * atom)]);
    const step = 2e-4;
    const at = async (offset) =>
      (
        await minimized(
          moved(DIMER, (position, atom) => position.map((x, axis) => x + offset * direction[atom][axis])),
          options,
        )
      ).energy;
    const { forces } = await minimized(DIMER, { ...options, forces: true });
    const along = forces.flat().reduce((sum, force, k) => sum + force * direction.flat()[k], 0);
    expectClose(along, ((await at(-step)) - (await at(step))) / (2 * step), 1e-6);
  });

  test("does not change when the molecule is turned, mirrored, moved or renumbered", async () => {
    const turn = ([x, y, z]) => [0.6 * x - 0.8 * z, -y, 0.8 * x + 0.6 * z].map((_, k, all) => all[(k + 1) % 3]);
    const before = await minimized(DIMER, { forces: true });
    const after = await minimized(moved(DIMER, (position) => turn(position).map((x) => x + 7)).reverse(), {
      forces: true,
    });
    expectClose(after.energy, before.energy, 1e-9);
    expectClose(after.dipole, turn(before.dipole), 1e-7);
    expectClose(after.forces.toReversed().flat(), before.forces.flatMap(turn), 1e-7);
  });

  test("gives molecules 100 bohr apart the sum of their energies, and their own electrons", async () => {
    const one = await minimized(WATER);
    const two = await minimized([...WATER, ...moved(WATER, ([x, y, z]) => [x + 100, y, z])]);
    // Two dipoles of one atomic unit at that distance have 1e-6 hartree.
    expectClose(two.energy, 2 * one.energy, 2e-6);
    expectClose(
      two.dipole,
      one.dipole.map((x) => 2 * x),
      1e-4,
    );
    expectClose(two.electrons, 20, 1e-9);
  });

  test("leaves the reference density of a small molecule as it is", async () => {
    const energies = [];
    await minimized(WATER, { callbacks: [({ energy }) => void energies.push(energy)] });
    expectClose(energies.at(-1), energies[0], 1e-9);
  });

  test("gives the same with matrices as with operators", async () => {
    const far = [...DIMER, ...moved(WATER, ([x, y, z]) => [x - 14, y, z])];
    const [sparse, dense] = [
      await minimized(far, { forces: true }),
      await minimized(far, { forces: true, operators: false }),
    ];
    expectClose(sparse.energy, dense.energy, 1e-8);
    expectClose(sparse.forces.flat(), dense.forces.flat(), 1e-8);
  });

  test("refuses other elements and open shells, and says when it has no uncertainty", async () => {
    await expect(
      minimized([
        ["F", 0, 0, 0],
        ["H", 0, 0, 1.7],
      ]),
    ).rejects.toThrow(/not on F/);
    await expect(minimizeDensity({ ...moleculeOf(WATER), spin: 2 }, { functional: run.model })).rejects.toThrow(
      /closed shells/,
    );
    expect((await minimized(WATER)).warnings.join()).toContain("no estimate of its error");
  });
});

test("a split with sulfur is evaluated, by default with general", async () => {
  const out = path.join(folder, "sulfur");
  await generateDataset([fixture("molecules/h2s.xyz")], { preset: "cheap", responses: 1, out, workers: 1 });
  const [record] = rhokit(["evaluate", out, "--split", "train", "--json"]).records();
  expect(record.model).toBe("general");
  expectClose(record.energyError, 0, 1.6e-3);
});

test("explore writes frames that keep their charge, and that generate labels", () => {
  const out = path.join(folder, "explored");
  const [record] = rhokit([
    "explore",
    "smiles:[OH-]",
    "--steps",
    "8",
    "--frames",
    "2",
    "--out",
    out,
    "--json",
  ]).records();
  const labels = rhokit([
    "generate",
    out,
    "--preset",
    "cheap",
    "--out",
    `${out}-data`,
    "--workers",
    "1",
    "--json",
  ]).records();
  expect(record.frames).toHaveLength(3);
  expect(labels.map(({ id, status }) => [id, status]).sort()).toEqual(
    record.frames.map(({ id }) => [id, "done"]).sort(),
  );
});

describe("training", () => {
  const bytes = (name) => readFileSync(path.join(folder, name, "model.safetensors"));

  test("lowers the loss, and the saved model is the one returned", async () => {
    expect(run.epochs.at(-1).loss).toBeLessThan(run.epochs[0].loss);
    await saveModel(path.join(folder, "copy.safetensors"), await loadModel(path.join(folder, "run")));
    const functional = await loadModel(path.join(folder, "copy.safetensors"));
    expect((await minimized(WATER, { functional })).energy).toBe((await minimized(WATER)).energy);
  });

  test("resumes, with other workers, to the unbroken run's model", async () => {
    const out = path.join(folder, "broken");
    expect((await trainResponseModel(dataset, { ...TINY, out, onEpoch: () => "stop" })).finished).toBe(false);
    await expect(trainResponseModel(dataset, { ...TINY, out })).rejects.toThrow(/already here/);
    await expect(trainResponseModel(dataset, { ...TINY, out, resume: true, epochs: 9 })).rejects.toThrow(
      /has epochs 3/,
    );
    await trainResponseModel(dataset, { out, resume: true, workers: 2 });
    expect(bytes("broken").equals(bytes("run"))).toBe(true);
  });

  test("forgets less of what it rehearses", async () => {
    const { basisInfo, settings } = run.model;
    const whitening = zeros([basisInfo.atomicNumbers.length, 2 * settings.channels, 2 * settings.channels]);
    const from = { ...run.model, calibration: { whitening, scale: 1, familiar: 1 } };
    const drift = async (name, rehearse) => {
      const { model } = await trainResponseModel(dataset, {
        ...TINY,
        epochs: 20,
        learningRate: 4e-3,
        from,
        rehearse,
        out: path.join(folder, name),
      });
      const [before, after] = [
        await minimized(DIMER, { forces: true }),
        await minimized(DIMER, { forces: true, functional: model }),
      ];
      return Math.hypot(...after.forces.flat().map((force, k) => force - before.forces.flat()[k]));
    };
    const dimers = Array(4).fill(moleculeOf(DIMER));
    expect(await drift("rehearsed", dimers)).toBeLessThan((await drift("plain", undefined)) / 2);

    const again = { from, rehearse: dimers.slice(1), out: path.join(folder, "rehearsed"), resume: true };
    await expect(trainResponseModel(dataset, again)).rejects.toThrow(/other training molecules/);
  });

  test("goes on gently from a finished model, and keeps its doubts of what the new labels lack", async () => {
    const { basisInfo, settings, training } = run.model;
    const whitening = zeros([basisInfo.atomicNumbers.length, 2 * settings.channels, 2 * settings.channels]);
    const from = {
      ...run.model,
      training: { ...training, unlearned: ["O:H,H"] },
      calibration: { whitening, scale: 1, familiar: 1 },
    };
    const out = path.join(folder, "gentle");
    const { epochs } = await trainResponseModel(dataset, { ...TINY, from, out });
    expectClose(epochs[0].learningRate / run.epochs[0].learningRate, 5e-4 / 4e-3, 1e-12);
    // Three geometries are too few to have taught it.
    const { warnings } = await minimized(WATER, { functional: await loadModel(out) });
    expect(warnings).toContainEqual(
      expect.stringContaining("atom 1: O bonded to H, H, which the model has not learned"),
    );
    await expect(trainResponseModel(dataset, { from, channels: 8, out: `${out}-wider` })).rejects.toThrow(
      /keeps its shape: it has channels 4/,
    );
  });

  test.each([
    ["a new model", ["--response"], /to rehearse, start --from/],
    ["another kind of model", ["--from", "starter"], /--rehearse needs a response model/],
    ["a model without an uncertainty", ["--from", path.join(folder, "run")], /has an estimate of its error/],
  ])("cannot rehearse with %s", (_, flags, message) => {
    const rehearse = ["--rehearse", fixture("molecules/water.xyz"), "--out", path.join(folder, "refused")];
    expect(rhokit(["train", dataset, ...flags, ...rehearse])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  });

  test("goes on from a model on the command line, which then minimizes with it", () => {
    const out = path.join(folder, "further");
    const flags = [
      "train",
      dataset,
      "--from",
      path.join(folder, "run"),
      "--out",
      out,
      "--epochs",
      "1",
      "--workers",
      "1",
    ];
    expect(rhokit([...flags, "--batch-size", "3"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("--batch-size does not apply"),
    });
    expect(rhokit(flags)).toMatchObject({ status: 0 });
    expect(rhokit(["minimize", fixture("molecules/water.xyz"), "--model", out, "--json"]).records()[0].converged).toBe(
      true,
    );
  });
});
