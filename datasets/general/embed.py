"""A conformer of each SMILES string at a minimum of MMFF94s, in angstrom, or null. RDKit is far quicker at it than we are."""

import json
import sys

from rdkit import Chem, RDLogger
from rdkit.Chem import AllChem

RDLogger.DisableLog("rdApp.*")


def conformer(smiles):
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    if AllChem.EmbedMolecule(molecule, randomSeed=1) < 0:
        return None
    if AllChem.MMFFOptimizeMolecule(molecule, mmffVariant="MMFF94s", maxIters=2000) != 0:
        return None
    positions = molecule.GetConformer().GetPositions().tolist()
    atoms = [{"element": atom.GetAtomicNum(), "position": positions[atom.GetIdx()]} for atom in molecule.GetAtoms()]
    return {"atoms": atoms, "charge": Chem.GetFormalCharge(molecule)}


print(json.dumps([conformer(smiles) for smiles in json.load(sys.stdin)]))
