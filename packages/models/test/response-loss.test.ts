import { createMolecule } from "@rhokit/chem";
import { createBasisInfo } from "@rhokit/data";
import { Random } from "@rhokit/runtime";
import { expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";
import { bondingOf, mergeBonding } from "../src/domain/table.js";
import { atomicBasis } from "../src/response/atomic-basis.js";
import { slotGraph } from "../src/response/graph.js";
import { inParts } from "../src/response/training/batches.js";
import { learnedBonding } from "../src/response/training/calibrate.js";
import { densityErrors, RESPONSES_SHOWN } from "../src/response/training/density-errors.js";
import { lossWeight } from "../src/response/training/loss-weights.js";

const info = createBasisInfo("even_tempered_2.5", ["H", "O"]);
const basis = atomicBasis(info);
const chain = (elements) =>
  createMolecule(elements.map((element, k) => ({ element, position: [1.7 * k, k % 2, 0.1 * k * k] })));

test("the gradient of the density's loss is that of finite differences", () => {
  const random = new Random("density loss");
  const batch = [chain(["H", "O", "H"]), chain(["H", "H"])].map((molecule, k) => {
    const size = slotGraph([molecule], info, 9).functionOfCoefficient.length;
    const noise = () => Float32Array.from(random.normals(size));
    const responses = Array.from({ length: 2 - k }, () => ({
      potential: noise(),
      change: noise(),
      norm: 2,
      polarization: 3,
    }));
    return { molecule, deformation: noise(), responses };
  });
  const graph = slotGraph(
    batch.map(({ molecule }) => molecule),
    info,
    9,
    8,
  );
  const size = graph.atoms * basis.radials * ((basis.highest + 1) ** 2 + 9 * RESPONSES_SHOWN);
  const [predicted, direction] = [0, 1].map(() => Float64Array.from(random.normals(size)));
  const lossAt = (step) =>
    densityErrors(
      batch,
      graph,
      basis,
      predicted.map((x, k) => x + step * direction[k]),
    )
      .errors.flatMap((errors, k) =>
        Object.entries(errors).map(([term, error]) => error * lossWeight(term, batch[k].molecule.atoms.length)),
      )
      .reduce((sum, term) => sum + term);
  const { gradient } = densityErrors(batch, graph, basis, predicted);
  const slope = direction.reduce((sum, x, k) => sum + x * gradient[k], 0);
  expectClose(slope, (lossAt(1e-5) - lossAt(-1e-5)) / 2e-5, 0, 1e-5);
});

test("parts hold every molecule once, and are too large only for one that is", () => {
  const random = new Random("parts");
  const targets = Array.from({ length: 600 }, () => {
    const size = 1 + Math.floor(45 * random.uniform() ** 3);
    return { molecule: { atoms: Array(size) }, width: size };
  });
  const parts = inParts(targets, 30);
  expect(parts.flat()).toHaveLength(600);
  expect(new Set(parts.flat()).size).toBe(600);
  for (const part of parts) {
    const sizes = part.map(({ molecule }) => molecule.atoms.length);
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(sizes[0] > 30 ? 60 : 30);
  }
});

test("a kind of bond counts as unlearned if over a third of its geometries are misfitted", () => {
  const molecules = [
    ...Array(4).fill(chain(["H", "O", "H"])),
    ...Array(4).fill(createMolecule([0, 1.4].map((x) => ({ element: "H", position: [x, 0, 0] })))),
  ];
  const table = molecules.map(bondingOf).reduce(mergeBonding);
  const errors = [0.02, 0, 0, 0, -0.02, 0.02, 0, 0];
  expect(Object.keys(table.bonds)).toHaveLength(2);
  expect(Object.keys(learnedBonding(table, molecules, errors).bonds)).toEqual(
    Object.keys(bondingOf(molecules[0]).bonds),
  );
});
