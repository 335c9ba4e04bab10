"""One table of cases for every back end and every exported language."""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import matrix_power
from support import EXPECTED, case, reduce

AWKWARD = (
    "e array math lambda end function if T NA_ result exp α _x I low NAN z1 z_1 M_PI given".split()
)
BREAKING = 'a " \' */ \\ %{ ??/\nstop("no") """ # é λ'


@dataclass(frozen=True)
class Example:
    reduction: object
    values: dict
    expected: object  # a matrix, or None if the point is inadmissible


def leslie_power():
    """With M = I, the reduced matrix is λ^k."""
    rate = np.abs(np.linalg.eigvals(np.array([[0, 1.1, 2], [0.6, 0, 0], [0, 0.5, 0]]))).max()
    return [[rate**9]]


FUNCTIONS = (
    "2 + sin(pi()*x) + cos(x)^2 + tanh(x) + abs(x) + logistic(-x) + min(x, y, 1) + max(y, 0)"
)
ANY_SIGN = {name: {"range": [-np.inf, np.inf]} for name in "xy"}


def of_any_sign(formula):
    return reduce([[[1]]], [[formula]], parameters=ANY_SIGN)


def table():
    demography, growing = case("fast-demography"), reduce(["[F G H; S 0 0; 0 R 0]"], np.eye(3))
    rates = {"F": 0, "G": 1.1, "H": 2, "S": 0.6, "R": 0.5, "k": 9}
    awkward = reduce(
        [{"name": BREAKING, "matrix": [[1]]}],
        [["exp(1)*" + " + ".join(f"{i + 1}*{name}" for i, name in enumerate(AWKWARD))]],
        parameters={
            name: {"value": 1 + i, "description": BREAKING} for i, name in enumerate(AWKWARD)
        },
        title=BREAKING,
    )
    three = reduce(["[1 - p, q, 0; p, 1 - q - r, s; 0, r, 1 - s]"], np.diag([1, 2, 4]))
    moves = {"p": 0.1, "q": 0.2, "r": 0.3, "s": 0.4}
    leaky = reduce(["[1 - p, 0.9*q; 0.9*p, 1 - q]"], "[1.2 0; 0 0.95]")
    deep, deep_value = "p", 0.5
    for _ in range(57):
        deep, deep_value = f"sqrt({deep})", deep_value**0.5
    cycle = reduce(["[0 0 F; S 0 0; 0 R 0]"], np.eye(3))
    return {
        "migration": Example(case("fast-migration"), {}, EXPECTED["fast-migration"]["matrix"]),
        "constants": Example(
            case("changing-migration").at(environment="two"),
            {},
            EXPECTED["changing-migration"]["matrix two"],
        ),
        "constraint": Example(demography, {"p1": 0.3}, EXPECTED["fast-demography"]["matrix"]),
        "pair": Example(
            case("random-demography").at(environment="wet", next_environment="dry"),
            {},
            EXPECTED["random-demography"]["matrix wet, next dry"],
        ),
        "next is now": Example(
            case("random-demography").at(environment="dry"),
            {},
            EXPECTED["random-demography"]["matrix dry, next dry"],
        ),
        "survival": Example(
            reduce([{"matrix": "[0.7 0.1; 0.3 0.9]", "survival": ["s", "t"]}], np.eye(2)),
            {"s": 0.9, "t": 0.2},
            [[0.9**0.25 * 0.2**0.75]],
        ),
        "root, and a harmless zero": Example(growing, rates, leslie_power()),
        "period": Example(
            cycle,
            {"F": 6, "S": 0.5, "R": 0.4, "k": 5},
            matrix_power(np.array([[0, 0, 6], [0.5, 0, 0], [0, 0.4, 0]]), 5),
        ),
        "awkward names": Example(
            awkward, {}, [[np.e - 1 + sum(n * n for n in range(1, len(AWKWARD) + 1))]]
        ),
        "functions": Example(
            of_any_sign(FUNCTIONS),
            {"x": -0.5, "y": 3},
            [[1 + np.cos(0.5) ** 2 - np.tanh(0.5) + 0.5 + 1 / (1 + np.exp(-0.5)) - 0.5 + 3]],
        ),
        "far tails": Example(
            of_any_sign("logistic(x) + 2*logistic(-x) + 1e20*logistic(y)"),
            {"x": -800, "y": -46},
            [[2 + 1e20 * np.exp(-46)]],
        ),
        "far tails, written out": Example(
            of_any_sign("2/(1 + exp(-x)) + 1/(3/(exp(y) + 1)) - (-y)/(1 + exp(x))"),
            {"x": -800, "y": 1},
            [[(np.e + 1) / 3 + 1]],
        ),
        "signs": Example(
            of_any_sign("9 + sign(x) + 2*sign(y) + 4*sign(x + y)"), {"x": -2, "y": 2}, [[10]]
        ),
        "parameters named as functions": Example(
            reduce(
                [[[1]]],
                [["max(min, pi)*pi() + abs(sin) + sign(sign) + sin(feval)"]],
                parameters={"min": 1, "pi": 2, "sin": 3, "sign": 4, "feval": 0},
            ),
            {},
            [[2 * np.pi + 4]],
        ),
        "long sum": Example(reduce([[[1]]], [[" + ".join(["p"] * 4000)]]), {"p": 0.5}, [[2000]]),
        "an edge that keeps the first state": Example(three, moves | {"p": 0}, [[1]]),
        "an edge of two patches": Example(
            reduce(["[1 - p, q; p, 1 - q]"], "[1 0; 0 2]"), {"p": 0.1, "q": 0}, [[2]]
        ),
        "an edge with losses": Example(leaky, {"p": 0, "q": 0.2, "k": 3}, [[1.2]]),
        "deep brackets": Example(reduce([[[1]]], [[deep]]), {"p": 0.5}, [[deep_value]]),
        "a zero that parts a chain": Example(three, moves | {"p": 0, "q": 0}, None),
        "a zero that leaves two equal classes": Example(leaky, {"p": 0, "q": 0, "k": 3}, None),
        "out of range": Example(demography, {"S1": 1.2}, None),
        "negative entry": Example(demography, {"p1": 1.5}, None),
        "negative by its constraint": Example(demography, {"F12": 9}, None),
        "a zero that changes the period": Example(growing, rates | {"G": 0}, None),
        "a zero that changes the classes": Example(
            case("fast-migration"), {"p1": 0, "q1": 0}, None
        ),
        "not dominant": Example(case("season-of-birth"), {"a22": 4, "k": 2}, None),
        "half a step": Example(growing, rates | {"k": 2.5}, None),
        "zero denominator": Example(reduce([[[1]]], [["1/p"]]), {"p": 0}, None),
    }


