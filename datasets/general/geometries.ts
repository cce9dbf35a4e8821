// The geometries that `general` is trained on, drawn in rounds so that any number of rounds is a balanced set.
import path from "node:path";
import { fileURLToPath } from "node:url";
import type { Molecule } from "rhokit/chem";
import { readMolecules } from "rhokit/formats";
import { Random } from "rhokit/tensor";
import { builtMolecules } from "./built.js";
import { inContact, pulledAlongBond, shaken, turnedAboutBond } from "./displace.js";
import { cutFragment, drawWeighted } from "./fragments.js";
import { type Geometry, isPlausible } from "./structure.js";

const FILES = {
  monomers: "training/spice_monomers.xyz",
  complexes: "training/spice_amino_acid_ligand.xyz",
  solvated: "training/spice_solvated_amino_acids.xyz",
  water: "training/spice_water30.xyz",
  drugs: "training/drug_like.xyz",
  qm9: "qm9/qm9_subset.xyz",
  moreQm9: "training/qm9_more.xyz",
} as const;

export type PublicSources = Readonly<Record<keyof typeof FILES, readonly Molecule[]>>;
export type Sources = PublicSources & Readonly<Record<"small" | "built", readonly Molecule[]>>;

/** One group in twelve is held out from all training, by its name alone. */
export const isHeldOut = (group: string): boolean => new Random("held out", group).uniform() < 1 / 12;

/** Of the drug-like molecules more are held out, so that there are a hundred to test on. */
export const isHeldOutDrug = (group: string): boolean => isHeldOut(group) || new Random("part", group).uniform() < 0.16;

export const groupOf = (molecule: Molecule): string => molecule.group ?? molecule.id;

type Kind =
  | "monomer"
  | "qm9"
  | "drug"
  | "built"
  | "ion"
  | "peptide"
  | "complex"
  | "solvated"
  | "water"
  | "pair"
  | "small"
  | "pulled"
  | "rotor";

/** What a round is made of. */
export interface Mixture {
  /** In percent. */
  readonly shares: Readonly<Partial<Record<Kind, number>>>;
  /** The most in one geometry. */
  readonly heavyAtoms: number;
  /** The most in an ion or a contact, if those are to be smaller. */
  readonly fewer?: number;
  /** In kelvin, for what is displaced. */
  readonly hottest: number;
}

export async function readPublicSources(folder: string): Promise<PublicSources> {
  const read = (name: keyof typeof FILES): Promise<Molecule[]> => readMolecules(path.join(folder, FILES[name]));
  return {
    monomers: await read("monomers"),
    // In some of these frames the elements do not match the positions.
    complexes: (await read("complexes")).filter(({ atoms }) => isPlausible(atoms)),
    solvated: await read("solvated"),
    water: await read("water"),
    drugs: await read("drugs"),
    qm9: await read("qm9"),
    moreQm9: await read("moreQm9"),
  };
}

/** `folder` has the public files, and `work` keeps what is built. */
export async function readSources(folder: string, work: string): Promise<Sources> {
  return {
    ...(await readPublicSources(folder)),
    small: await readMolecules(fileURLToPath(new URL("small-molecules.xyz", import.meta.url))),
    built: await builtMolecules(work),
  };
}

export const heavyAtomsOf = ({ atoms }: Pick<Molecule, "atoms">): number =>
  atoms.filter((atom) => atom.atomicNumber > 1).length;
const whole = (molecule: Molecule): Geometry => ({
  atoms: molecule.atoms,
  charge: molecule.charge,
  group: groupOf(molecule),
});

/** Of relaxed geometries, a fifth stay as they are. The others are turned about bonds, or pulled, and heated. */
function displaced(geometry: Geometry | undefined, hottest: number, random: Random): Geometry | undefined {
  if (!geometry || random.uniform() < 0.2) return geometry;
  let { atoms } = geometry;
  while (random.uniform() < 0.35) atoms = turnedAboutBond(atoms, random);
  if (random.uniform() < 0.08) atoms = pulledAlongBond(atoms, 0.25, random);
  return { ...geometry, atoms: shaken(atoms, hottest * random.uniform(), random) };
}

