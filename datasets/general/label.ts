// Labels rounds of geometries into one dataset.

import path from "node:path";
import { BOHR, elementSymbol } from "rhokit/chem";
import { generateDataset } from "rhokit/datagen";
import { storedText } from "./stored.js";
import type { Geometry } from "./structure.js";

function xyzFrame(id: string, { atoms, charge, group }: Geometry): string {
  const rows = atoms.map(({ atomicNumber, position }) =>
    [elementSymbol(atomicNumber), ...position.map((x) => (x * BOHR).toFixed(6))].join(" "),
  );
  return [atoms.length, `id=${id} charge=${charge} group=${group}`, ...rows, ""].join("\n");
}

export const geometriesIn = (folder: string, name: string): string => path.join(folder, "geometries", `${name}.xyz`);
export const datasetIn = (folder: string, responses: number): string => path.join(folder, `responses-${responses}`);

/** Writes the geometries as FOLDER/geometries/NAME.xyz unless that exists, and labels what is missing of them, with so many response samples. */
export async function labelGeometries(
  folder: string,
  name: string,
  responses: number,
  draw: () => Promise<Map<string, Geometry>> | Map<string, Geometry>,
): Promise<void> {
  const file = geometriesIn(folder, name);
  await storedText(file, async () => [...(await draw())].map(([id, geometry]) => xyzFrame(id, geometry)).join(""));
  // A molecule that is pulled apart would be taken for one in bohr.
  const options = { unit: "angstrom", preset: "cheap", responses } as const;
  const outcomes = await generateDataset([file], { ...options, out: datasetIn(folder, responses) });
  const failed = outcomes.filter((outcome) => outcome.status === "failed").length;
  console.error(
    `${name}: ${outcomes.length - failed} labels; ${failed} geometries have no clear ground state, or failed`,
  );
}
