// The choice of a potential energy surface, for the commands that move nuclei.
import { DEFAULT_DENSITY_BASIS, DEFAULT_ORBITAL_BASIS, type Surface } from "@rhokit/chem";
import { orbitalFreeSurface } from "@rhokit/ofdft";
import { InputError } from "@rhokit/runtime";
import { kohnShamSurface } from "@rhokit/scf";
import { z } from "zod";
import type { OptionValues } from "./command.js";
import { DEVICE_OPTIONS, GRID_OPTIONS, gridOptionsOf, loadBasisSet } from "./common-options.js";
import { FUNCTIONAL_OPTIONS, MINIMIZATION_OPTIONS, prepareMinimization } from "./minimization.js";
import { kebab, resolveOptions } from "./options.js";
import { propertyOptionsOf, SURROUNDINGS_OPTIONS } from "./properties.js";
import { METHOD_OPTIONS } from "./scf-options.js";

export const SURFACE_OPTIONS = {
  ...FUNCTIONAL_OPTIONS,
  model: { ...FUNCTIONAL_OPTIONS.model, help: "a learned functional: general (the default), a model file or a run" },
  ...METHOD_OPTIONS,
  xc: { ...METHOD_OPTIONS.xc, help: "in their place, a Kohn-Sham functional or hf" },
  basis: {
    ...METHOD_OPTIONS.basis,
    help: `of the orbitals (${DEFAULT_ORBITAL_BASIS}) or of the density (${DEFAULT_DENSITY_BASIS}), by name or file`,
  },
  tolerance: {
    value: "X",
    help: "of the electrons at each geometry: on the SCF's energy (1e-9), or on a minimization's gradient (1e-5)",
    schema: z.number().positive().optional(),
  },
  maxCycles: {
    value: "N",
    help: "give up on the electrons after this many cycles or steps (200; 5000)",
    schema: z.int().min(1).optional(),
  },
  levelShift: { value: "X", help: "raise the virtual orbitals while iterating", schema: z.number().min(0).optional() },
  smoothing: MINIMIZATION_OPTIONS.smoothing,
  ...SURROUNDINGS_OPTIONS,
  ...GRID_OPTIONS,
  ...DEVICE_OPTIONS,
} as const;

type Flags = OptionValues<typeof SURFACE_OPTIONS>;

function refuse(flags: Flags, keys: readonly string[], reason: string): void {
  const [given] = Object.entries(flags).find(([key, value]) => keys.includes(key) && value !== undefined) ?? [];
  if (given) throw new InputError(`--${kebab(given)} ${reason}`);
}

async function kohnSham(flags: Flags): Promise<Surface> {
  refuse(
    flags,
    [...Object.keys(FUNCTIONAL_OPTIONS), "smoothing"],
    "is for an orbital-free energy, and --xc for Kohn-Sham",
  );
  if (flags.device === "tensorflow") throw new InputError("the SCF runs on the CPU, not on --device tensorflow");
  const { xc, cartesian, unrestricted, tolerance, maxCycles, levelShift } = flags;
  return kohnShamSurface({
    ...{ xc, cartesian, unrestricted, tolerance, maxCycles, levelShift },
    ...(await propertyOptionsOf(flags)),
    basis: flags.basis === undefined ? undefined : await loadBasisSet(flags.basis),
    densityFitting: flags.densityFitting === undefined ? undefined : await loadBasisSet(flags.densityFitting),
    grid: gridOptionsOf(flags),
  });
}

async function orbitalFree(flags: Flags): Promise<Surface> {
  refuse(flags, ["densityFitting", "cartesian", "unrestricted", "levelShift"], "is for Kohn-Sham; give --xc too");
  const defaults = await resolveOptions(MINIMIZATION_OPTIONS, {});
  // The command's other flags, such as its own --max-iterations, are not the minimization's.
  const own = Object.fromEntries(Object.entries(flags).filter(([key]) => key in SURFACE_OPTIONS));
  const maxIterations = flags.maxCycles ?? defaults.maxIterations;
  const { options, named } = await prepareMinimization({ ...defaults, ...own, maxIterations });
  const basis = flags.basis === undefined ? undefined : await loadBasisSet(flags.basis);
  const surface = orbitalFreeSurface({ ...options, basis });
  const { functional: _, ...settings } = surface.settings;
  return { ...surface, settings: { ...named, ...settings } };
}

/** Kohn-Sham if `--xc` is given, and otherwise the analytic functional or the model. */
export function prepareSurface(flags: Flags): Promise<Surface> {
  return flags.xc === undefined ? orbitalFree(flags) : kohnSham(flags);
}
