export { runtimeKernels } from "./addon.js";
export { arrayKernels, BINARY_OPS, INSTRUCTION_KINDS, REDUCE_OPS, UNARY_OPS } from "./arrays.js";
export { COMPILED_BINARY_OPS, COMPILED_UNARY_OPS, compiledKernels } from "./compiled.js";
export { type Distributions, integralKernels } from "./integrals.js";
export { linalgKernels } from "./linalg.js";
export { pointKernels } from "./points.js";
export type { PackedShells } from "./shells.js";
