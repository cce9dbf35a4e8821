import { MEV_PER_ANGSTROM } from "@rhokit/chem";
import type { Profile } from "@rhokit/runtime";

/** Indented rows of a label and a value. Numbers with equally many decimals line up on their points. */
export function labelledRows(rows: readonly (readonly [string, string])[], align: "left" | "right" = "right"): string {
  const [labels, values] = [0, 1].map((column) => Math.max(...rows.map((row) => row[column].length)));
  const cell = (value: string): string => (align === "left" ? value : value.padStart(values));
  return rows.map(([label, value]) => `  ${label.padEnd(labels)}  ${cell(value)}`).join("\n");
}

/** `2.31 s: hessian 52%, energy 30%, ...`, the longest phases first, down to 2%. */
export function describeProfile(seconds: number, profile: Profile): string {
  const phases = Object.entries(profile)
    .filter(([, time]) => time >= 0.02 * seconds)
    .sort(([, a], [, b]) => b - a)
    .map(([phase, time]) => `${phase} ${Math.round((100 * time) / seconds)}%`);
  return `${seconds.toFixed(2)} s: ${phases.join(", ")}`;
}

/** For an error of a force, which is given in hartree per bohr. */
export const forceText = (force: number): string => `${(force * MEV_PER_ANGSTROM).toFixed(0)} meV/angstrom`;
