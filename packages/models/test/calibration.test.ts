import { createMolecule } from "@rhokit/chem";
import { Random } from "@rhokit/runtime";
import { eye, matrix, stack, tensor } from "@rhokit/tensor";
import { expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";
import { calibrate } from "../src/response/training/calibrate.js";
import { assess, noveltyOf } from "../src/response/uncertainty.js";

// Four normal features for each atom, whose widths differ by element. An atom's true novelty is the mean square of
// the standard deviates, and its error is normal with 0.1 mHa times that.
const WIDTHS = { 1: [1, 0.2, 0.5, 2], 8: [0.1, 3, 1, 0.4] };
const model = { settings: { channels: 2 }, basisInfo: { atomicNumbers: [1, 8] } };
const water = createMolecule(["O", "H", "H"].map((element, k) => ({ element, position: [2 * k, 0, 0] })));
const element = Int32Array.of(1, 0, 0);
const random = new Random("calibration");

function draw() {
  const deviates = water.atoms.map(() => WIDTHS[1].map(() => random.normal()));
  const novelty = deviates.map((own) => own.reduce((sum, x) => sum + x * x, 0) / own.length);
  const features = deviates.flatMap((own, atom) => own.map((x, k) => x * WIDTHS[water.atoms[atom].atomicNumber][k]));
  const error = novelty.reduce((sum, v) => sum + 1e-4 * v * random.normal(), 0);
  return { novelty, batch: [{ molecule: water }], answer: { features, energy: [error] } };
}
const draws = (length) => Array.from({ length }, draw);
const calibration = calibrate(model, { training: draws(4000), rehearsal: [], held: draws(2000) });
const ofWater = (features) => noveltyOf(calibration.whitening, tensor(features, [3, 4]), element);
const shareOf = (items, holds) => items.filter(holds).length / items.length;

test("an atom's novelty is its Mahalanobis distance within its own element", () => {
  for (const { novelty, answer } of draws(10)) expectClose(ofWater(answer.features).byAtom, novelty, 0, 0.1);
});

test("on new molecules, nine errors in ten are within twice the uncertainty, and 4% have an unfamiliar atom", () => {
  const results = draws(2000).map(({ answer }) => ({
    error: Math.abs(answer.energy[0]),
    ...assess(water, calibration, ofWater(answer.features)),
  }));
  // Each tolerance is three standard deviations of two samples of 2,000.
  expectClose(
    shareOf(results, ({ error, uncertainty }) => error < 2 * uncertainty),
    0.9,
    0.03,
  );
  expectClose(
    shareOf(results, ({ unfamiliarAtoms }) => unfamiliarAtoms.length > 0),
    0.04,
    0.02,
  );
});

test("an atom far from all of training is named", () => {
  const { unfamiliarAtoms, warnings } = assess(water, calibration, ofWater([0, 1, 0, 0, 1, 0, 0, 0, 0, 3, 0, 0]));
  expect(unfamiliarAtoms).toEqual([2]);
  expect(warnings.join()).toContain("nothing like the surroundings of H3");
});

test("a rehearsed molecule stays familiar, however unlike the new labels it is", () => {
  const features = [0, 30, 0, 0, 1, 0, 0, 0, 0, 3, 0, 0];
  const rehearsal = [{ batch: [{ molecule: water }], answer: { features, energy: [0] } }];
  const wider = calibrate(model, { training: draws(200), rehearsal, held: draws(50) });
  const novelty = noveltyOf(wider.whitening, tensor(features, [3, 4]), element);
  expect(assess(water, wider, novelty).unfamiliarAtoms).toEqual([]);
});

test("the errors of like atoms add up, and those of unlike ones as squares", () => {
  const whole = (rows, kinds = [0, 0]) =>
    noveltyOf(stack([eye(2), eye(2)]), matrix(rows), Int32Array.from(kinds)).whole;
  const [along, across] = [
    [3, 0],
    [0, 2],
  ];
  expectClose(whole([along, along]), 9 + 9, 1e-12);
  expectClose(whole([along, across]), Math.hypot(9, 4), 1e-12);
  expectClose(whole([along, along], [0, 1]), Math.hypot(9, 9), 1e-12);
});
