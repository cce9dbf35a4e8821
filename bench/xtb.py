"""GFN2-xTB's energy, forces and dipole, with their time, for each molecule of the request."""

import ctypes
import ctypes.util
import json
import sys
import time

import numpy as np

# tblite's wheel brings the reference BLAS. The system's OpenBLAS is several times faster, and wins if it is loaded first.
OPENBLAS = ctypes.util.find_library("openblas")
if OPENBLAS:
    ctypes.CDLL(OPENBLAS, ctypes.RTLD_GLOBAL)
else:
    print("warning: without OpenBLAS on this system, GFN2-xTB is several times slower than it can be", file=sys.stderr)

from tblite.exceptions import TBLiteRuntimeError
from tblite.interface import Calculator


def single_point(molecule):
    numbers = np.array([atom["atomicNumber"] for atom in molecule["atoms"]])
    positions = np.array([atom["position"] for atom in molecule["atoms"]])
    started = time.perf_counter()
    calculator = Calculator("GFN2-xTB", numbers, positions, charge=molecule["charge"])
    calculator.set("verbosity", 0)
    try:
        result = calculator.singlepoint()
    except TBLiteRuntimeError:
        return {"seconds": time.perf_counter() - started, "forces": None}
    return {
        "seconds": time.perf_counter() - started,
        "energy": float(result.get("energy")),
        "forces": (-result.get("gradient")).tolist(),
        "dipole": result.get("dipole").tolist(),
    }


print(json.dumps([single_point(molecule) for molecule in json.load(sys.stdin)]))
