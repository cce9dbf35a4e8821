// Labels rounds of geometries into one dataset.

import path from "node:path";
import { BOHR, elementSymbol, type Molecule } from "rhokit/chem";
import { generateDataset } from "rhokit/datagen";
import { readMolecules } from "rhokit/formats";
import { storedText } from "./stored.js";
import type { Geometry } from "./structure.js";

function xyzFrame(id: string, { atoms, charge, group }: Geometry): string {
  const rows = atoms.map(({ atomicNumber, position }) =>
    [elementSymbol(atomicNumber), ...position.map((x) => (x * BOHR).toFixed(6))].join(" "),
  );
  return [atoms.length, `id=${id} charge=${charge} group=${group}`, ...rows, ""].join("\n");
}

/** A molecule that is pulled apart would otherwise be taken for one in bohr. */
const IN_ANGSTROM = { unit: "angstrom" } as const;

const geometriesIn = (folder: string, name: string): string => path.join(folder, "geometries", `${name}.xyz`);
export const readRound = (folder: string, name: string): Promise<Molecule[]> =>
  readMolecules(geometriesIn(folder, name), IN_ANGSTROM);
export const datasetIn = (folder: string, responses: number): string => path.join(folder, `responses-${responses}`);

/** Writes the geometries as FOLDER/geometries/NAME.xyz unless that exists, and labels what is missing of them, with so many response samples. */
export async function labelGeometries(
  folder: string,
  name: string,
  responses: number,
  draw: () => Map<string, Geometry>,
): Promise<void> {
  const file = geometriesIn(folder, name);
  await storedText(file, () => [...draw()].map(([id, geometry]) => xyzFrame(id, geometry)).join(""));
  const options = { ...IN_ANGSTROM, preset: "cheap", responses } as const;
  const outcomes = await generateDataset([file], { ...options, out: datasetIn(folder, responses) });
  const failed = outcomes.filter((outcome) => outcome.status === "failed").length;
  console.error(
    `${name}: ${outcomes.length - failed} labels; ${failed} geometries have no clear ground state, or failed`,
  );
}
