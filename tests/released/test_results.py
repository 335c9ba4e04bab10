"""Programs that use the demographic measures, the limits and quasi-extinction must keep working."""

import math

import numpy as np
import pytest

import symagg

STAGES = """
[parameters]
p = 0.25
f = 2

[[fast]]
matrix = [["1 - p", "p"], ["p", "1 - p"]]

[[fast]]
matrix = [["1 - p", "p"], ["p", "1 - p"]]

[slow]
by_subgroup = [[[0, "f"], [0.5, 0.5]], [[0, "f"], [0.5, 0.5]]]
birth_rates = ["f"]
"""
YEARS = """
[parameters]
w = 0.5
a = {}

[[fast]]
matrix = [[0.5, 0.5], [0.5, 0.5]]

[slow]
matrix = [["a", 0], [0, "a"]]

[[environment]]
name = "up"
values = { a = 2 }

[[environment]]
name = "down"
values = { a = 0.5 }

[environment_process]
probabilities = ["w", "1 - w"]
"""
# With f = 1 the eigenvalues are 1 and −1/2, r = (1, 1)/2 and l = (2, 4)/3.
OF_STAGES = {
    "sensitivity_matrix": [[1 / 3, 1 / 3], [2 / 3, 2 / 3]],
    "elasticity_matrix": [[0, 1 / 3], [1 / 3, 1 / 3]],
    "generation_time": 3,
    "full_generation_time": 3,
    "life_expectancy": [2, 2],
    "lifted_life_expectancy": [2, 2, 2, 2],
    "full_life_expectancy": [2, 2, 2, 2],
    "damping_ratio": 2,
    "damping_ratio_bounds": [2, 2],
    "full_damping_ratio": 2,
    "full_damping_ratio_bounds": [2, 2],
}


def written(tmp_path, text):
    (tmp_path / "model.toml").write_text(text)
    return symagg.aggregate(symagg.load(tmp_path / "model.toml"))


def test_the_measures_of_one_environment(cli, tmp_path):
    analysis = written(tmp_path, STAGES).analyze(k=2, values={"f": 1})
    options = ("-k", 2, "--set", "f=1", "--initial", "6,0,0,0", "--format", "json")
    found = cli("analyze", "model.toml", *options).json
    for name, value in OF_STAGES.items():
        assert np.allclose(getattr(analysis, name), value), name
        assert np.allclose(found[name], value), name
    for limit in (
        found["limiting_population"],
        found["full_limiting_population"],
        analysis.limiting_population([6, 0, 0, 0], full=True),
        analysis.limit_matrix @ [6, 0, 0, 0],
    ):
        assert np.allclose(limit, 1)


def test_their_formulas(tmp_path):
    reduction = written(tmp_path, STAGES).at(k=2)
    expected = {name: OF_STAGES[name] for name in ("sensitivity_matrix", "elasticity_matrix")}
    expected |= {"generation_time": 3, "life_expectancy": 2, "damping_ratio": 2}
    expected |= {"convergence_rate": 0.5, "corrected_growth_rate": 1, "lifted_structure": 0.25}
    expected["lifted_reproductive_value"] = np.array([[2], [2], [4], [4]]) / 3
    expected["limit_matrix"] = np.array([[1, 1, 2, 2]] * 4) / 6
    for name, value in expected.items():
        formula = reduction.formula(name).expression.subs({"f": 1, "p": 0.25})
        assert np.allclose(np.array(formula, dtype=float), value), name


def test_a_random_environment(cli, tmp_path):
    reduction = written(tmp_path, YEARS)
    analysis, step = reduction.analyze(k=1), math.log(2)
    options = ("-k", 1, "--threshold", 2, "--steps", 4, "--initial", 8, "--format", "json")
    found = cli("analyze", "model.toml", *options).json
    assert analysis.to_dict(threshold=2, steps=4, initial=8).items() <= found.items()
    assert "within 4 steps" in analysis.report(threshold=2, steps=4, initial=8)
    chance = math.erfc(1 / math.sqrt(2))  # no drift, and the threshold is one deviation away
    for prefix, full in (("", False), ("full_", True)):
        assert analysis.extinction_probability(2, 4, 8, full=full) == pytest.approx(chance)
        assert found[prefix + "extinction_probability"] == pytest.approx(chance)
        assert found[prefix + "extinction_runs"] > 100
        assert 0 < found[prefix + "simulated_extinction_probability"] < 0.5
        law = {"log_mean": 3 * step, "log_variance": 4 * step**2}
        assert found[prefix + "lognormal_law"] == pytest.approx(law)
        elasticities = pytest.approx({"a": 1, "w": step})
        assert getattr(analysis, prefix + "stochastic_elasticities") == elasticities
        assert found[prefix + "stochastic_elasticities"] == elasticities
        assert found[prefix + "stochastic_elasticity_errors"] == {"a": 0, "w": 0}
    assert analysis.stochastic_elasticity_errors == {"a": 0, "w": 0}
    assert np.allclose(analysis.stochastic_elasticity_matrix, 1)
    assert analysis.lognormal_law(steps=4, initial=8).quantile(0.5) == pytest.approx(8)
    simulated = analysis.extinction_probability(threshold=2.5, steps=2, initial=8, simulated=True)
    assert simulated == pytest.approx(0.25, abs=0.02)
    assert analysis.plot("extinction", threshold=2, steps=4, initial=8).axes


def test_its_moments(tmp_path):
    reduction = written(tmp_path, YEARS)
    analysis = reduction.analyze(k=1)
    assert np.allclose(analysis.moment_matrix(2), [[2, 0.125], [2, 0.125]])
    assert np.allclose(analysis.moment_structure(2, full=True), 0.25)
    assert np.allclose(analysis.moments(1, 1, [1, 1], start="up").full, 2)
    assert np.allclose(analysis.limiting_moments(1, [1, 1], start={"down": 1}), 0.5 / 1.25)
    for name in ("first_moment_matrix", "second_moment_matrix", "stochastic_elasticities"):
        assert reduction.formula(name).crosscheck(points=1).ok
