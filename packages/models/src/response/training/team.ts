import { releaseCompiledMemory, sizeOf } from "@rhokit/tensor";
import { joinWeights, shapesOf } from "../../weights.js";
import { type Answer, type Job, jobRunner, type Problem } from "./jobs.js";
import { type Block, blockOf, sizeOfRegion, startBases } from "./soap.js";
import type { RunState } from "./state.js";

export interface Team {
  readonly problem: Problem;
  /** Runs of blocks that cost the optimizer about the same, one for each worker. */
  readonly shares: readonly { readonly first: number; readonly end: number }[];
  run(job: Job): Promise<Answer>;
  close(): Promise<void>;
}

/** Pretraining has no densities, so the layers that read out the density and its response take longer steps than the rest. */
const paceOf = (name: string): number => (/^(bonds|density|modes)\./.test(name) ? 3 : 1);

const shared = (size: number): Float32Array =>
  new Float32Array(new SharedArrayBuffer(size * Float32Array.BYTES_PER_ELEMENT));

function problemOf({ model, settings, optimizer }: RunState): Problem {
  const shapes = shapesOf(model.weights);
  const blocks = Object.entries(shapes).map(([name, shape]) => blockOf(shape, paceOf(name)));
  const size = sizeOfRegion(blocks, "weights");
  const state = {
    weights: shared(size),
    moments: shared(sizeOfRegion(blocks, "moments")),
    bases: shared(sizeOfRegion(blocks, "bases")),
  };
  state.weights.set(joinWeights(model.weights).data());
  if (optimizer) {
    state.moments.set(optimizer.moments.data());
    state.bases.set(optimizer.bases.data());
  } else startBases(blocks, state);
  const gradients = Array.from({ length: settings.parts }, () => shared(size));
  return {
    settings: model.settings,
    basisInfo: model.basisInfo,
    shapes,
    blocks,
    partAtoms: settings.partAtoms,
    state,
    gradients,
  };
}

function sharesOf(blocks: readonly Block[], count: number): Team["shares"] {
  const costs = blocks.map(({ shape }) => sizeOf(shape) * (shape[1] + shape[2]));
  const total = costs.reduce((sum, cost) => sum + cost);
  let before = 0;
  const owners = costs.map((cost) => {
    before += cost;
    return Math.floor((count * (before - cost / 2)) / total);
  });
  return [...new Set(owners)].map((owner) => ({ first: owners.indexOf(owner), end: owners.lastIndexOf(owner) + 1 }));
}

/** Worker threads, which each take whole parts of a batch; or this thread, if there is to be only one. */
export async function startTeam(run: RunState, size: number): Promise<Team> {
  const problem = problemOf(run);
  const shares = sharesOf(problem.blocks, size);
  if (size === 1) {
    const runJob = jobRunner(problem);
    return { problem, shares, run: async (job) => runJob(job), close: async () => releaseCompiledMemory() };
  }
  const { Piscina } = await import("piscina");
  const filename = new URL("../../../dist/response/training/worker.js", import.meta.url).href;
  const pool = new Piscina({ filename, minThreads: size, maxThreads: size, recordTiming: false, workerData: problem });
  // A worker that dies also fails its job, which is where that is reported.
  pool.on("error", () => undefined);
  return { problem, shares, run: (job) => pool.run(job), close: () => pool.destroy() };
}
