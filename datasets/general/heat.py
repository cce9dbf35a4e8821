"""The positions of a molecule after Langevin dynamics with GFN2-xTB, in steps of 1 fs. All is in atomic units."""

import json
import sys

import numpy as np
from tblite.interface import Calculator

MASSES = {1: 1.008, 6: 12.011, 7: 14.007, 8: 15.999, 9: 18.998, 15: 30.974, 16: 32.06, 17: 35.45}
DALTON = 1822.888
FEMTOSECOND = 41.341
KELVIN = 3.16681e-6
# The share of the velocity that outlasts a step: it forgets in 50 fs.
KEPT = np.exp(-1 / 50)


def heated(molecule, temperature, steps):
    numbers = np.array([atom["atomicNumber"] for atom in molecule["atoms"]])
    positions = np.array([atom["position"] for atom in molecule["atoms"]])
    masses = DALTON * np.array([[MASSES[number]] for number in numbers])
    random = np.random.default_rng(list(molecule["id"].encode()))
    calculator = Calculator("GFN2-xTB", numbers, positions, charge=molecule["charge"])
    calculator.set("verbosity", 0)

    def thermal_velocities():
        return np.sqrt(KELVIN * temperature / masses) * random.standard_normal(positions.shape)

    velocities = thermal_velocities()
    result = None
    for _ in range(steps):
        calculator.update(positions)
        result = calculator.singlepoint(result)
        velocities -= FEMTOSECOND * result.get("gradient") / masses
        positions = positions + FEMTOSECOND * velocities / 2
        velocities = KEPT * velocities + np.sqrt(1 - KEPT**2) * thermal_velocities()
        positions = positions + FEMTOSECOND * velocities / 2
    return positions.tolist()


print(json.dumps(heated(**json.load(sys.stdin))))
