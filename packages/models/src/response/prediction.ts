import { fromTfjs, type OnHost, tidyInFloat64, toTfjs } from "@rhokit/autodiff";
import type { Molecule } from "@rhokit/chem";
import { concat, type Device, nativeDevice, scope, type Tensor, tensor, zeros } from "@rhokit/tensor";
import * as tf from "@tensorflow/tfjs-core";
import { uploadWeights } from "../weights.js";
import { type AtomicBasis, atomicBasis, placesInShells } from "./atomic-basis.js";
import { type GraphSizes, type SlotGraph, slotGraph } from "./graph.js";
import { type GraphArray, graphArrays, graphTensors } from "./inputs.js";
import { HARMONICS } from "./layers.js";
import { leastModes } from "./least-modes.js";
import { ATOM_MODES, modeCount, SHAPES } from "./mode-numbering.js";
import { fromModes, toModes } from "./modes.js";
import { passMessages, readDensity } from "./network.js";
import type { ResponseParts } from "./parts.js";
import { runNetwork } from "./runner.js";

/** The weights of a linear function of the network's outputs, besides its energy. */
export interface Sensitivities {
  readonly byCharges: Float64Array;
  readonly byReference: Tensor;
  /** By B y, for this y. */
  readonly byChange: Tensor;
  readonly y: Tensor;
}

/** All that the network says of one geometry. It runs once, and no evaluation of the energy needs it again. */
export interface Prediction {
  readonly graph: SlotGraph;
  /** The sum of the atoms' energies, in hartree. */
  readonly energy: number;
  readonly charges: Float64Array;
  readonly excess: Float64Array;
  /** [atoms, features], on the host. */
  readonly features: Tensor;
  /** m */
  readonly reference: Tensor;
  readonly modes: number;
  /** B y and B^T u, for a vector or for columns. */
  fromModes(y: Tensor): Tensor;
  toModes(u: Tensor): Tensor;
  /** The derivative by the positions, as [atoms, 3] on the host, of the energy plus that linear function. */
  gradient(sensitivities: Sensitivities): Tensor;
  /** What its functions need, so that `keep` and `dispose` reach it. */
  readonly held: unknown;
}

type Inputs<Extra extends string = never> = Readonly<Record<GraphArray | Extra, tf.Tensor>>;

/** The two things that are asked of the network. They hold no more of the graph than its sizes. */
function computationsOf({ settings, basisInfo, weights }: ResponseParts, { atoms, width, reach }: GraphSizes) {
  const basis = atomicBasis(basisInfo);
  function outputsOf(inputs: Inputs, onHost: OnHost<{ graph: SlotGraph }>, shift?: tf.Tensor) {
    const network = { settings, basis, weights: uploadWeights(weights) };
    const graph = graphTensors({ atoms, width, reach }, inputs, onHost);
    const states = passMessages(network, graph, shift);
    return { graph, states, ...readDensity(network, graph, states) };
  }
  return {
    values(inputs: Inputs, onHost: OnHost<{ graph: SlotGraph }>) {
      const { states, deformation, modes } = outputsOf(inputs, onHost);
      const { energies, charges, excess, scalars } = states;
      return {
        energies,
        charges,
        excess,
        scalars,
        deformation,
        parts: modes.parts,
        shapes: modes.shapes,
        electron: modes.electron,
      };
    },
    gradient(inputs: Inputs<keyof Sensitivities>, onHost: OnHost<{ graph: SlotGraph }>) {
      const weighted = (values: tf.Tensor, by: tf.Tensor): tf.Tensor => tf.sum(tf.mul(tf.reshape(values, [-1]), by));
      function total(shift: tf.Tensor): tf.Tensor {
        const { graph, states, deformation, modes } = outputsOf(inputs, onHost, shift);
        const change = fromModes(graph, modes, tf.expandDims(inputs.y, 1));
        const ofDensity = tf.add(weighted(deformation, inputs.byReference), weighted(change, inputs.byChange));
        return tf.add(tf.add(tf.sum(states.energies), weighted(states.charges, inputs.byCharges)), ofDensity);
      }
      return { byPositions: tf.grad(total)(tf.fill([atoms, 3], 0)) };
    },
  };
}

