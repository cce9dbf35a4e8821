// The public geometries have few fused rings, long conjugated chains, ions or groups of sulfur and phosphorus. These
// molecules fill that in: common skeletons with common substituents, at the minima of a force field.
import path from "node:path";
import { type AtomInput, createMolecule, type Molecule } from "rhokit/chem";
import { Random } from "rhokit/tensor";
import { runPeer } from "../../scripts/peer.js";
import { stored } from "./stored.js";

export const words = (text: string): string[] => text.trim().split(/\s+/);

/** SMILES, with (*) where a hydrogen may be replaced. */
const SKELETONS = words(`
  c1(*)c(*)c(*)c(*)cc1 c1(*)ccc(*)cc1 c1(*)cc(*)cc(*)c1 n1c(*)c(*)c(*)cc1 n1c(*)nc(*)c(*)c1 n1c(*)cnc(*)c1 n1nc(*)ccc1(*)
  n1c(*)nc(*)nc1 [nH]1c(*)c(*)cc1 o1c(*)c(*)cc1 s1c(*)c(*)cc1 Cn1c(*)nc(*)c1 [nH]1nc(*)c(*)c1 s1c(*)nc(*)c1 o1nc(*)c(*)c1
  [nH]1nnc(*)c1 [nH]1nnnc1(*) s1c(*)nnc1(*) s1nc(*)cc1(*)
  c1(*)c(*)cc2cc(*)ccc2c1 n1c(*)cc2cc(*)ccc2c1 c1(*)c(*)nc2cc(*)ccc2c1 c1(*)nc(*)c2ccccc2n1 [nH]1c(*)c(*)c2cc(*)ccc12
  [nH]1c(*)nc2cc(*)ccc12 o1c(*)cc2cc(*)ccc12 s1c(*)nc2cc(*)ccc12 [nH]1ncc2c(*)cccc12 n1c(*)nc2n(C)cnc2c1(*)
  c1(*)cc2cc(*)ccn2c1 c1(*)nc2cc(*)ccn2c1 c1(*)nc2nccnc2c(*)n1 c1(*)cc2sccc2s1 C1(*)=Cc2ccccc2C1(*)
  c1ccc2cc3cc(*)ccc3cc2c1 c1ccc2c(c1)ccc1cc(*)ccc12 c1ccc2c(c1)[nH]c1cc(*)ccc12 c1cc2ccc3cccc4ccc(c1)c2c34
  c1cc2cccc3C=Cc(c1)c23 c1(*)ccc(cc1)c1ccc(*)cc1 c1(*)ccc(cc1)C=Cc1ccccc1 c1(*)ccc(cc1)N=Nc1ccccc1
  O=c1oc2cc(*)ccc2cc1 O=c1[nH]c(*)nc2ccccc12 O=C1C(*)=CC(=O)C(*)=C1 O=c1[nH]c(*)c(*)cc1 O=c1cc(*)oc(*)c1
  O=c1[nH]c(=O)c(*)cn1C O=c1nc(N)c(*)c[nH]1 O=c1[nH]c(N)nc2[nH]c(*)nc12 O=c1[nH]c(=O)c2[nH]c(*)nc2n1C
  O=c1c(*)ccc(*)cc1 C(*)=C1C=CC(*)=C1 C(*)=C1C=CC=CC(*)=C1 C1(*)=CC=CC=CC1(*) c1(*)cc2cc(*)cccc2n1 c1(*)cc2cccccc2c1C
  C(*)=C(*) C(*)(*)=C(*)(*) C(*)=CC=C(*) C(*)=CC=CC=C(*) C(*)=CC=CC=CC=C(*) CC(*)=CC=C(C)C=CC=CC=O
  C(*)#C(*) C(*)#CC#C(*) C(*)#CC=C(*) C(*)=C=C(*)
  C(*)(*) C(*)(*)(*) C(*)C(*) C(*)CC(*) C(*)CCC(*) C(*)CCCCC(*) CC(*)CCCCCC(*) CC(C)(C)C(*) C(*)OCCOC(*)
  C1(*)CC1(*) C1(*)CC(*)C1 C1(*)CCC(*)C1 C1(*)CCC(*)CC1 C1(*)CCCCCC1 N1CC(*)C(*)CC1 CN1CCN(CC1)C(*) O1CC(*)NCC1
  S1CC(*)NC1 O1C(O)C(O)C(O)C1C(*) C1(*)C2CCC1CC2(*) C1(*)C2CC3CC1CC(C2)C3 C1(*)(C2)CC2(*)C1
  O=C1NC(*)C1(*) O=C1NC(=O)C(*)N1 O=C1OC(*)CN1 O=C1C(*)=CC(=O)N1C CC(=O)NC(C(*))C(=O)NC
  [NH3+]C(C(*))C(=O)[O-] [NH3+]CC(*)C(=O)[O-] [NH3+]CCC(*)CC(=O)[O-] [NH3+]CC(=O)NC(*)C(=O)[O-] C[N+](C)(C)C(*)CS(=O)(=O)[O-]
  C[n+]1cc(*)c(*)cc1 [nH+]1c(*)cc(*)cc1 [nH+]1c(*)[nH]c(*)c1 C[n+]1c(*)scc1 [O-][n+]1ccc(*)cc1 [NH2+]1CC(*)CCC1
  [n-]1nnnc1(*) C[S+](C)C(*) C[P+](C)(C)C(*) C(*)OP(=O)([O-])OP(=O)(O)O C(*)S(=O)(=O)[N-]C(C)=O
`);

