// CODATA 2018. Each constant converts by multiplication: `hartree * WAVENUMBERS_PER_HARTREE`.
export const WAVENUMBERS_PER_HARTREE = 219474.6313632;
export const ELECTRON_MASSES_PER_DALTON = 1822.888486209;
export const ATOMIC_TIMES_PER_FEMTOSECOND = 41.341373335182;
/** Boltzmann's constant. */
export const HARTREE_PER_KELVIN = 3.166811563455e-6;
export const RADIANS_PER_DEGREE = Math.PI / 180;
