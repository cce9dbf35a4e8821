import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import type { Molecule } from "rhokit/chem";
import { readMolecules } from "rhokit/formats";
import { loadModel, type ResponseModel } from "rhokit/models";
import { minimizeDensity } from "rhokit/ofdft";
import { meanAndWorst } from "../bench/samples.js";
import { errorsOf } from "./general/compare.js";
import { groupOf, heavyAtomsOf, readPublicSources } from "./general/geometries.js";
import { heldOut, heldOutDrugs, heldOutQm9, TESTED } from "./general/held-out.js";
import { bondLengthErrors, heated } from "./general/motion.js";
import { shiftedReference } from "./general/offsets.js";
import {
  groundState,
  kohnShamMinimum,
  kohnShamPolarizability,
  meanPolarizability,
  type Reference,
  thermalFrame,
} from "./general/references.js";

const number = (given: number) => ({ type: "string", default: String(given) }) as const;
const { values, positionals } = parseArgs({
  options: {
    model: { type: "string", default: "general" },
    qm9: number(100),
    spice: number(112),
    thermal: number(100),
    drugs: number(TESTED.drugs),
    everyday: number(200),
    unusual: number(100),
    symmetric: number(100),
    outside: number(100),
    polarizabilities: number(100),
    minima: number(100),
    trajectories: number(5),
    steps: number(10_000),
  },
  allowPositionals: true,
});
if (positionals.length !== 2) throw new Error("usage: general-card.ts SOURCES FOLDER [OPTIONS]");
const [sourceFolder, folder] = positionals;
const sources = await readPublicSources(sourceFolder);
const functional = await loadModel<ResponseModel>(values.model);

async function row<Value>(
  name: Exclude<keyof typeof values, "model">,
  molecules: readonly Molecule[],
  measure: (molecule: Molecule) => Promise<Value>,
  summarize: (measured: Value[]) => unknown,
): Promise<void> {
  const measured: Value[] = [];
  for (const molecule of molecules.slice(0, Number(values[name]))) measured.push(await measure(molecule));
  if (measured.length > 0) console.log(name, await summarize(measured));
}

const exact = (molecule: Molecule): Promise<Reference> => groundState(molecule, folder, "default");
const shifted = (molecule: Molecule): Promise<Reference> =>
  shiftedReference(molecule, functional.basisInfo.atomicNumbers, folder);

async function polarizabilityError(molecule: Molecule): Promise<number> {
  const own = await meanPolarizability(
    async (field) => (await minimizeDensity(molecule, { functional, tolerance: 1e-8, field })).dipole,
  );
  return Math.abs(own / (await kohnShamPolarizability(molecule, folder)) - 1);
}

const qm9 = heldOutQm9(sources).slice(0, TESTED.qm9);
const spice = heldOut("thermal", sources.monomers);
const drugs = heldOutDrugs(sources);
const monomers = spice.slice(0, new Set(spice.map(groupOf)).size);
const lightQm9 = heldOut(
  "light",
  sources.qm9.filter((molecule) => heavyAtomsOf(molecule) <= 7),
);
/** One in four is a monomer of SPICE, for the heavier elements and the ions. */
const mixed = lightQm9.flatMap((molecule, k) =>
  k % 3 === 0 && monomers[k / 3] ? [molecule, monomers[k / 3]] : [molecule],
);

/** SPICE has too few molecules that training did not see. */
const toHeat = [...drugs.filter(({ atoms }) => atoms.length <= 30).slice(0, 12), ...qm9.slice(100)];
const thermalReference = async (molecule: Molecule): Promise<Reference> =>
  exact(monomers.includes(molecule) ? molecule : await thermalFrame(molecule, folder));

/** Embedding takes long, so only if the row is asked for. */
const listed = async (name: "everyday" | "unusual" | "symmetric" | "outside"): Promise<Molecule[]> =>
  Number(values[name]) > 0 ? readMolecules(fileURLToPath(new URL(`general/${name}.smi`, import.meta.url))) : [];

const errors = (references: Reference[]) => errorsOf(functional, references);
await row("qm9", qm9, (molecule) => groundState(molecule, folder, "default", false), errors);
await row("spice", spice, exact, errors);
await row("thermal", [...monomers, ...toHeat], thermalReference, errors);
await row("drugs", drugs, exact, errors);
await row("everyday", await listed("everyday"), exact, errors);
for (const name of ["unusual", "symmetric", "outside"] as const) await row(name, await listed(name), shifted, errors);
await row(
  "polarizabilities",
  mixed,
  polarizabilityError,
  (shares) => `${meanAndWorst(shares, 100)} percent on ${shares.length}`,
);
await row(
  "minima",
  mixed,
  async (molecule) => ({ molecule, minimum: await kohnShamMinimum(molecule, folder) }),
  (cases) => bondLengthErrors(functional, cases),
);
await row(
  "trajectories",
  [qm9[0], ...monomers.slice(0, 2), ...qm9.slice(1)],
  (molecule) => heated(functional, molecule, Number(values.steps)),
  (runs) => runs,
);
