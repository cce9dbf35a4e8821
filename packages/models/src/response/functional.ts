// T + E_xc to second order about a predicted density m, with d = p - m:
//
//     F(p) = e + U(q, d) - E_es(m) - (J m + v).d + d.chi^-1.d / 2
//
// E_es is the whole electrostatic energy and U its long-ranged part (long-range.ts), so that what F takes away is the
// short-ranged rest. The total energy is then e + U + d.(J + chi^-1).d / 2, and any surroundings. With d = B y and
// chi = B B^T its Hessian is 1 + B^T J B, whose condition is that of a dielectric constant at any size.
import { nuclearAttractionGradient, nuclearRepulsion, nuclearRepulsionGradient } from "@rhokit/chem";
import type { Assessment, BoundTerm, System, TermCoordinates, TermValue } from "@rhokit/ofdft";
import { requireMemory } from "@rhokit/runtime";
import { cholesky, choleskySolve, concat, dispose, keep, scope, type Tensor, tensor } from "@rhokit/tensor";
import { type AtomicBasis, atomicBasis } from "./atomic-basis.js";
import type { SlotGraph } from "./graph.js";
import { longRange } from "./long-range.js";
import type { ResponseParts } from "./parts.js";
import { type Prediction, predict } from "./prediction.js";
import { assess, chargeWarnings, ionWarnings, noveltyOf } from "./uncertainty.js";

/** The response of an atom's charge that no mode provides, which keeps F finite if a fragment has other electrons. */
const LEAST_CHARGING = 1e-9;
const COLUMNS_AT_ONCE = 64;

/** For each coefficient, what a unit of it adds to the four multipoles of its atom. Electrons count negative. */
function forEachMoment(
  { functionOfCoefficient, atomOfCoefficient }: SlotGraph,
  basis: AtomicBasis,
  visit: (coefficient: number, multipole: number, moment: number) => void,
): void {
  functionOfCoefficient.forEach((f, coefficient) => {
    const first = 4 * atomOfCoefficient[coefficient];
    visit(coefficient, first, -basis.info.integrals[f]);
    for (let axis = 0; axis < 3; axis++) visit(coefficient, first + 1 + axis, -basis.moments[3 * f + axis]);
  });
}

/** Cholesky's factor of chi. Only what evaluates F at given coefficients needs it, and pays its n^3. */
function factorResponse(
  { graph, fromModes, toModes }: Prediction,
  basis: AtomicBasis,
  { device, molecule }: System,
): Tensor {
  const n = graph.functionOfCoefficient.length;
  requireMemory(
    4 * 8 * n * n,
    `${molecule.id}: this model outside its own coordinates`,
    "leave out --reparametrization",
  );
  const blocks = Array.from({ length: Math.ceil(n / COLUMNS_AT_ONCE) }, (_, block) =>
    scope(() => {
      const first = block * COLUMNS_AT_ONCE;
      const columns = Math.min(COLUMNS_AT_ONCE, n - first);
      const units = Float64Array.from({ length: n * columns }, (_, k) =>
        Number(Math.floor(k / columns) === first + (k % columns)),
      );
      return fromModes(toModes(tensor(units, [n, columns], device)));
    }),
  );
  const shape = tensor(
    Float64Array.from(graph.functionOfCoefficient, (f) => basis.electronShape[f]),
    undefined,
    device,
  );
  const atoms = tensor(Float64Array.from(graph.atomOfCoefficient), undefined, device);
  const charging = shape
    .reshape([-1, 1])
    .mul(shape)
    .onlyWhere(atoms.reshape([-1, 1]).equal(atoms));
  return cholesky(concat(blocks, 1).add(charging.mul(LEAST_CHARGING)));
}

