export { type Algebra, contractAll, parseSubscripts } from "./arrays/contraction.js";
export * from "./arrays/index.js";
export type { Floats } from "./compiled/graph.js";
export { compileProgram, type NamedArrays, type Precision, releaseCompiledMemory } from "./compiled/program.js";
export { TracingDevice } from "./compiled/trace.js";
export type { View } from "./compiled/views.js";
export { concat, diag, diagonal, eye, full, matrix, orderOf, stack, tensor, where, zeros } from "./create.js";
export type { BinaryOp, Device, DeviceArray, Program, ReduceOp, UnaryOp } from "./device.js";
export { differentiate } from "./formula/derivative.js";
export { Formula } from "./formula/formula.js";
export { runProgram, traceProgram } from "./formula/program.js";
export {
  cholesky,
  choleskySolve,
  type Eigensystem,
  eigh,
  generalizedEigh,
  leastSquares,
  qr,
  solve,
  solveBySvd,
  solveTriangular,
  svd,
  type TriangularOptions,
  tryCholesky,
} from "./linalg.js";
export { encodeProgram } from "./native/bytecode.js";
export { nativeDevice } from "./native/device.js";
export { recyclingDevice } from "./native/recycling.js";
export { record, recorder } from "./native/replay.js";
export { type MatrixRoots, matrixRoots } from "./native/roots.js";
export { symmetricProduct } from "./native/symmetric.js";
export { dispose, keep, scope } from "./scope.js";
export { broadcastShape, formatShape, resolveAxis, type Shape, sameShape, sizeOf, stridesOf } from "./shape.js";
export { type Indices, type MatmulOptions, Tensor } from "./tensor.js";
export { type Binding, loadBinding, PACKAGE, packageFolder, REMEDY } from "./tensorflow/binding.js";
export * from "./tensorflow/index.js";
