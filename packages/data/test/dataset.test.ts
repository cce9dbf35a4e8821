import { renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import path from "node:path";
import {
  coefficientStatistics,
  createSplit,
  type DatasetOptions,
  Loader,
  type LoaderOptions,
  openDataset,
  readDatasetInfo,
  readLabels,
  readSplit,
  splitEntries,
  writeDatasetInfo,
  writeSplit,
} from "rhokit/data";
import { describe, expect, test } from "vitest";
import { expectClose } from "../../../tests/support/close.js";
import { collect, scratchDataset } from "../../../tests/support/samples.js";
import { splitter } from "../src/dataset/split.js";

const entries = (count: number) =>
  Array.from({ length: count }, (_, k) => ({ dataset: "set", file: `${k}.zarr.zip`, steps: 8 }));

describe("splits", () => {
  test("have the asked sizes, follow the seed and ignore the order", () => {
    const split = splitEntries(entries(200), { seed: 1, val: 0.2 });
    expect([split.train.length, split.val.length, split.test.length]).toEqual([140, 40, 20]);
    expect(
      new Set(
        Object.values(split)
          .flat()
          .map(({ file }) => file),
      ).size,
    ).toBe(200);
    expect(splitEntries(entries(200).reverse(), { seed: 1, val: 0.2 })).toEqual(split);
    expect(splitEntries(entries(200), { seed: 2, val: 0.2 }).test).not.toEqual(split.test);
    expect(() => splitEntries([], { val: 0.6, test: 0.6 })).toThrow(/more than 1/);
  });

  test("keep a molecule's files together, and survive a renamed folder", async () => {
    const { folder } = await scratchDataset(["water", "ethanol", "water"]);
    const split = await createSplit(folder, { val: 0.5, test: 0 });
    expect([split.train, split.val].map((part) => part.map(({ steps }) => steps)).sort()).toEqual([[11], [8, 8]]);
    await writeSplit(folder, split);
    expect(await readSplit(folder)).toEqual(split);
    renameSync(folder, `${folder}2`);
    const dataset = await openDataset(`${folder}2`, { split: "val" });
    expect(await collect(new Loader(dataset).samples())).toHaveLength(split.val.length === 1 ? 11 : 16);
  });

  test("that are made again open only the files which are new", async () => {
    const { folder, files } = await scratchDataset();
    const whole = await createSplit(folder);
    const aside = path.join(folder, "aside");
    const currentSplit = splitter(folder);
    renameSync(files[0], aside);
    expect((await currentSplit()).train).toHaveLength(files.length - 1);
    renameSync(aside, files[0]);
    writeFileSync(files[1], "no longer readable");
    expect(await currentSplit()).toEqual(whole);
  });

  test("may draw on the datasets beside them", async () => {
    const { folder, files } = await scratchDataset();
    const subset = path.join(folder, "../subset");
    await writeSplit(subset, {
      train: [{ dataset: "set", file: path.basename(files[1]), steps: 11 }],
      val: [],
      test: [],
    });
    const dataset = await openDataset(subset, { split: "train", basis: "even_tempered_2.5" });
    expect(dataset.files.map((file) => file.path)).toEqual([files[1]]);
  });

  test("are refused with a path, a file in two parts, or a wrong count", async () => {
    const { folder, files } = await scratchDataset();
    const open = (text: string) => {
      writeFileSync(path.join(folder, "split.yaml"), text);
      return openDataset(folder, { split: "train" });
    };
    await expect(open("train:\n- [set, ../x.zarr.zip, 8]")).rejects.toThrow(/split.yaml:2: .*not a path/);
    await expect(open("train: [[set, a, 8]]\ntest: [[set, a, 8]]")).rejects.toThrow(/in train and again in test/);
    await expect(open("")).rejects.toThrow(/none of train, val and test/);
    const miscounted = new Loader(await open("train: [[set, 0000000.zarr.zip, 9]]"));
    await expect(collect(miscounted)).rejects.toThrow(`${files[0]}: it has 8 steps, but was listed with 9`);
  });
});

describe("openDataset", () => {
  test("takes the basis from dataset_info.yaml, or warns and assumes the default", async () => {
    const { folder } = await scratchDataset(["water"]);
    const info = { kohn_sham: { basis: "cc-pVDZ", conv_tol: 1e-9 }, of_basis_set: "even_tempered_2.5", note: "no" };
    await writeDatasetInfo(folder, info);
    expect(await readDatasetInfo(folder)).toEqual(info);
    await expect(collect(new Loader(await openDataset(folder)))).rejects.toThrow(/156 coefficients, but .*cc-pVDZ/);
    rmSync(path.join(folder, "dataset_info.yaml"));
    const warnings: string[] = [];
    const dataset = await openDataset(folder, { onWarning: (message) => warnings.push(message) });
    expect([warnings, dataset.basisInfo.atomicNumbers]).toEqual([[expect.stringMatching(/assuming/)], [1, 6, 7, 8, 9]]);
    expect(await collect(new Loader(dataset).samples())).toHaveLength(8);
  });

  test("filters steps", async () => {
    const { folder } = await scratchDataset(["water", "ethanol"]);
    const steps = async (options: DatasetOptions) =>
      (await openDataset(folder, options)).files.map((file) => file.steps);
    expect(await steps({ steps: [-1, 7] })).toEqual([[7], [7, 10]]);
    expect(await steps({ steps: { from: 9 } })).toEqual([[9, 10]]);
    expect(await steps({ steps: { from: -3, to: -2 }, keepInitialGuess: true })).toEqual([
      [0, 5, 6],
      [0, 8, 9],
    ]);
    expect(await steps({ steps: (step) => step % 5 === 0 })).toEqual([
      [0, 5],
      [0, 5, 10],
    ]);
    await expect(steps({ steps: 3 as never })).rejects.toThrow(/list of whole numbers/);
  });
});

describe("the loader", () => {
  const order = async (loader: Loader, epoch = 0) =>
    (await collect(loader.samples(epoch))).map(({ molId, scfIteration }) => `${molId} ${scfIteration}`);

  test("gives every sample once, in an order that follows from the seed and the epoch", async () => {
    const dataset = await openDataset((await scratchDataset()).folder);
    const loader = (options: LoaderOptions) =>
      new Loader(dataset, { shuffle: true, seed: 1, shuffleBuffer: 20, ...options });
    const plain = await order(loader({ shuffle: false }));
    const mixed = await order(loader({}));
    expect(plain.slice(7, 9)).toEqual(["water 7", "ethanol 0"]);
    expect([mixed.length, mixed.toSorted()]).toEqual([51, plain.toSorted()]);
    expect(await order(loader({ prefetch: 1 }))).toEqual(mixed);
    expect(await order(loader({}), 1)).not.toEqual(mixed);
    expect(await order(loader({ seed: 2 }))).not.toEqual(mixed);
    // With no bytes to spare, a file leaves the buffer before the next one comes.
    const ids = (await order(loader({ shuffleBytes: 1 }))).map((name) => name.split(" ")[0]);
    expect(ids.filter((id, k) => id !== ids[k - 1])).toHaveLength(3);
  });

  test("makes batches, a new epoch with each loop", async () => {
    const dataset = await openDataset((await scratchDataset()).folder);
    const loader = new Loader(dataset, { batchSize: 20, shuffle: true });
    const first = await collect(loader);
    const second = await collect(loader);
    expect([loader.length, first.map(({ size }) => size)]).toEqual([3, [20, 20, 11]]);
    expect(second[0].molId).not.toEqual(first[0].molId);
    expect(second[0].molId).toEqual((await collect(loader.batches(1)))[0].molId);
    const full = new Loader(dataset, { batchSize: 20, dropLast: true });
    expect([full.length, (await collect(full)).length]).toEqual([2, 2]);
    expect(() => new Loader(dataset, { batchSize: 0 })).toThrow(/batchSize must be/);
    await expect(collect(new Loader(dataset, { signal: AbortSignal.abort() }))).rejects.toThrow(/aborted/);
  });

  test("reads no further ahead than it is told", async () => {
    let read = 0;
    const transform = { applyToSteps: (samples: readonly never[]) => (++read ? [...samples] : []) };
    const dataset = await openDataset((await scratchDataset(Array(6).fill("water"))).folder, { transform });
    for await (const _ of new Loader(dataset, { prefetch: 2, batchSize: 4 })) break;
    await order(new Loader({ ...dataset, transform: undefined }));
    expect(read).toBe(2);
  });

  test.each([0, 1])("stops at a bad file, or skips and lists it, with %i workers", async (workers) => {
    const { folder, files } = await scratchDataset();
    truncateSync(files[1], 5000);
    const dataset = await openDataset(folder);
    const strict = new Loader(dataset, { workers });
    const lenient = new Loader(dataset, { workers, skipBadFiles: true });
    await expect(collect(strict)).rejects.toMatchObject({ name: "InputError", file: files[1] });
    expect(await order(lenient)).toHaveLength(40);
    expect(lenient.skipped).toEqual([{ file: files[1], reason: expect.stringMatching(/zip/) }]);
    await Promise.all([strict.close(), lenient.close()]);
  });
});

test("statistics equal those of two passes over the files", async () => {
  const { folder, files } = await scratchDataset(["water", "water_perturbed"]);
  const { fields, basisInfo, samples } = await coefficientStatistics(new Loader(await openDataset(folder)).samples());
  const labels = await Promise.all(files.map((file) => readLabels(file)));
  const perHydrogen = basisInfo.nBasisPerElement[0];
  for (const [statistics, name, first] of [
    [fields.coeffs, "coeffs", 0],
    [fields.gradientLabel, "grad_kin", 1],
  ] as const) {
    // The third function of hydrogen, on both of water's hydrogens.
    const columns = [156 - 2 * perHydrogen + 2, 156 - perHydrogen + 2];
    const values = labels.flatMap(({ spatial }) => [...spatial[name].slice([first]).gather(columns, 1).data()]);
    const mean = values.reduce((a, b) => a + b) / values.length;
    const std = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
    const found = (["count", "mean", "std", "min", "max"] as const).map((key) => statistics[key][2]);
    expectClose(found, [values.length, mean, std, Math.min(...values), Math.max(...values)], 0, 1e-12);
    expect(statistics.count[basisInfo.elementOffsets[1]]).toBe(0);
  }
  expect(samples).toBe(40);
});
