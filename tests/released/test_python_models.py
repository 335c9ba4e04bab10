"""Programs that use `subs`, `save`, SymPy's objects and the functions must keep working."""

import math

import pytest
import sympy

import symagg

FILE = """
varying = ["t"]
slow = [
  ["logistic(b)*max(1, abs(b), 0)", 0, 0],
  [0, "1 + sin(2*pi*t)", 0],
  [0, 0, "min(1, cos(pi()*t) - tanh(b))"],
]

[parameters]
b = { value = -2, range = [-inf, inf] }
t = 0.25

[fast]
matrix = "[0.5 0.5 0; 0.5 0.5 0; 0 0 1]"
sizes = [2, 1]
names = ["young", "old"]
states = ["north", "south", "anywhere"]
"""


def test_a_file_with_one_fast_matrix_and_the_functions(tmp_path):
    (tmp_path / "model.toml").write_text(FILE)
    matrix = symagg.aggregate(symagg.load(tmp_path / "model.toml")).lambdify()()
    assert matrix.diagonal() == pytest.approx([1 / (1 + math.exp(2)) + 1, 1])


def test_objects_their_names_special_cases_and_saving(tmp_path):
    n, m, f = sympy.Symbol("n"), sympy.IndexedBase("m"), sympy.Function("f")
    A = sympy.MatrixSymbol("A", 2, 2)
    P = sympy.Matrix([[1 - m[1], m[2]], [m[1], 1 - m[2]]])
    model = symagg.Model(P, sympy.diag(f(n), A[0, 1]))
    assert model.symbols == {"m_1": m[1], "m_2": m[2], "f": f(n), "A_0_1": A[0, 1]}
    equal = symagg.aggregate(model).subs({m[2]: m[1]}, simultaneous=True)
    assert equal.matrix[0].expand() == f(n) / 2 + A[0, 1] / 2
    model.subs(m[1], 0.1).subs([(m[2], 0.3)]).save(path=tmp_path / "model.toml", overwrite=False)
    function = symagg.aggregate(symagg.load(tmp_path / "model.toml")).lambdify()
    assert function(f=2, A_0_1=4)[0, 0] == pytest.approx(2.5)
