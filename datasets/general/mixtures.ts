// What the rounds of geometries are made of.
import type { Mixture } from "./geometries.js";

/** A little of everything, for the first model. */
export const broad = (heavyAtoms: number): Mixture => ({
  shares: { monomer: 22, qm9: 22, drug: 24, ion: 5, peptide: 4, complex: 5, solvated: 4, water: 2, pair: 5, small: 7 },
  heavyAtoms,
  hottest: 1000,
});

/** Tiny molecules cost almost nothing to label, and show how bonds stretch. */
export const TINY: Mixture = { shares: { small: 35, pulled: 55, water: 4, pair: 6 }, heavyAtoms: 4, hottest: 1500 };

/** Nearer to what is asked of the model: whole rings and their neighbours, ions, and less heat. */
export const organic = (heavyAtoms: number): Mixture => ({
  shares: { monomer: 27, qm9: 29, drug: 21, ion: 9, peptide: 4, complex: 3, solvated: 3, water: 1, pair: 3 },
  heavyAtoms,
  fewer: 9,
  hottest: 700,
});

/** For GFN2-xTB, which can afford far more molecules, and larger ones. */
export const wide = (heavyAtoms: number): Mixture => ({
  shares: {
    monomer: 10,
    qm9: 33,
    drug: 27,
    ion: 9,
    peptide: 3,
    complex: 5,
    solvated: 4,
    water: 1,
    pair: 4,
    small: 2,
    pulled: 2,
  },
  heavyAtoms,
  hottest: 700,
});

/** The molecules that people try first, near their minima, and torsions by themselves. */
export const FAMILIAR: Mixture = { shares: { small: 78, rotor: 22 }, heavyAtoms: 4, hottest: 500 };

/** Mostly what the model lacks after the rounds above: strained rings, and whole groups of drugs. */
export const crowded = (heavyAtoms: number): Mixture => ({
  shares: { monomer: 6, qm9: 44, drug: 30, ion: 8, peptide: 4, complex: 3, solvated: 2, pair: 3 },
  heavyAtoms,
  fewer: 10,
  hottest: 600,
});

/** Torsions and contacts, whose energies are small beside those of bonds, and so need labels of their own. */
export const SOFT: Mixture = { shares: { rotor: 50, pair: 25, water: 10, pulled: 15 }, heavyAtoms: 5, hottest: 300 };

export const built = (heavyAtoms: number): Mixture => ({ shares: { built: 1 }, heavyAtoms, hottest: 600 });
