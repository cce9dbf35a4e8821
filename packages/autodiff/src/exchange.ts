import { DeviceError, ShapeError } from "@rhokit/runtime";
import type { Device, Tensor } from "@rhokit/tensor";
import { formatShape, keep, nativeDevice, record, type Shape, sameShape, scope, tensor } from "@rhokit/tensor";
import { engine, loadCore, type TfTensor, tf } from "./core.js";
import { repairGradients } from "./gradients/repair.js";
import { storeOf, tidyInFloat64 } from "./select.js";

/**
 * Puts values on the active backend: exactly and without a copy on the float64 one, and as float32 on any other.
 * Whoever gets a tensor may differentiate twice, so the gradients are repaired first.
 */
export function toTfjs(values: Tensor): TfTensor {
  repairGradients();
  const store = storeOf(tf.backend());
  if (!store) return tf.tensor(new Float32Array(values.data()), [...values.shape]);
  return tf.engine().makeTensorFromTensorInfo(store.adopt(values.to(store.device), "float32"));
}

/**
 * The values of a TensorFlow.js tensor, with a lifetime of their own. By default they stay on the device of the float64
 * backend that holds them, uncopied, and go to the native device from any other backend.
 */
export function fromTfjs(values: TfTensor, device?: Device): Tensor {
  loadCore();
  if (values.isDisposed) throw new DeviceError("this TensorFlow.js tensor was disposed");
  const store = storeOf(engine().state.tensorInfo.get(values.dataId)?.backend);
  if (store) return scope(() => store.tensorOf(values).to(device ?? store.device));
  return tensor(new Float64Array(values.dataSync()), values.shape, device ?? nativeDevice);
}

/** A constant on the active backend, as `toTfjs` puts it there. The numbers are copied. */
export function exactConstant(values: number | ArrayLike<number>, shape?: Shape): TfTensor {
  const isScalar = typeof values === "number";
  return scope(() => toTfjs(tensor(new Float64Array(isScalar ? [values] : values), shape ?? (isScalar ? [] : shape))));
}

/** A scalar function with its derivatives, all in float64 on the device of `x`. */
export interface Differentiable {
  valueAndGradient(x: Tensor): { readonly value: number; readonly gradient: Tensor };
  /** The Hessian at `x` times `v`, which has the shape of `x`. */
  hessianProduct(x: Tensor, v: Tensor): Tensor;
}

/** The gradient is zero, and no error, where `f` does not depend on `x`: so it is for the gradient of a linear term. */
function differentiated(f: (x: TfTensor) => TfTensor, x: TfTensor): { value: TfTensor; gradient: TfTensor } {
  const { value, grads } = engine().gradients(() => f(x), [x], undefined, true);
  return { value, gradient: grads[0] ?? tf.zerosLike(x) };
}

type Evaluation = (x: Tensor) => { readonly value: Tensor; readonly gradient: Tensor };

/** Records the first evaluation on the native device, and repeats only its kernels for later ones of the same shape. */
function replaying(evaluate: Evaluation): Evaluation {
  let first: { input: Tensor; result: ReturnType<Evaluation>; replay?: () => void } | undefined;
  const copy = (values: Tensor): Tensor => tensor(values.data().slice(), values.shape);
  return (x) => {
    if (x.device !== nativeDevice) return evaluate(x);
    if (first) {
      if (!first.replay || !sameShape(x.shape, first.input.shape)) return evaluate(x);
      first.input.data().set(x.data());
      first.replay();
    } else {
      const input = copy(x);
      first = keep({ input, ...record(input.data(), () => evaluate(input)) });
    }
    return { value: copy(first.result.value), gradient: copy(first.result.gradient) };
  };
}

/**
 * Differentiates TensorFlow.js code. The tensors that `f` makes are freed after each call, unless it keeps them. Call it
 * `pure` if its value depends on nothing that changes but `x`; on the native device that makes gradients much cheaper.
 */
export function differentiable(f: (x: TfTensor) => TfTensor, { pure = false } = {}): Differentiable {
  const scalar = (x: TfTensor): TfTensor => {
    const y: unknown = f(x);
    if (y instanceof tf.Tensor && y.size === 1) return y;
    const found = y instanceof tf.Tensor ? `shape ${formatShape(y.shape)}` : `a value of type ${typeof y}`;
    throw new ShapeError(`a function to differentiate must give a TensorFlow.js tensor of one element, not ${found}`);
  };
  const run = <Result>(x: Tensor, work: (x: TfTensor) => Result): Result =>
    tidyInFloat64(x.device, () => work(toTfjs(x)));
  const traced: Evaluation = (x) =>
    run(x, (at) => {
      const { value, gradient } = differentiated(scalar, at);
      return { value: fromTfjs(value), gradient: fromTfjs(gradient) };
    });
  const evaluate = pure ? replaying(traced) : traced;
  return {
    valueAndGradient: (x) =>
      scope(() => {
        const { value, gradient } = evaluate(x);
        return { value: value.item(), gradient };
      }),
    hessianProduct(x, v) {
      if (!sameShape(x.shape, v.shape)) {
        throw new ShapeError(`a direction of shape ${formatShape(v.shape)} does not fit ${formatShape(x.shape)}`);
      }
      const slope = (at: TfTensor): TfTensor => tf.sum(tf.mul(differentiated(scalar, at).gradient, toTfjs(v)));
      return run(x, (at) => fromTfjs(differentiated(slope, at).gradient));
    },
  };
}
