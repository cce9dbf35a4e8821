export * from "./basis/index.js";
export { covalentRadius } from "./covalent-radii.js";
export { type Dispersion, d3bj } from "./dispersion/d3bj.js";
export { d3Damping } from "./dispersion/table.js";
export {
  atomicNumber,
  ELEMENT_SYMBOLS,
  electronsByAngularMomentum,
  elementSymbol,
  findAtomicNumber,
  period,
} from "./elements.js";
export { continuesTrajectory, extrapolation } from "./extrapolation.js";
export * from "./functionals/index.js";
export { atomPointCount } from "./grid/atom-grid.js";
export * from "./grid/index.js";
export { type OrbitalXcOptions, orbitalXc } from "./grid/kohn-sham-xc.js";
export { lebedevRule } from "./grid/lebedev.js";
export { atomShare, partitioned, type SizedAtom } from "./grid/partition.js";
export * from "./integrals/index.js";
export { DEFAULT_SCREENING, fourCentreFits, sumOf } from "./integrals/repulsion.js";
export {
  type Atom,
  type AtomInput,
  BOHR,
  createMolecule,
  distance,
  electronCount,
  flatPositions,
  formula,
  type LengthUnit,
  type Molecule,
  type MoleculeOptions,
  nuclearRepulsion,
  type Vector3,
} from "./molecule.js";
export { movedBasis } from "./moved-basis.js";
export * from "./properties/index.js";
export { type Surface, type SurfacePoint, type SurfaceRequest, surfacePoint } from "./surface.js";
export { EV_PER_HARTREE, MEV_PER_ANGSTROM } from "./units.js";
