export { type Arrays, type Compiled, type Computation, compile, type OnHost, runUncompiled } from "./compile.js";
export { type Differentiable, differentiable, exactConstant, fromTfjs, toTfjs } from "./exchange.js";
export { useTensorflowBackend } from "./float32.js";
export { repairGradients } from "./gradients/repair.js";
export { tidyInFloat64, useFloat64, withFloat64 } from "./select.js";
