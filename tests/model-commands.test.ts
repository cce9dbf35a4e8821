import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { readLabelHeader } from "rhokit/data";
import { describe, expect, it } from "vitest";
import { peerDataset } from "../packages/models/test/support.js";
import { rhokit } from "./support/cli.js";
import { fixture, fromRoot, scratchFolder } from "./support/paths.js";

const TINY = "--channels 4 --layers 1 --device native --json".split(" ");

describe("the starter model", () => {
  it("is what minimize uses, and lands near PySCF's Kohn-Sham energy of ethanol without a grid", () => {
    const { scf } = JSON.parse(readFileSync(fixture("values.json"), "utf8"));
    const { energy } = scf.find(
      (row: Record<string, unknown>) =>
        /ethanol/.test(String(row.molecule)) && /^pbe$/i.test(String(row.xc)) && row.basis === "6-31G(2df,p)",
    );
    const run = rhokit(["minimize", fixture("molecules/ethanol.xyz"), "--criterion", "mof_large_scale", "--json"]);
    const [record] = run.records();
    expect([run.status, record.model, record.grid]).toEqual([0, "general", undefined]);
    expect(record.gradientNorm).toBeLessThan(1e-3);
    expect(record.evaluations).toBeGreaterThan(record.iterations);
    expect(record.evaluations).toBeLessThanOrEqual(100);
    expect(Math.abs(record.energy - energy)).toBeLessThan(5e-3);
  });

  it("is evaluated against mldft's labels, whatever else in the dataset is damaged", async () => {
    const dataset = peerDataset(scratchFolder());
    const out = scratchFolder();
    writeFileSync(path.join(dataset, "labels/0000002.zarr.zip"), "PK");
    const info =
      "kohn_sham: {basis: '6-31G(2df,p)', xc: blyp}\nof_basis_set: even_tempered_2.5\ndensity_fitting_method: hartree\n";
    writeFileSync(path.join(dataset, "dataset_info.yaml"), info);
    // As the release named ethanol's files.
    const { id } = (await readLabelHeader(path.join(dataset, "labels/0000001.zarr.zip"))).molecule;
    writeFileSync(path.join(out, "0000001.json"), JSON.stringify({ id, energyError: 1 }));
    const run = rhokit(["evaluate", dataset, "--out", out, "--step-errors", "--json"]);
    const [water, ethanol] = run.records();
    expect(run).toMatchObject({ status: 2, stderr: expect.stringContaining("0000002.zarr.zip") });
    expect(run.stderr).toMatch(/learned PBE .* these labels are blyp[\s\S]*converged +2 of 3/);
    expect(Math.abs(ethanol.energyError)).toBeLessThan(5e-3);
    expect(ethanol.densityErrorL2).toBeLessThan(0.04);
    expect(path.basename(ethanol.history)).toMatch(new RegExp(`^${id}(-2)?\\.npz$`));
    expect(readdirSync(out)).not.toContain("0000001.json");
    expect(JSON.parse(readFileSync(path.join(out, "summary.json"), "utf8"))).toMatchObject({
      molecules: 2,
      converged: 2,
      failed: 1,
      densityErrorL2: (water.densityErrorL2 + ethanol.densityErrorL2) / 2,
    });
  });

  it.each([
    ["h2s.xyz", ["--model", "starter"], /h2s\.xyz:\d+: .*not on S; .*rhokit scf.*--functional/],
    ["oh.xyz", ["--model", "starter", "--charge", "-1"], /not on -1; .*--functional/],
    ["oh.xyz", ["--spin", "1"], /closed shells only.*--functional/],
    ["../geometries/hbr.xyz", [], /not on Br; .*rhokit scf/],
    ["water.xyz", ["--basis", "even_tempered_3"], /works in the basis.*--functional/],
    ["water.xyz", ["--model", "starter", "--functional", "tf"], /not both/],
  ])("refuses %s with %j", (file, flags, message) => {
    const { status, stdout, stderr } = rhokit(["minimize", fixture(`molecules/${file}`), ...flags]);
    expect([status, stdout]).toEqual([2, ""]);
    expect(stderr).toMatch(message);
  });
});

describe("rhokit train", () => {
  it("prints each epoch, leaves a model that minimize takes, and does not overwrite it", () => {
    const dataset = peerDataset(scratchFolder());
    const out = scratchFolder();
    const run = rhokit(["train", dataset, "--out", out, "--epochs", "2", ...TINY]);
    expect([run.status, ...run.records().map(({ epoch }) => epoch)]).toEqual([0, 1, 2]);
    expect(readdirSync(out).sort()).toEqual([
      "best.safetensors",
      "checkpoint.safetensors",
      expect.stringMatching(/^events\.out\.tfevents\./),
      "metrics.jsonl",
      "model.safetensors",
      "prepared",
    ]);
    const [record] = rhokit(["minimize", fixture("molecules/water.xyz"), "--model", out, "--json"]).records();
    expect(record).toMatchObject({ converged: true, model: out });
    expect(rhokit(["train", dataset, "--out", out, ...TINY])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("--resume"),
    });
  });

  it("takes an architecture from a TypeScript file anywhere, which its model then needs", () => {
    const folder = peerDataset(scratchFolder());
    const out = path.join(folder, "run");
    const file = path.join(folder, "my network.ts");
    copyFileSync(fromRoot("examples/architectures/attention.ts"), path.join(folder, "attention.ts"));
    writeFileSync(file, 'export { default as mine } from "./attention.js";');
    expect(
      rhokit(["train", folder, "--out", out, "--epochs", "1", "--device", "native", "--architecture", file]).status,
    ).toBe(0);
    const minimize = ["minimize", fixture("molecules/water.xyz"), "--model", out, "--json"];
    const [record] = rhokit([...minimize, "--architecture", file, "--forces"]).records();
    expect([record.converged, record.forces.length, record.warnings]).toEqual([true, 3, []]);
    expect(rhokit(minimize)).toMatchObject({ status: 2, stderr: expect.stringMatching(/"attention".*--architecture/) });
  });
});
