import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import type { Molecule } from "rhokit/chem";
import { readMolecules } from "rhokit/formats";
import { loadModel, type ResponseModel } from "rhokit/models";
import { minimizeDensity } from "rhokit/ofdft";
import { Random } from "rhokit/tensor";
import { meanAndWorst } from "../bench/samples.js";
import { errorsOf } from "./general/compare.js";
import { groupOf, heavyAtomsOf, isHeldOut, isHeldOutDrug, readSources } from "./general/geometries.js";
import { bondLengthErrors, heated } from "./general/motion.js";
import { countsOf, elementOffsets } from "./general/offsets.js";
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
    drugs: number(100),
    unusual: number(100),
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
const sources = await readSources(sourceFolder, folder);
const functional = await loadModel<ResponseModel>(values.model);

/** In random order, and a second geometry of a molecule only once all have had a first. */
function heldOut(name: string, molecules: readonly Molecule[], isHeld = isHeldOut): Molecule[] {
  const seen = new Map<string, number>();
  const ranked = new Random("card", name)
    .shuffled(molecules.filter((molecule) => isHeld(groupOf(molecule))))
    .map((molecule) => {
      const rank = seen.get(groupOf(molecule)) ?? 0;
      seen.set(groupOf(molecule), rank + 1);
      return { molecule, rank };
    });
  return ranked.sort((a, b) => a.rank - b.rank).map(({ molecule }) => molecule);
}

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

/** The default SCF of a drug takes minutes, so this is the cheap one, moved by the offsets of its atoms. */
async function shiftedReference(molecule: Molecule): Promise<Reference> {
  const elements = functional.basisInfo.atomicNumbers;
  const offsets = await elementOffsets(elements, folder);
  const reference = await groundState(molecule, folder, "cheap");
  return {
    ...reference,
    energy: countsOf(molecule, elements).reduce((sum, count, k) => sum + count * offsets[k], reference.energy),
  };
}

async function polarizabilityError(molecule: Molecule): Promise<number> {
  const own = await meanPolarizability(
    async (field) => (await minimizeDensity(molecule, { functional, tolerance: 1e-8, field })).dipole,
  );
  return Math.abs(own / (await kohnShamPolarizability(molecule, folder)) - 1);
}

const qm9 = heldOut("qm9", sources.moreQm9);
const spice = heldOut("thermal", sources.monomers);
const drugs = heldOut("drugs", sources.drugs, isHeldOutDrug);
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
  groundState(monomers.includes(molecule) ? molecule : await thermalFrame(molecule, folder), folder, "default");

const errors = (references: Reference[]) => errorsOf(functional, references);
await row("qm9", qm9, (molecule) => groundState(molecule, folder, "default", false), errors);
await row("spice", spice, (molecule) => groundState(molecule, folder, "default"), errors);
await row("thermal", [...monomers, ...toHeat], thermalReference, errors);
await row("drugs", drugs, shiftedReference, errors);
for (const name of ["unusual", "outside"] as const) {
  const molecules = await readMolecules(fileURLToPath(new URL(`general/${name}.smi`, import.meta.url)));
  await row(name, molecules, shiftedReference, errors);
}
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
