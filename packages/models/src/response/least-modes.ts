// Beside its learned columns, B has a small one for each coefficient. Every neutral combination of an atom's functions
// then responds a little, so that the functional is finite.
import { type Device, scope, type Tensor, tensor } from "@rhokit/tensor";
import type { AtomicBasis } from "./atomic-basis.js";
import type { SlotGraph } from "./graph.js";

const LEAST_MODE = 1e-2;

/** Both maps take [coefficients, columns] to the same shape. */
export interface LeastModes {
  fromModes(y: Tensor): Tensor;
  toModes(u: Tensor): Tensor;
  readonly held: readonly Tensor[];
}

export function leastModes(graph: SlotGraph, basis: AtomicBasis, device: Device): LeastModes {
  const { atoms, atomOfCoefficient, functionOfCoefficient } = graph;
  const [integrals, electron] = [basis.info.integrals, basis.electronShape].map((byFunction) =>
    tensor(
      new Float64Array(functionOfCoefficient).map((f) => byFunction[f]),
      [-1, 1],
      device,
    ),
  );
  /** x - a (b.x), with the product taken atom by atom. */
  const lessProjection = (x: Tensor, a: Tensor, b: Tensor): Tensor =>
    scope(() => x.sub(a.mul(b.mul(x).scatterAdd(atomOfCoefficient, atoms).gather(atomOfCoefficient))).mul(LEAST_MODE));
  return {
    fromModes: (y) => lessProjection(y, electron, integrals),
    toModes: (u) => lessProjection(u, integrals, electron),
    held: [integrals, electron],
  };
}
