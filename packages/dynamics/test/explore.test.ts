import { expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";
import { exploreGeometries, runDynamics } from "../src/index.js";
import { length, logger, surfaceOf, water, waterEnergy } from "./surfaces.js";

const plain = surfaceOf(waterEnergy);
const uncertainBy = (uncertaintyOf) => ({
  ...plain,
  evaluate: async (molecule) => ({
    ...(await plain.evaluate(molecule)),
    state: { uncertainty: uncertaintyOf(molecule) },
  }),
});
const stretch = (molecule) => 1e-3 * length(molecule, 0, 1);

test("each stretch of the dynamics gives its least sure geometry, and the relaxation its end", async () => {
  const motion = { steps: 30, temperature: 900, seed: 4, logger };
  const seen = [];
  const onStep = ({ molecule }) => seen.push(stretch(molecule));
  await runDynamics(water, { ...motion, surface: plain, thermostat: "langevin", timestep: 1, onStep });
  const worst = [seen.slice(0, 11), seen.slice(11, 21), seen.slice(21)].map((part) => Math.max(...part));

  const { frames, warnings } = await exploreGeometries(water, { ...motion, surface: uncertainBy(stretch), frames: 3 });
  expect(frames.slice(0, 3).map(({ molecule }) => stretch(molecule))).toEqual(worst);
  expect(frames.map(({ molecule }) => molecule.id)).toEqual(
    [...worst.map((value) => seen.indexOf(value)), "relaxed"].map((name) => `${water.id}-4-${name}`),
  );
  expectClose(frames[3].uncertainty, 1.8e-3, 1e-5);
  expect(warnings).toEqual([]);
});

test("a run ends where the model is lost, and keeps no frame from there", async () => {
  const surface = uncertainBy((molecule) => (length(molecule, 0, 1) < 1.7 ? 1 : 1e-3));
  const { frames, warnings } = await exploreGeometries(water, { surface, steps: 100, frames: 50, logger });
  expect(warnings.join()).toMatch(/ended early, at step \d+: the energy is uncertain by 1000 mHa/);
  expect(frames.length).toBeLessThan(10);
  expect(frames.map(({ uncertainty }) => uncertainty)).toEqual(frames.map(() => 1e-3));
});

test("a relaxation that fails is reported", async () => {
  const surface = uncertainBy((molecule) => (length(molecule, 0, 1) === length(water, 0, 1) ? 1e-3 : 1));
  const { warnings } = await exploreGeometries(water, { surface, steps: 2, frames: 1, logger });
  expect(warnings.join()).toContain("the last frame is no minimum");
});

test("a surface without an uncertainty is refused, and so are more frames than steps", async () => {
  await expect(exploreGeometries(water, { surface: plain })).rejects.toThrow(/estimate of its error/);
  await expect(exploreGeometries(water, { surface: uncertainBy(stretch), steps: 5 })).rejects.toThrow(/not 20/);
});