/** How each kind of geometry is drawn. A draw may come to nothing. */
function kindsOf(
  sources: Sources,
  { heavyAtoms, fewer = heavyAtoms, hottest }: Mixture,
  random: Random,
): Record<Kind, () => Geometry | undefined> {
  const pools = new Map<readonly Molecule[], Molecule[]>();
  function pick(molecules: readonly Molecule[], most = Number.POSITIVE_INFINITY): Molecule {
    const pool =
      pools.get(molecules) ??
      molecules.filter((molecule) => molecules === sources.small || !isHeldOut(groupOf(molecule)));
    pools.set(molecules, pool);
    for (;;) {
      const molecule = pool[Math.floor(random.uniform() * pool.length)];
      if (heavyAtomsOf(molecule) <= most) return molecule;
    }
  }
  const moved = (geometry: Geometry | undefined): Geometry | undefined => displaced(geometry, hottest, random);
  const piece = (molecules: readonly Molecule[], contacts: boolean, most = heavyAtoms): Geometry | undefined =>
    cutFragment(pick(molecules), most - Math.floor(3 * random.uniform()), contacts, random);
  const charged = sources.drugs.filter((molecule) => molecule.charge !== 0);
  const little = (most: number): Geometry =>
    whole(random.uniform() < 0.25 ? pick(sources.small, most) : pick(sources.monomers, most));
  function pair(): Geometry {
    const first = little(fewer - 2);
    return inContact(first, little(fewer - heavyAtomsOf(first)), random);
  }
  function pulled(): Geometry {
    const start = whole(pick(random.shuffled([sources.small, sources.monomers, sources.qm9])[0], heavyAtoms));
    return { ...start, atoms: pulledAlongBond(start.atoms, 0.65, random) };
  }
  function rotor(): Geometry | undefined {
    const start = whole(pick(sources.qm9, 2 + Math.floor((heavyAtoms - 1) * random.uniform())));
    const atoms = turnedAboutBond(start.atoms, random);
    return atoms === start.atoms ? undefined : { ...start, atoms };
  }
  const qm9 = (): readonly Molecule[] => (heavyAtoms < 9 || random.uniform() < 0.2 ? sources.qm9 : sources.moreQm9);
  return {
    monomer: () => whole(pick(sources.monomers, heavyAtoms)),
    qm9: () => moved(whole(pick(qm9(), heavyAtoms))),
    drug: () => moved(piece(sources.drugs, false)),
    built: () => moved(whole(pick(sources.built, heavyAtoms))),
    ion: () => moved([piece(charged, false, fewer)].find((geometry) => geometry?.charge)),
    peptide: () => piece(random.uniform() < 0.5 ? sources.solvated : sources.complexes, false),
    complex: () => piece(sources.complexes, true, fewer),
    solvated: () => piece(sources.solvated, true, fewer),
    water: () => cutFragment(pick(sources.water), 2 + Math.floor(4 * random.uniform()), true, random),
    pair,
    small: () => moved(whole(pick(sources.small))),
    pulled,
    rotor,
  };
}

/** Anions of higher charge are unbound outside a solvent. */
const isWanted = ({ atoms, charge }: Geometry): boolean => charge >= -1 && charge <= 2 && isPlausible(atoms);

/** The geometries of one round, by id. They depend on nothing but the sources and these arguments. */
export function drawRound(sources: Sources, round: number, count: number, mixture: Mixture): Map<string, Geometry> {
  const random = new Random("general", round);
  const kinds = kindsOf(sources, mixture, random);
  const names = Object.keys(mixture.shares) as Kind[];
  const drawn = new Map<string, Geometry>();
  for (let k = 0; k < count; k++) {
    const name = names[drawWeighted(Object.values(mixture.shares), random)];
    let geometry = kinds[name]();
    while (!geometry || !isWanted(geometry)) geometry = kinds[name]();
    const isHeld = (name === "drug" || name === "ion") && isHeldOutDrug(geometry.group);
    if (!isHeld) drawn.set(`${name}-${round}-${k}`, geometry);
  }
  return drawn;
}