const SUBSTITUENTS = words(`
  C C C CC F F Cl Cl O O OC OC N N NC N(C)C [N+](=O)[O-] [N+](=O)[O-] C#N C(F)(F)F C(Cl)(Cl)Cl OC(F)F C=C C#C c8ccccc8
  C=O C(C)=O C(=O)O C(=O)OC OC(C)=O C(N)=O NC(C)=O NC(N)=O C(=O)Cl C=NO C=NC NN OO N=O N=NC N=[N+]=[N-] N=C=O N=C=S
  C=[N+]=[N-] O[N+](=O)[O-] S SC SSC C(N)=S S(C)=O S(C)(=O)=O S(N)(=O)=O NS(C)(=O)=O S(=O)(=O)O S(=O)(=O)Cl
  P(C)C P(C)(C)=O P(=O)(O)O OP(=O)(O)O OP(=S)(OC)OC
  [O-] [S-] C(=O)[O-] C(=O)[O-] S(=O)(=O)[O-] OS(=O)(=O)[O-] OP(=O)(O)[O-] OP(=O)(OC)[O-]
  [NH3+] C[NH3+] C[NH+](C)C [N+](C)(C)C C(N)=[NH2+] NC(N)=[NH2+]
`);

const DRAWS = 5000;
const SUBSTITUTED_SHARE = 0.5;

function drawSmiles(random: Random): string {
  const pick = (choices: readonly string[]): string => choices[Math.floor(random.uniform() * choices.length)];
  return pick(SKELETONS).replaceAll("(*)", () =>
    random.uniform() < SUBSTITUTED_SHARE ? `(${pick(SUBSTITUENTS)})` : "",
  );
}

type Conformer = { readonly atoms: AtomInput[]; readonly charge: number } | null;

/** The molecules of the SMILES strings that RDKit can embed. They are kept in `file`, and numbered after `name`. */
export async function embedded(file: string, name: string, strings: () => string[]): Promise<Molecule[]> {
  const conformers = await stored(file, () => runPeer<Conformer[]>(new URL("embed.py", import.meta.url), strings()));
  return conformers.flatMap((conformer, k) =>
    conformer
      ? [createMolecule(conformer.atoms, { id: `${name}${k}`, charge: conformer.charge, unit: "angstrom" })]
      : [],
  );
}

export function builtMolecules(folder: string): Promise<Molecule[]> {
  return embedded(path.join(folder, "geometries", "built.json"), "built", () => {
    const random = new Random("built");
    return [...new Set(Array.from({ length: DRAWS }, () => drawSmiles(random)))];
  });
}
