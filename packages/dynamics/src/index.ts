export type { Surface, SurfacePoint, SurfaceRequest } from "@rhokit/chem";
export { atomicMasses } from "./elements.js";
export type { RunOptions, RunRecord } from "./evaluator.js";
export { type ExploredFrame, type ExploreOptions, type ExploreResult, exploreGeometries } from "./explore.js";
export { type FrequencyOptions, type FrequencyResult, harmonicFrequencies } from "./frequencies.js";
export { type ServeOptions, serveSurface } from "./ipi/client.js";
export type { IpiAddress } from "./ipi/connection.js";
export { type DynamicsOptions, type DynamicsResult, type DynamicsStep, runDynamics } from "./md/run.js";
export { parseConstraints, parseScans } from "./optimize/constraint-text.js";
export { type Constraint, coordinateName } from "./optimize/constraints.js";
export {
  type OptimizationResult,
  optimizeGeometry,
  type ScanOptions,
  type ScanPoint,
  type ScanResult,
  scanGeometry,
} from "./optimize/optimize.js";
export type { OptimizationStep, OptimizeOptions } from "./optimize/relaxation.js";
export type { ScanRange } from "./optimize/scan-grid.js";
export { formatXyz } from "./trajectory/extxyz.js";
export { RADIANS_PER_DEGREE } from "./units.js";
