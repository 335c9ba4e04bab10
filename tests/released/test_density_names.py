"""Models and programs with density dependence or continuous time must keep working."""

import pytest
import sympy

import symagg

REFUGE = """
time = "continuous"

[parameters]
m1 = 1
m2 = 1
r1 = 1
r2 = 2
a = 1
b = 1
d = 1

[[fast]]
populations = ["n1", "n2"]
total = "n"
rates = [["-m1", "m2"], ["m1", "-m2"]]

[[fast]]
total = "p"
rates = [[0]]

[slow]
birth_rates = ["b"]
equations = ["r1*n1 - a*n1*p", "r2*n2", "b*n1*p - d*p"]
"""
# By hand, at n = 1 and p = 2: dn/dt = 3n/2 - np/2 + n(1 + p)²/8k, dp/dt = np/2 - p - np(1 + p)/8k.
AT = ("--set", "n=1", "--set", "p=2")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "refuge.toml").write_text(REFUGE)
    return tmp_path / "refuge.toml"


def test_python(path):
    reduction = symagg.aggregate(symagg.load(path))
    n, p = reduction.totals
    values = dict.fromkeys(reduction.equations.free_symbols - {n, p}, 1)
    assert sympy.expand(reduction.equations[1].subs(values)) == n * p / 2 - p
    assert reduction.lambdify(output="equations")(n=1, p=2).tolist() == [0.5, -1]
    jacobian = [[0.5, -0.5], [1, -0.5]]
    assert reduction.lambdify(output="jacobian_by_totals")(n=1, p=2).tolist() == jacobian
    f = reduction.right_hand_side({"d": 2}, backend="numpy")
    assert isinstance(f, symagg.RightHandSide)
    assert (f.totals, f(0, [1, 2]).tolist()) == (("n", "p"), [0.5, -3])
    assert f.jacobian(0, [1, 2])[0].tolist() == jacobian[0]
    corrected = symagg.aggregate(symagg.load(path), order=1).lambdify(output="equations")
    assert corrected(n=1, p=2, k=0.5).tolist() == [2.75, -2.5]


def test_a_model_in_python():
    group = {"matrix": "[1 - p, q; p, 1 - q]", "populations": ["a", "b"], "total": "N"}
    model = symagg.Model([group], [["R/(1 + a)", 0], [0, 0]], time="discrete")
    assert symagg.aggregate(model).lambdify(output="equations")(p=0.5, q=0.5, R=3, N=2) == [1.5]


def test_the_command_line(cli, path):
    derived = cli("derive", path, "--format", "json").json
    assert (derived["time"], derived["order"], derived["totals"]) == ("continuous", 0, ["n", "p"])
    assert (len(derived["equations"]), derived["equation_steps"]) == (2, {})
    assert derived["gathered"].keys() >= {"equations", "where"}
    assert cli("eval", path, *AT, "--format", "json").json["equations"] == [0.5, -1]
    corrected = cli("eval", path, *AT, "--order", 1, "-k", 0.5, "--format", "json").json
    assert corrected["equations"] == [2.75, -2.5]
    assert corrected.keys() >= {"totals", "jacobian_by_totals"}
    assert cli("check", path, "--order", 1).status == 0
    claim = r"\dot p = \frac{b m_2}{m_1 + m_2} n p - d p"
    assert [cli("verify", path, claim, "--order", order).status for order in (0, 1)] == [0, 1]


def test_exported_functions(cli, path):
    code = {}
    exec(cli("export", path, "--to", "python").out, code)
    assert code["reduced_equations"](0, [1, 2], d=2) == [0.5, -3]
    assert code["reduced_jacobian"](0, [1, 2]) == [[0.5, -0.5], [1, -0.5]]
    alone = cli("export", path, "--to", "matlab", "--quantity", "jacobian_by_totals").out
    assert alone.startswith("function result = reduced_jacobian(t, y, given)")


@pytest.mark.parametrize("example", ["predator-prey", "epidemic", "ricker"])
def test_starters(cli, example):
    assert cli("new", "--example", example, "-o", "model.toml").status == 0
    assert cli("derive", "model.toml").status == 0


def test_a_template(path, tmp_path):
    (tmp_path / "parts").mkdir()
    template = '<< reduced.equations[0] | map("first") | map(attribute="left") | join(" ") >>'
    (tmp_path / "parts" / "equations.j2").write_text(template)
    page = symagg.aggregate(symagg.load(path)).latex(templates=tmp_path)
    assert page == "\\frac{dn}{dt} \\frac{dp}{dt}\n"
