// Potential energy surfaces (docs/dynamics.md)
export type { Surface, SurfacePoint, SurfaceRequest } from "@rhokit/dynamics";

// Optimization and scans
export {
  optimizeGeometry,
  scanGeometry,
  parseConstraints,
  parseScans,
  formatXyz,
  type Constraint,
  type OptimizeOptions,
  type OptimizationResult,
  type ScanOptions,
  type ScanResult,
} from "@rhokit/dynamics";

// Frequencies
export { harmonicFrequencies, type FrequencyOptions, type FrequencyResult } from "@rhokit/dynamics";

// Molecular dynamics
export { runDynamics, type DynamicsOptions, type DynamicsResult } from "@rhokit/dynamics";

// Active learning (docs/response-models.md)
export { exploreGeometries, type ExploreOptions, type ExploreResult, type ExploredFrame } from "@rhokit/dynamics";

// Serving ASE and i-PI
export { serveSurface, type ServeOptions } from "@rhokit/dynamics";
