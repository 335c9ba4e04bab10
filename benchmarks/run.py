"""Prints every figure of docs/performance.md: python benchmarks/run.py [evaluation] [derivation]"""

import os
import platform
import sys
from importlib.metadata import version

import derivation
import evaluation

SUITES = {"evaluation": evaluation.main, "derivation": derivation.main}

if __name__ == "__main__":
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "sympy", "python-flint", "numba")
    )
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {packages}")
    for name in sys.argv[1:] or SUITES:
        SUITES[name]()
