"""The names under which equilibria are given, in Python and in JSON."""

import pytest

import symagg

MODEL = """
time = "continuous"

[parameters]
b = 0.02
g = 0.5

[[fast]]
total = "S"
rates = [[0]]

[[fast]]
populations = ["I1", "I2"]
total = "I"
rates = [[-1, 1], [1, -1]]

[slow]
birth_rates = ["b"]
equations = ["g*(I1 + I2) - b*S*(I1 + I2)", "b*S*I1 - g*I1", "b*S*I2 - g*I2"]
"""
KEYS = """title time k order net_reproductive_rate full_net_reproductive_rate equilibria
    equilibria_complete completeness continua conserved totals variables states warnings"""
EQUILIBRIUM = """totals absent lifted eigenvalues stability formulas conditions invasion_rates
    net_reproductive_rate is_isolated reduction_holds full notes"""
FULL = "states totals eigenvalues stability net_reproductive_rate is_elsewhere"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "sis.toml").write_text(MODEL)
    return tmp_path / "sis.toml"


def test_the_json_keys(cli, path):
    options = "-k 5 --order 0 --initial 99,1 --duration 2 --steps 2 --format json".split()
    data = cli("analyze", path, *options).json
    free, endemic = data["equilibria"]
    assert data.keys() >= set(KEYS.split())
    assert free.keys() >= set(EQUILIBRIUM.split()) and free["full"].keys() >= set(FULL.split())
    assert free["invasion_rates"] == [{"totals": ["I"], "rate": 1.5, "full_rate": 1.5}]
    assert (endemic["totals"], endemic["eigenvalues"]) == ([25, 75], [[-1.5, 0]])
    assert (free["stability"], endemic["full"]["stability"]) == ("unstable", "stable")
    assert data["conserved"] == [{"formula": "S + I", "weights": [1, 1], "value": 100}]
    assert data["trajectory"].keys() >= {"times", "reduced", "lifted", "full", "warnings"}


def test_the_python_names(path):
    reduction = symagg.aggregate(symagg.load(path))
    analysis = reduction.analyze(5, values={"b": 0.01}, seed=1, initial={"S": 99, "I": 1})
    assert isinstance(analysis, symagg.EquilibriumAnalysis)
    assert (analysis.k, analysis.totals, analysis.continua) == (5, ("S", "I"), [])
    assert analysis.equilibria_complete and analysis.conserved[0].value == 100
    assert analysis.net_reproductive_rate == analysis.full_net_reproductive_rate == 2
    assert analysis.equilibria[1].full.states == pytest.approx([50, 25, 25])
    assert analysis.warnings() == [] and analysis.report() and analysis.to_dict()
    assert analysis.trajectory(initial=[1, 1], steps=2, duration=1).times.tolist() == [0, 0.5, 1]
    assert len(analysis.plot("phase", totals=["I", "S"], duration=1).axes) == 1
    assert reduction.formula("equilibria").expression.shape == (2, 2)
    assert reduction.formula("invasion_rates", absent=["I"]).expression.shape == (1, 1)


def test_the_options(cli, path):
    assert not cli("analyze", path, "--plot", "b.svg", "--vary", "b=0.01:1", "--axes", "I").status
    assert (
        "R0 = " in cli("derive", path, "--quantity", "net_reproductive_rate", "--absent", "I").out
    )
