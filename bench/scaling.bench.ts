// GFN2-xTB grows as the cube, so RHOKIT_XTB_ATOMS bounds the molecules that it gets: 300 atoms by default.
import { existsSync } from "node:fs";
import { readMolecules } from "rhokit/formats";
import { type Measurement, publicFile, timePeer } from "./harness.js";
import { type ProcessRun, runMinimize } from "./minimize-process.js";
import { mean } from "./samples.js";

const FILES = [
  "qm9/qm9_53151.xyz",
  "geometries/tamoxifen.xyz",
  "geometries/azadirachtin.xyz",
  "geometries/valinomycin.xyz",
  "proteins/1T2Y.pdb",
  "proteins/bpti.pdb",
  "proteins/lysozyme.pdb",
];
const XTB_ATOMS = Number(process.env.RHOKIT_XTB_ATOMS ?? 300);

/** The slope of log(seconds) against log(atoms), by least squares. */
function exponent(runs: readonly ProcessRun[]): number {
  const x = runs.map(({ atoms }) => Math.log(atoms));
  const centred = x.map((value) => value - mean(x));
  return mean(runs.map(({ seconds }, k) => centred[k] * Math.log(seconds))) / mean(centred.map((value) => value ** 2));
}

export default async function scaling(): Promise<Measurement[]> {
  const runs: ProcessRun[] = [];
  const rows: Measurement[] = [];
  for (const name of FILES.filter((file) => existsSync(publicFile(file)))) {
    const run = runMinimize([publicFile(name), "--model", "general"]);
    const molecules = run.atoms <= XTB_ATOMS ? await readMolecules(publicFile(name)) : [];
    const [xtb] = timePeer<{ seconds: number; forces: unknown }[]>(new URL("xtb.py", import.meta.url), molecules);
    runs.push(run);
    rows.push({
      task: `general on ${name} (${run.atoms} atoms)`,
      seconds: run.seconds,
      peer: xtb && { name: xtb.forces ? "GFN2-xTB" : "GFN2-xTB, which did not converge", seconds: xtb.seconds },
      note: `${run.evaluations} evaluations, peak memory ${run.gigabytes.toFixed(2)} GB`,
    });
  }
  // In the small ones, the start of the process hides the growth.
  const large = runs.filter(({ atoms }) => atoms > 100);
  if (large.length < 2) return rows;
  const seconds = large.reduce((sum, run) => sum + run.seconds, 0);
  return [
    ...rows,
    { task: "All beyond 100 atoms", seconds, note: `time grows as atoms^${exponent(large).toFixed(2)}` },
  ];
}
