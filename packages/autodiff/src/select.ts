import { DeviceError } from "@rhokit/runtime";
import type { Device } from "@rhokit/tensor";
import { nativeDevice } from "@rhokit/tensor";
import type { KernelBackend } from "@tensorflow/tfjs-core";
import { Float64Store } from "./backend.js";
import { COMPOSITES } from "./composites.js";
import { engine, tf } from "./core.js";
import { repairGradients } from "./gradients/repair.js";
import { CONTRACTION_KERNELS } from "./kernels/contractions.js";
import { ELEMENTWISE_KERNELS } from "./kernels/elementwise.js";
import type { Inputs } from "./kernels/kernel.js";
import { LAYOUT_KERNELS } from "./kernels/layout.js";
import { listenForLiterals } from "./literals.js";

const KERNELS = { ...ELEMENTWISE_KERNELS, ...CONTRACTION_KERNELS, ...LAYOUT_KERNELS };

const backendNames = new Map<Device, string>();
const stores = new Map<KernelBackend | undefined, Float64Store>();

/** The store behind a backend, if it is ours. */
export function storeOf(backend: KernelBackend | undefined): Float64Store | undefined {
  return stores.get(backend);
}

function extendEngine(): void {
  const target = engine();
  const runKernel = target.runKernel.bind(target);
  const moveData = target.moveData.bind(target);
  listenForLiterals(() => stores.has(target.backendInstance));
  target.runKernel = (kernel, inputs, attrs) => {
    if (!stores.has(target.backendInstance)) return runKernel(kernel, inputs, attrs);
    const composed = COMPOSITES[kernel]?.(inputs, attrs as never);
    if (composed) return composed;
    if (kernel in KERNELS || tf.getKernel(kernel, target.backendName as string))
      return runKernel(kernel, inputs, attrs);
    throw new DeviceError(
      `the float64 backend does not have the TensorFlow.js op ${kernel}; docs/devices.md lists the ops that it has`,
    );
  };
  target.moveData = (backend, dataId) => {
    stores.get(target.state.tensorInfo.get(dataId)?.backend)?.prepareToMove(dataId);
    moveData(backend, dataId);
  };
}

function register(device: Device): string {
  repairGradients();
  if (backendNames.size === 0) extendEngine();
  const plain = `float64-${device.name}`;
  const backendName = tf.findBackendFactory(plain) ? `${plain}-${backendNames.size}` : plain;
  const store = new Float64Store(device);
  const backend = store.asBackend();
  stores.set(backend, store);
  backendNames.set(device, backendName);
  // The priority is below that of every stock backend, so that TensorFlow.js never prefers this one by itself.
  tf.registerBackend(backendName, () => backend, -1);
  for (const [kernelName, kernel] of Object.entries(KERNELS)) {
    tf.registerKernel({
      kernelName,
      backendName,
      kernelFunc: ({ inputs, attrs }) => kernel(inputs as Inputs, attrs as never, store),
    });
  }
  return backendName;
}

/** Notes the active backend, or that there is none yet, and gives the function that goes back to it. */
export function rememberBackend(): () => void {
  const { backendName, backendInstance, profiler } = engine();
  return () => void Object.assign(engine(), { backendName, backendInstance, profiler });
}

/** From now on TensorFlow.js computes in float64 on `device`. The result goes back to the previous backend. */
export function useFloat64(device: Device = nativeDevice): () => void {
  const name = backendNames.get(device) ?? register(device);
  const restore = rememberBackend();
  // This takes effect at once, because the backend's factory is synchronous.
  if (engine().backendName !== name) void tf.setBackend(name);
  return restore;
}

/** Runs synchronous TensorFlow.js code in float64 on `device`, and then goes back to the previous backend. */
export function withFloat64<Result>(device: Device, work: () => Result): Result {
  const restore = useFloat64(device);
  try {
    const result = work();
    if (result instanceof Promise) throw new TypeError("withFloat64 cannot span an await; call useFloat64 instead");
    return result;
  } finally {
    restore();
  }
}

/** `withFloat64`, which then frees all tensors of TensorFlow.js that the work made and did not keep. */
export function tidyInFloat64<Result>(device: Device, work: () => Result): Result {
  return withFloat64(device, () => {
    tf.engine().startScope();
    try {
      return work();
    } finally {
      tf.engine().endScope();
    }
  });
}