/** Between [coefficients, columns] and [atoms, harmonics, radials, columns], which lacks any further harmonics. */
function shellLayout(graph: SlotGraph, basis: AtomicBasis, harmonics: number) {
  const places = placesInShells(graph, basis, harmonics);
  const size = graph.atoms * harmonics * basis.radials;
  return {
    toShells: (x: Tensor): Tensor =>
      x
        .scatterAdd(places, size + 1)
        .slice([0], [size])
        .reshape([graph.atoms, harmonics, basis.radials, -1]),
    fromShells: (shells: Tensor): Tensor =>
      concat([shells.reshape([size, -1]), zeros([1, shells.size / size], shells.device)]).gather(places),
  };
}

export function predict(model: ResponseParts, molecule: Molecule, device: Device): Prediction {
  const basis = atomicBasis(model.basisInfo);
  const graph = slotGraph([molecule], model.basisInfo, model.settings.cutoff);
  const { atoms } = graph;
  const arrays = graphArrays(graph, basis);
  const computations = computationsOf(model, graph);
  const all = shellLayout(graph, basis, (basis.highest + 1) ** 2);
  const responding = shellLayout(graph, basis, HARMONICS);
  const learned = modeCount(graph);

  return scope(() => {
    const outputs = runNetwork({ model, graph, device }, "values", computations.values, arrays);
    const parts = outputs.parts.reshape([atoms, -1, ATOM_MODES + 1]);
    const shapes = outputs.shapes.reshape([-1, basis.radials, SHAPES]);
    const electron = outputs.electron.reshape([atoms, -1, 1]);
    const least = leastModes(graph, basis, device);
    const applying = (map: typeof toModes, x: Tensor): Tensor =>
      tidyInFloat64(device, () => {
        const numbering = { ...graph, modeOfRow: tf.tensor1d(arrays.modeOfRow, "int32") };
        return fromTfjs(
          map(numbering, { parts: toTfjs(parts), shapes: toTfjs(shapes), electron: toTfjs(electron) }, toTfjs(x)),
        );
      });
    const byColumns =
      (map: (columns: Tensor) => Tensor) =>
      (x: Tensor): Tensor =>
        scope(() => map(x.reshape([x.shape[0], -1])).reshape([-1, ...x.shape.slice(1)]));
    const neutralAtoms = new Float64Array(graph.functionOfCoefficient).map((f) => model.atoms[f]);

    return {
      graph,
      energy: outputs.energies
        .data()
        .reduce((sum, energy, atom) => sum + energy + model.reference[graph.element[atom]], 0),
      charges: outputs.charges.data(),
      excess: outputs.excess.data().slice(0, graph.moleculeOfFragment.length),
      features: outputs.scalars.to(nativeDevice).reshape([atoms, -1]),
      reference: all
        .fromShells(outputs.deformation)
        .reshape([-1])
        .add(tensor(neutralAtoms, undefined, device)),
      modes: learned + neutralAtoms.length,
      fromModes: byColumns((y) =>
        responding.fromShells(applying(fromModes, y.slice([0], [learned]))).add(least.fromModes(y.slice([learned]))),
      ),
      toModes: byColumns((u) => concat([applying(toModes, responding.toShells(u)), least.toModes(u)])),
      gradient: ({ byCharges, byReference, byChange, y }) =>
        scope(() => {
          const { byPositions } = runNetwork({ model, graph, device }, "gradient", computations.gradient, {
            ...arrays,
            byCharges,
            byReference: all.toShells(byReference).data(),
            byChange: responding.toShells(byChange).data(),
            y: y.slice([0], [learned]).data(),
          });
          return byPositions.to(nativeDevice).reshape([atoms, 3]);
        }),
      held: [parts, shapes, electron, least.held],
    };
  });
}
