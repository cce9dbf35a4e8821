// From atomic units, by multiplication.
import { BOHR } from "./molecule.js";

/** CODATA 2018. */
export const EV_PER_HARTREE = 27.211386245988;
/** One hartree per bohr. */
export const MEV_PER_ANGSTROM = (1000 * EV_PER_HARTREE) / BOHR;
