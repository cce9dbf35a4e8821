import { BOHR, covalentRadius, distance, elementSymbol, type Molecule } from "@rhokit/chem";
import { neighbourLists } from "../neighbours.js";

/** A bond may be this much longer than the sum of its covalent radii. That takes in F2, and no diagonal of a four-ring. */
const BOND_SLACK = 0.35 / BOHR;
/** Atoms are in contact up to about the sum of the van der Waals radii of two carbons. */
export const CONTACT_RANGE = 3.4 / BOHR;
/** A bond's order falls by the factor e over this length (Brown and Altermatt, Acta Cryst. B41, 244, 1985). */
const ORDER_DECAY = 0.37 / BOHR;

/** One thing in a geometry that a model may or may not have seen, under a key that the like things share. */
export interface Observation {
  readonly key: string;
  readonly value: number;
  /** Indices in the molecule. */
  readonly atoms: readonly number[];
}

export interface Survey {
  /** Lengths in bohr, by the elements and the number of bonds that each has, as in "C4-H1". */
  readonly bonds: Observation[];
  /** Each atom's valence, the sum of its bonds' orders, by its element and those bonded to it, as in "C:C,H,H". */
  readonly atoms: Observation[];
  /** The mean of the angles between an atom's bonds, in degrees, by the same keys. */
  readonly angles: Observation[];
  /** Distances without a bond, by elements: "C-H" within one molecule, and "C-H across" for the ends of a bond angle. */
  readonly contacts: Observation[];
  /** Distances between atoms that no chain of bonds joins, by elements. */
  readonly intermolecular: Observation[];
}

/** For each atom, the first atom of the piece that bonds join it to. */
function pieces(bonded: readonly (readonly number[])[]): Int32Array {
  const piece = new Int32Array(bonded.length).fill(-1);
  for (const start of bonded.keys()) {
    if (piece[start] >= 0) continue;
    const reached = new Set([start]);
    for (const atom of reached) {
      piece[atom] = start;
      for (const other of bonded[atom]) reached.add(other);
    }
  }
  return piece;
}

/** In degrees, between the sides a and b of a triangle, by the law of cosines. */
const angleOf = (a: number, b: number, opposite: number): number =>
  (180 / Math.PI) * Math.acos(Math.max(-1, Math.min(1, (a * a + b * b - opposite * opposite) / (2 * a * b))));

/** The bonds and contacts of a geometry, in a time that is linear in its atoms. */
export function surveyMolecule(molecule: Molecule): Survey {
  const { atoms } = molecule;
  const symbols = atoms.map((atom) => elementSymbol(atom.atomicNumber));
  const radii = atoms.map((atom) => covalentRadius(atom.atomicNumber) / BOHR);
  const longestBond = 2 * radii.reduce((a, b) => Math.max(a, b)) + BOND_SLACK;
  const near = neighbourLists(molecule, Math.max(CONTACT_RANGE, longestBond));
  const length = (i: number, j: number): number => distance(atoms[i].position, atoms[j].position);
  const excess = (i: number, j: number): number => length(i, j) - radii[i] - radii[j];
  const bonded = near.map((others, i) => others.filter((j) => excess(i, j) < BOND_SLACK));
  const piece = pieces(bonded);

  const survey: Survey = { bonds: [], atoms: [], angles: [], contacts: [], intermolecular: [] };
  near.forEach((others, i) => {
    const valence = bonded[i].reduce((sum, j) => sum + Math.exp(-excess(i, j) / ORDER_DECAY), 0);
    const key = `${symbols[i]}:${bonded[i].map((j) => symbols[j]).sort()}`;
    survey.atoms.push({ key, value: valence, atoms: [i] });
    const angles = bonded[i].flatMap((j, n) =>
      bonded[i].slice(0, n).map((k) => angleOf(length(i, j), length(i, k), length(j, k))),
    );
    if (angles.length > 0)
      survey.angles.push({ key, value: angles.reduce((a, b) => a + b) / angles.length, atoms: [i] });
    for (const j of others.filter((other) => other > i)) {
      const pair = { value: length(i, j), atoms: [i, j] };
      const elements = [symbols[i], symbols[j]].sort().join("-");
      if (bonded[i].includes(j)) {
        const ends = pair.atoms.map((atom) => `${symbols[atom]}${bonded[atom].length}`);
        survey.bonds.push({ ...pair, key: ends.sort().join("-") });
      } else if (piece[i] !== piece[j]) {
        survey.intermolecular.push({ ...pair, key: elements });
      } else {
        const isAngle = bonded[i].some((middle) => bonded[j].includes(middle));
        survey.contacts.push({ ...pair, key: isAngle ? `${elements} across` : elements });
      }
    }
  });
  return survey;
}

/** Each atom's element and those bonded to it, as in "N:O,O". */
export const kindsOfAtoms = (molecule: Molecule): string[] => surveyMolecule(molecule).atoms.map(({ key }) => key);
