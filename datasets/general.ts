// Makes the model `general` from nothing: npx tsx datasets/general.ts SOURCES FOLDER [--stages N]
// SOURCES holds the files that general/geometries.ts names. Run it again to go on after an interruption.

import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import path from "node:path";
import { parseArgs } from "node:util";
import type { Molecule } from "rhokit/chem";
import { loadModel, type ResponseModel, type RoughLabel, saveModel, trainResponseModel } from "rhokit/models";
import { unlearnedAtoms } from "./general/audit.js";
import { calibrationMolecules, coverageFactor } from "./general/coverage.js";
import { drawRound, readSources } from "./general/geometries.js";
import { datasetIn, labelGeometries, readRound } from "./general/label.js";
import { elementOffsets } from "./general/offsets.js";
import { splitByGroup } from "./general/split.js";
import { NETWORK, STAGES, type Stage } from "./general/stages.js";
import { tightBindingLabels } from "./general/tight-binding.js";

const { values, positionals } = parseArgs({ options: { stages: { type: "string" } }, allowPositionals: true });
if (positionals.length !== 2) throw new Error("usage: general.ts SOURCES FOLDER [--stages N]");
const [sourceFolder, folder] = positionals;
const sources = await readSources(sourceFolder, folder);
const geometries: Molecule[] = [];
const datasets = new Set<string>();
let round = 0;

async function roughLabels({ tightBinding = [] }: Stage): Promise<RoughLabel[] | undefined> {
  const rounds: RoughLabel[][] = [];
  for (const [k, { count, mixture }] of tightBinding.entries())
    rounds.push(await tightBindingLabels(folder, `round-${k + 1}`, () => drawRound(sources, 2001 + k, count, mixture)));
  return rounds.length > 0 ? rounds.flat() : undefined;
}

async function runStage(stage: Stage, number: number, from: ResponseModel | undefined): Promise<ResponseModel> {
  const { rounds, epochs, learningRate } = stage;
  for (const { count, mixture, responses } of rounds) {
    const name = `round-${++round}`;
    await labelGeometries(folder, name, responses, () => drawRound(sources, round, count, mixture));
    geometries.push(...(await readRound(folder, name)));
    datasets.add(datasetIn(folder, responses));
  }
  const out = path.join(folder, `stage-${number}`);
  if (existsSync(path.join(out, "finished"))) return loadModel<ResponseModel>(out);
  for (const dataset of datasets) await splitByGroup(dataset, geometries, sources);
  const { model } = await trainResponseModel([...datasets], {
    ...{ ...NETWORK, epochs, learningRate, from, out, seed: number, validateEvery: 5, resume: true },
    pretrainOn: await roughLabels(stage),
    onEpoch: (record) => console.error(JSON.stringify(record)),
    onWarning: console.error,
  });
  await writeFile(path.join(out, "finished"), "");
  return model;
}

let model: ResponseModel | undefined;
for (const [index, stage] of STAGES.slice(0, Number(values.stages ?? STAGES.length)).entries())
  model = await runStage(stage, index + 1, model);

if (model?.calibration) {
  const offsets = await elementOffsets(model.basisInfo.atomicNumbers, folder);
  const reference = model.reference.map((energy, element) => energy + offsets[element]);
  const factor = await coverageFactor(model, await calibrationMolecules(sources, folder), folder);
  const calibration = { ...model.calibration, scale: factor * model.calibration.scale };
  const scaled = { ...model, reference, calibration };
  const training = { ...model.training, unlearned: await unlearnedAtoms(scaled, folder) };
  await saveModel(path.join(folder, "general.safetensors"), { ...scaled, training });
}