EXAMPLES = table()


def ordinary(matrix, **options):
    """A model whose reduced matrix is `matrix` itself."""
    size = matrix.count(";") + 1 if isinstance(matrix, str) else len(matrix)
    return reduce([[[1]]] * size, {"matrix": matrix, **options})


WIDE_CYCLE = ordinary("[0 0 0 a; b 0 0 0; 0 b 0 0; 0 0 a 0]")  # λ = √(ab)


def rates():
    """For each name, an output and its example."""
    stages = ordinary("[s F; g t]", birth_rates=["F"])
    life = {"s": 0.2, "F": 1.5, "g": 0.4, "t": 0.7}
    leslie = ordinary("[0 0 F; S 0 0; 0 R 0]")
    river = np.diag(["s"] * 60).astype(object)
    river[river == ""] = 0
    river[range(1, 60), range(59)], river[range(59), range(1, 60)] = 0.4, 0.02
    hosts = ordinary("[s, a; b, t]", birth_rates=["a", "b"])
    growth = {
        "stages": Example(stages, life, 0.45 + 0.6625**0.5),
        "a trial that makes a pivot 0": Example(stages, life | {"t": 1}, 0.6 + 0.76**0.5),
        "a zero that leaves the adults alone": Example(stages, life | {"F": 0}, 0.7),
        "two equal classes": Example(stages, life | {"F": 0, "s": 0.7}, 0.7),
        "periodic": Example(leslie, {"F": 40, "S": 0.5, "R": 0.4}, 2),
        "no cycle": Example(leslie, {"F": 0, "S": 0.5, "R": 0.4}, 0),
        "tiny": Example(leslie, {"F": 1e-60, "S": 0.5, "R": 0.25}, 0.5e-20),
        "reducible": Example(
            ordinary("[0 F 0; S 0 0; 0 1 t]"), {"F": 0.5, "S": 0.5, "t": 0.9}, 0.9
        ),
        "river": Example(
            ordinary(river.tolist()), {"s": 0.58}, 0.58 + 2 * 0.008**0.5 * np.cos(np.pi / 61)
        ),
        "names of the search": Example(
            ordinary("[trial, z1; z2, radius]"), {"trial": 1, "z1": 2, "z2": 3, "radius": 2}, 4
        ),
    }
    R0 = {
        "one kind of newborn": Example(stages, life, 1.5 * 0.4 / (0.8 * 0.3)),
        "host and vector": Example(hosts, {"s": 0.5, "t": 0.75, "a": 2, "b": 1}, 4),
    }
    outputs = {"growth_rate": growth, "net_reproductive_rate": R0}
    return {name: (key, each) for key, own in outputs.items() for name, each in own.items()}


RATES = rates()
