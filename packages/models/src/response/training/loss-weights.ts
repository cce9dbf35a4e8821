/**
 * For each error, its weight, and the power of the number of atoms that makes it grow as the molecule does. The weights
 * give the density and the forces most of a trained model's loss.
 */
export const LOSS_TERMS = {
  energy: [4, 0.5],
  force: [3, 1],
  chargeDipole: [0.01, 0.5],
  excess: [0.03, 0.5],
  roughExcess: [0.08, 0.5],
  sources: [0.003, 1],
  density: [4, 0.5],
  coulomb: [0.1, 0.5],
  dipole: [0.03, 0.5],
  response: [0.006, 1],
  polarization: [0.003, 1],
};

export type LossTerm = keyof typeof LOSS_TERMS;

export function lossWeight(term: LossTerm, atoms: number): number {
  const [weight, power] = LOSS_TERMS[term];
  return weight * atoms ** power;
}
