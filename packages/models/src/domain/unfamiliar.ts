import { BOHR, type Molecule } from "@rhokit/chem";
import { ringTest } from "./rings.js";
import { CONTACT_RANGE, type Observation, surveyMolecule } from "./survey.js";
import type { BondingTable, Ranges } from "./table.js";

/** The factors by which values may leave the trained range. 3% of a bond's length is its vibration at room temperature. */
const BOND_MARGIN = 1.03;
const CONTACT_MARGIN = 1.05;
const ANGLE_MARGIN = 1.05;
/** What `BOND_MARGIN` does to the order of a single bond. */
const VALENCE_MARGIN = 1.13;
/**
 * A bond or contact that fewer geometries show is hardly learned, unless they are a good share of a small set. A few of
 * QM9's molecules have fallen apart, and two loose N2 do not teach N2.
 */
const FEWEST_GEOMETRIES = 3;
const SMALLEST_SHARE = 0.005;
const MOST_WARNINGS = 4;

/** What a model has not seen, at some atoms. Findings with one `topic` make one warning. */
interface Finding {
  readonly topic: string;
  readonly text: string;
  readonly atoms: readonly number[];
}

const angstrom = (bohr: number): string => (bohr * BOHR).toFixed(2);
const elementsOf = (key: string): string => key.replace(/\d| across/g, "");

/** What is to be said of a kind of thing that training had seldom or never. */
function rarity({ geometries }: BondingTable, range: Ranges[string] | undefined): string | undefined {
  if (!range) return "which the model was not trained on";
  const isRare = range[2] < FEWEST_GEOMETRIES && range[2] < SMALLEST_SHARE * geometries;
  return isRare ? `which only ${range[2]} of the model's ${geometries} training geometries had` : undefined;
}

const isOutside = (value: number, [least, greatest]: Ranges[string], margin: number): boolean =>
  value < least / margin || value > greatest * margin;

function oddBond(table: BondingTable, { key, value }: Observation): string | undefined {
  const pair = elementsOf(key);
  const range = table.bonds[key];
  if (!range && !Object.keys(table.bonds).some((known) => elementsOf(known) === pair)) {
    return `a bond ${pair}, which the model was not trained on`;
  }
  const bond = `a bond ${pair} between atoms with ${key.match(/\d+/g)?.join(" and ")} neighbours`;
  const rare = rarity(table, range);
  if (rare) return `${bond}, ${rare}`;
  if (!isOutside(value, range, BOND_MARGIN)) return undefined;
  const trained = `${angstrom(range[0])} to ${angstrom(range[1])}`;
  return `a bond ${pair} of ${angstrom(value)} angstrom, where the model was trained on ${trained}`;
}

function describeAtom(key: string): string {
  const [element, partners] = key.split(":");
  return partners ? `${element} bonded to ${partners.replaceAll(",", ", ")}` : `${element} without a bond`;
}

function oddAtom(table: BondingTable, { key, value }: Observation): string | undefined {
  const atom = describeAtom(key);
  const range = table.atoms[key];
  // Once is enough here: water's oxygen occurs in one molecule only, and its bonds in many.
  if (!range) return `${atom}, which the model was not trained on`;
  if (!isOutside(value, range, VALENCE_MARGIN)) return undefined;
  return `${atom}, with ${value < range[0] ? "longer" : "shorter"} bonds in sum than the model was trained on`;
}

function oddAngles(table: BondingTable, { key, value }: Observation): string | undefined {
  const range = table.angles[key];
  if (!range || !isOutside(value, range, ANGLE_MARGIN)) return undefined;
  const trained = `${range[0].toFixed(0)} to ${range[1].toFixed(0)}`;
  return `a mean bond angle of ${value.toFixed(0)} degrees at ${key.split(":")[0]}, where the model was trained on ${trained}`;
}