export function bindResponse(model: ResponseParts, system: System): BoundTerm {
  const { molecule, basis: functions, device, profiler } = system;
  const basis = atomicBasis(model.basisInfo);
  const prediction = keep(profiler.measure("network", () => predict(model, molecule, device)));
  const { graph, charges, reference: m } = prediction;
  const far = longRange(molecule, charges);
  const onFunctions = new Float64Array(functions.size);
  forEachMoment(graph, basis, (coefficient, multipole, moment) => {
    onFunctions[coefficient] += moment * far.byInduced[multipole];
  });
  const farPotential = tensor(onFunctions, undefined, device);
  const hartree = system.coulombTimes(m);
  const potential = hartree.add(system.attraction());
  const electrostatic = m.dot(hartree) / 2 + m.dot(system.attraction()) + nuclearRepulsion(molecule);
  const slope = farPotential.sub(potential);
  const held = keep([m, farPotential, potential, slope]);
  const linear = (p: Tensor, quadratic: number): TermValue => ({
    energies: { kin_plus_xc: prediction.energy + far.energy - electrostatic + slope.dot(p.sub(m)) + quadratic },
    gradient: slope,
  });

  /** The forces at fixed y of this term and the electrostatic ones together. */
  function forces(y: Tensor, othersGradient: Tensor): Tensor {
    const change = prediction.fromModes(y);
    const induced = new Float64Array(4 * graph.atoms);
    const values = change.data();
    forEachMoment(graph, basis, (coefficient, multipole, moment) => {
      induced[multipole] += moment * values[coefficient];
    });
    const { byCharges, byPositions } = longRange(molecule, charges, induced);
    const added = othersGradient.sub(potential);
    const byReference = added.sub(system.coulombTimes(change));
    const throughNetwork = profiler.measure("network", () =>
      prediction.gradient({ byCharges, byReference, byChange: added.add(farPotential), y }),
    );
    const ofChange = system.operators().coulomb.gradient(change, change).div(2);
    return throughNetwork
      .add(ofChange)
      .add(tensor(byPositions, [graph.atoms, 3]))
      .neg();
  }

  const coordinates: TermCoordinates = {
    size: prediction.modes,
    coefficients: (y) => m.add(prediction.fromModes(y)),
    direction: prediction.fromModes,
    pullBack: prediction.toModes,
    evaluate: (y, p) => linear(p, y.dot(y) / 2),
    forces,
  };
  let factor: Tensor | undefined;
  function stiffnessTimes(change: Tensor): Tensor {
    factor ??= keep(scope(() => factorResponse(prediction, basis, system)));
    return choleskySolve(factor, change);
  }
  const { calibration } = model;
  const novelty = calibration && noveltyOf(calibration.whitening, prediction.features, graph.element);
  const ofCharges = [...chargeWarnings(molecule, prediction.excess), ...ionWarnings(graph.fragmentOfAtom, charges)];
  function assessWith(strain: number): Assessment | undefined {
    const assessment = calibration && novelty && assess(molecule, calibration, novelty, strain);
    return assessment && { ...assessment, warnings: [...ofCharges, ...assessment.warnings] };
  }
  return {
    coordinates,
    assessment: assessWith(0),
    assessAt: (p, y) => assessWith((y ? y.dot(y) : stiffnessTimes(p.sub(m)).dot(p.sub(m))) / 2),
    evaluate(p) {
      const pull = stiffnessTimes(p.sub(m));
      return { ...linear(p, pull.dot(p.sub(m)) / 2), gradient: slope.add(pull) };
    },
    hessian: () => ({ apply: stiffnessTimes, dispose: () => undefined }),
    forces(p) {
      // At fixed p the derivative is that at fixed y, under whatever potential would hold the density at p.
      const pull = stiffnessTimes(p.sub(m));
      const together = forces(prediction.toModes(pull), slope.add(pull).neg());
      return together
        .add(system.operators().coulomb.gradient(p, p).div(2))
        .add(nuclearAttractionGradient(functions, molecule, p))
        .add(nuclearRepulsionGradient(molecule));
    },
    dispose: () => dispose([prediction, held, factor]),
  };
}
