import { flatPositions, type Molecule } from "@rhokit/chem";
import * as tf from "@tensorflow/tfjs-core";

/** In bohr, for the energy of the charges. At the cutoff the kernel is then Coulomb's to 0.1%. */
const ENERGY_WIDTH = 5;
/** For their potential on the responding density. The network has learned how nearer atoms polarize one another. */
const POTENTIAL_WIDTH = 8;

/**
 * For training, as [atoms, 1]: each atom's half of q q f(r), summed over the atoms that `partners` marks with ones in
 * [atoms, atoms]. The positions are [atoms, 3].
 */
export function pairEnergies(positions: tf.Tensor, charges: tf.Tensor, partners: tf.Tensor): tf.Tensor {
  const axes = tf.transpose(positions);
  const squares = tf.sum(tf.square(tf.sub(tf.expandDims(axes, 1), tf.expandDims(axes, 2))), 0);
  const lengths = tf.sqrt(tf.sqrt(tf.sqrt(tf.add(tf.square(tf.square(squares)), ENERGY_WIDTH ** 8))));
  return tf.mul(tf.matMul(tf.div(partners, lengths), charges), tf.mul(charges, 0.5));
}

/** Arrays of multipoles have four entries for each atom: the charge, and the dipole about the atom. */
export interface LongRange {
  /** U = sum over pairs of q q f, plus the energy of the induced multipoles in the potential of the charges. */
  readonly energy: number;
  readonly byCharges: Float64Array;
  readonly byInduced: Float64Array;
  /** [atoms x 3] */
  readonly byPositions: Float64Array;
}

const eighthRoot = (x: number): number => Math.sqrt(Math.sqrt(Math.sqrt(x)));

/** U and its derivatives, in memory that grows as the number of atoms. */
export function longRange(molecule: Molecule, q: Float64Array, induced = new Float64Array(4 * q.length)): LongRange {
  const positions = flatPositions(molecule);
  const byCharges = new Float64Array(q.length);
  const byInduced = new Float64Array(4 * q.length);
  const byPositions = new Float64Array(3 * q.length);
  const d = new Float64Array(3);
  const energyFloor = ENERGY_WIDTH ** 8;
  const potentialFloor = POTENTIAL_WIDTH ** 8;
  let energy = 0;
  for (let i = 0; i < q.length; i++) {
    // An atom feels its own charge too, so that within the width the potential is level and induces nothing.
    energy += (q[i] * induced[4 * i]) / POTENTIAL_WIDTH;
    byCharges[i] += induced[4 * i] / POTENTIAL_WIDTH;
    byInduced[4 * i] += q[i] / POTENTIAL_WIDTH;
    for (let j = 0; j < q.length; j++) {
      if (i === j) continue;
      for (let k = 0; k < 3; k++) d[k] = positions[3 * i + k] - positions[3 * j + k];
      const r2 = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
      const r6 = r2 * r2 * r2;
      const direct = 1 / eighthRoot(r6 * r2 + energyFloor);
      const directSlope = (-r6 * direct) / (r6 * r2 + energyFloor);
      // f, and (d / r dr) of it once and twice.
      const inverse = 1 / (r6 * r2 + potentialFloor);
      const f = eighthRoot(inverse);
      const slope = -r6 * f * inverse;
      const bend = (9 * r6 * r6 * inverse - 6 * r2 * r2) * f * inverse;
      const along = induced[4 * i + 1] * d[0] + induced[4 * i + 2] * d[1] + induced[4 * i + 3] * d[2];
      const felt = (q[i] * direct) / 2 + induced[4 * i] * f + along * slope;
      energy += q[j] * felt;
      byCharges[j] += felt + (q[i] * direct) / 2;
      byInduced[4 * i] += q[j] * f;
      const outward = (q[i] * directSlope) / 2 + induced[4 * i] * slope + along * bend;
      for (let k = 0; k < 3; k++) {
        const gradient = q[j] * (outward * d[k] + slope * induced[4 * i + 1 + k]);
        byInduced[4 * i + 1 + k] += q[j] * slope * d[k];
        byPositions[3 * i + k] += gradient;
        byPositions[3 * j + k] -= gradient;
      }
    }
  }
  return { energy, byCharges, byInduced, byPositions };
}
