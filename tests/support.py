"""Shared by the tests. The brute force here uses NumPy and SymPy alone."""

import json
import os
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy

import symagg

ROOT = Path(__file__).parent.parent
RELEASED = ROOT / "tests" / "released"
DERIVATIONS = ROOT / "derivations"
# Computed from powers of the full matrices, without symagg.
EXPECTED = json.loads((RELEASED / "expected.json").read_text())
CASES = sorted(path.stem for path in (RELEASED / "models").glob("*.toml"))
MIGRATION = "[1 - p, q; p, 1 - q]"


def model_file(name):
    return RELEASED / "models" / f"{name}.toml"


@cache
def case(name):
    return symagg.aggregate(symagg.load(model_file(name)))


def reduce(*arguments, basis="cyclic", **options):
    return symagg.aggregate(symagg.Model(*arguments, **options), basis=basis)


def numbers(matrix, **values):
    """A SymPy matrix at these values."""
    matrix = sympy.Matrix(matrix)
    return np.array(matrix.xreplace({s: values[s.name] for s in matrix.free_symbols}), dtype=float)


def same(left, right):
    """Whether two SymPy formulas or matrices are the same rational function."""
    return (sympy.Matrix([left]) - sympy.Matrix([right])).applyfunc(sympy.cancel).is_zero_matrix


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def program(name):
    """The path of a program. Without it the test is skipped, except in symagg's own CI."""
    found = shutil.which(name)
    if found is None and not os.environ.get("SYMAGG_SKIP_NOTHING"):
        pytest.skip(f"{name} is not installed")
    assert found, f"{name} is not installed"
    return found