function oddContact(table: BondingTable, { key, value }: Observation): string | undefined {
  const contact = `${elementsOf(key)} at ${angstrom(value)} angstrom without a bond`;
  const least = Math.min(
    ...[table.contacts[key], table.intermolecular[key]].map((range) => range?.[0] ?? CONTACT_RANGE),
  );
  if (value >= least / CONTACT_MARGIN) return undefined;
  return `${contact}, where the model was trained on ${angstrom(least)} or more`;
}

function oddIntermolecular(table: BondingTable, observation: Observation): string | undefined {
  const { key, value } = observation;
  const rare = rarity(table, table.intermolecular[key]);
  if (!rare) return oddContact(table, observation);
  return `a contact ${key} of ${angstrom(value)} angstrom between two molecules or across a broken bond, ${rare}`;
}

/** In a ring the same neighbours mean other chemistry: a triazole's middle nitrogen is no triazene's. */
function unlearnedAtoms(atoms: Observation[], bonds: Observation[], kinds: readonly string[]): Finding[] {
  const listed = atoms.filter(({ key }) => kinds.includes(key));
  if (listed.length === 0) return [];
  const isInRing = ringTest(bonds);
  return listed
    .filter(({ atoms: [atom] }) => !isInRing(atom))
    .map(({ key, atoms }) => ({
      topic: key,
      text: `${describeAtom(key)}, which the model has not learned well`,
      atoms,
    }));
}

interface Checks {
  readonly bondsOnly?: boolean;
  /** Kinds of atom to warn of outside rings, whatever the table has of them. */
  readonly unlearned?: readonly string[];
}

function findings(table: BondingTable, molecule: Molecule, { bondsOnly, unlearned = [] }: Checks): Finding[] {
  const { bonds, atoms, angles, contacts, intermolecular } = surveyMolecule(molecule);
  const find = (observations: Observation[], judge: typeof oddBond, topic: (key: string) => string): Finding[] =>
    observations.flatMap((observation) => {
      const text = judge(table, observation);
      return text ? { topic: topic(observation.key), text, atoms: observation.atoms } : [];
    });
  const closestFirst = (a: Observation, b: Observation): number => a.value - b.value;
  const inBonds = find(bonds, oddBond, (key) => `bond ${elementsOf(key)}`);
  const inUnlearned = unlearnedAtoms(atoms, bonds, unlearned);
  if (bondsOnly) return [...inBonds, ...inUnlearned];
  // An atom in an unfamiliar bond is unfamiliar too, which goes without saying.
  const named = new Set(inBonds.flatMap((finding) => finding.atoms));
  const unnamed = (observation: Observation): boolean => !observation.atoms.some((atom) => named.has(atom));
  return [
    ...inBonds,
    ...inUnlearned,
    ...find(intermolecular.sort(closestFirst), oddIntermolecular, () => "intermolecular"),
    ...find(atoms.filter(unnamed), oddAtom, (key) => key),
    ...find(angles.filter(unnamed), oddAngles, () => "angles"),
    ...find(contacts.filter(unnamed).sort(closestFirst), oddContact, () => "contact"),
  ];
}

/** A warning for each kind of bond, atom or contact in a molecule that the training set lacks. Atoms count from one. */
export function unfamiliarBonding(table: BondingTable, molecule: Molecule, checks: Checks = {}): string[] {
  const byTopic = new Map<string, Finding[]>();
  for (const finding of findings(table, molecule, checks)) {
    if (!byTopic.get(finding.topic)?.push(finding)) byTopic.set(finding.topic, [finding]);
  }
  const warnings = Array.from(byTopic.values(), ([{ text, atoms }, ...others]) => {
    const place = `${atoms.length > 1 ? "atoms" : "atom"} ${atoms.map((atom) => atom + 1).join(" and ")}`;
    return `${place}${others.length > 0 ? ` (and ${others.length} more)` : ""}: ${text}; the result may be far off`;
  });
  if (warnings.length <= MOST_WARNINGS + 1) return warnings;
  const rest = `${warnings.length - MOST_WARNINGS} more kinds of bond, atom or contact are new to the model`;
  return [...warnings.slice(0, MOST_WARNINGS), rest];
}
