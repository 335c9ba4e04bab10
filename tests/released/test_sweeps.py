"""Programs that use arrays of points, gradients, the back ends and exports must keep working."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import symagg

FILE = """
[parameters]
F = 8
S = 0.5

[slow]
matrix = "[0 F; S 0]"
birth_rates = ["F"]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "model.toml").write_text(FILE)
    return tmp_path / "model.toml"


@pytest.mark.parametrize("backend", ["numpy", "compiled", "numba"])
@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("matrix", [[0, 8], [0.5, 0]]),
        ("growth_rate", 2),  # √(FS)
        ("growth_rate_gradient", [0.125, 2]),
        ("net_reproductive_rate", 4),
        ("net_reproductive_rate_gradient", [0.5, 8]),
    ],
)
def test_outputs(path, monkeypatch, backend, output, expected):
    monkeypatch.setenv("SYMAGG_THREADS", "3")
    function = symagg.aggregate(symagg.load(path)).lambdify(backend, output=output)
    assert function.arguments == ("F", "S")
    assert_allclose(function(), expected)
    assert_allclose(function.from_array(points=np.array([8, 0.5])), expected)
    assert_allclose(function.from_array(np.tile([8, 0.5], (5000, 1))), [expected] * 5000)


@pytest.mark.parametrize(("output", "expected"), [("growth_rate", 3), ("net_reproductive_rate", 9)])
def test_exported_rates(path, cli, output, expected):
    code = symagg.aggregate(symagg.load(path)).export("python", output=output)
    assert cli("export", path, "--to", "python", "--quantity", output).out.strip() == code.strip()
    namespace = {}
    exec(code, namespace)
    assert namespace[output](F=18) == pytest.approx(expected)
