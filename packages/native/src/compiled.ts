import { loadKernels } from "./addon.js";

/** An operation's code is its position in its list; `crates/compiled` matches on it. */
export const COMPILED_UNARY_OPS: readonly string[] = ["neg", "abs", "sign", "sqrt", "exp", "log", "sigmoid"];
export const COMPILED_BINARY_OPS: readonly string[] = ["add", "sub", "mul", "div", "maximum", "greater"];

/** See `addon/compiled.rs`. */
interface CompiledKernels {
  runFloat32(code: Int32Array, values: Float32Array, constants: Float32Array, indices: Int32Array): void;
  runFloat64(code: Int32Array, values: Float64Array, constants: Float64Array, indices: Int32Array): void;
  bytesToCacheLine(bytes: Uint8Array): number;
}

export const compiledKernels: CompiledKernels = loadKernels();
