"""The reduced matrix of fast migration on fully connected patches, by each means."""

import timeit
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numba
import numpy as np
import sympy
from timing import race, row, table

import symagg
from symagg.builders import fast_migration

POINTS = 200_000
SIZES = ((3, 3), (5, 4), (5, 8))

Values = dict[str, Any]


def draw(model: symagg.Model, patches: int, count: int) -> Values:
    random = np.random.default_rng(0)
    return {
        n: random.uniform(0.05, 0.95, count) / (patches if n[0] == "m" else 1)
        for n in model.parameters
    }


def by_lambdify(reduction: symagg.Reduction) -> Callable[..., Any]:
    """sympy.lambdify of the same steps. Like ours, it returns the full array."""
    formula = reduction.formula(form="steps")
    steps, matrix = list(formula.definitions.items()), formula.expression
    cells = matrix.todok()
    symbols = list(reduction.model.symbols.values())
    entries = sympy.lambdify(symbols, list(cells.values()), "numpy", cse=lambda each: (steps, each))
    shape = matrix.shape

    def function(*values: Any) -> Any:
        result = np.zeros(np.shape(values[0]) + shape)
        for (i, j), entry in zip(cells, entries(*values), strict=True):
            result[..., i, j] = entry
        return result

    function.scalar = sympy.lambdify(symbols, matrix, "numpy", cse=lambda each: (steps, each))  # type: ignore[attr-defined]
    return function


def by_solve(ages: int, patches: int, values: Values) -> Any:
    """What one writes without symagg: a batched linear solve for each stationary distribution."""
    count, places = len(values["F1_1"]), range(patches)
    result = np.zeros((count, ages, ages))
    unit = np.broadcast_to(np.eye(patches)[:, :1], (count, patches, 1))
    for age in range(ages):
        system = np.zeros((count, patches, patches))
        for i, j in ((i, j) for i in places for j in places if i != j):
            system[:, i, j] = rate = values[f"m{age + 1}_{i + 1}_{j + 1}"]
            system[:, j, j] -= rate
        system[:, 0] = 1
        shares = np.linalg.solve(system, unit)[..., 0]
        targets = {"F": 0, "S": age + 1} if age + 1 < ages else {"F": 0}
        for letter, target in targets.items():
            result[:, target, age] = sum(
                shares[:, j] * values[f"{letter}{age + 1}_{j + 1}"] for j in places
            )
    return result


def only_memory(ages: int, values: Values) -> None:
    """The floor: read each input once and write the output, on as many threads as Numba has."""
    result, threads = np.empty((POINTS, ages, ages)), numba.config.NUMBA_NUM_THREADS

    def touch(part: slice) -> None:
        for column in values.values():
            column[part].max()
        result[part] = 1

    with ThreadPoolExecutor(threads) as pool:
        share = POINTS // threads + 1
        list(pool.map(touch, [slice(start, start + share) for start in range(0, POINTS, share)]))


def sweeps() -> None:
    ratios = []
    names = [
        "solve",
        "lambdify",
        "NumPy",
        "NumPy, unchecked",
        "Numba",
        "Numba, unchecked",
        "memory only",
    ]
    table(f"Nanoseconds a point, at {POINTS:,} points", ["ages × patches", *names])
    for ages, patches in SIZES:
        reduction = symagg.aggregate(fast_migration(ages, patches))
        values = draw(reduction.model, patches, POINTS)
        ours = [
            reduction.lambdify(b, inadmissible=i)
            for b in ("numpy", "numba")
            for i in ("raise", "ignore")
        ]
        runs = [
            partial(by_solve, ages, patches, values),
            partial(by_lambdify(reduction), *values.values()),
        ]
        runs += [partial(function, **values) for function in ours]
        expected = runs[0]()
        for run in runs[1:]:
            np.testing.assert_allclose(run(), expected, rtol=1e-10)
        times = race(
            dict(zip(names, [*runs, partial(only_memory, ages, values)], strict=True)), rounds=9
        )
        row([f"{ages} × {patches}", *(f"{times[name] / POINTS * 1e9:.0f}" for name in names)])
        pairs = [
            ("lambdify", "NumPy"),
            ("solve", "NumPy"),
            ("lambdify", "Numba"),
            ("Numba", "memory only"),
        ]
        ratios.append([f"{ages} × {patches}", *(f"{times[a] / times[b]:.1f}" for a, b in pairs)])
    table(
        "Ratios of those times, with the check on",
        ["ages × patches", *(f"{a} / {b}" for a, b in pairs)],
    )
    for each in ratios:
        row(each)


def single_calls() -> None:
    table(
        "Microseconds for one point",
        [
            "ages × patches",
            "lambdify",
            "positional",
            "ratio",
            "by name",
            "ratio",
            "lambdify, by name",
        ],
    )
    for ages, patches in SIZES:
        reduction = symagg.aggregate(fast_migration(ages, patches))
        values = {
            name: float(column[0]) for name, column in draw(reduction.model, patches, 1).items()
        }
        ours, peer = reduction.lambdify(), by_lambdify(reduction).scalar  # type: ignore[attr-defined]
        calls = {
            "peer": partial(peer, *values.values()),
            "positional": partial(ours.positional, *values.values()),
            "named": partial(ours, **values),
            "peer named": partial(peer, **values),
        }
        times = race(
            {name: partial(timeit.timeit, call, number=2000) for name, call in calls.items()},
            rounds=9,
        )
        cells = [f"{ages} × {patches}", f"{times['peer'] * 500:.1f}"]
        for name in ("positional", "named"):
            cells += [f"{times[name] * 500:.1f}", f"{times[name] / times['peer']:.1f}"]
        row([*cells, f"{times['peer named'] * 500:.1f}"])


def memory() -> None:
    table("Megabytes beyond the output, at 5 × 4", ["points", "lambdify", "NumPy"])
    reduction = symagg.aggregate(fast_migration(5, 4))
    for count in (100_000, 1_000_000):
        values, peaks = draw(reduction.model, 4, count), []
        for run in (
            partial(by_lambdify(reduction), *values.values()),
            partial(reduction.lambdify(), **values),
        ):
            tracemalloc.start()
            size = run().nbytes
            peaks.append(f"{(tracemalloc.get_traced_memory()[1] - size) / 1e6:.1f}")
            tracemalloc.stop()
        row([f"{count:,}", *peaks])


def main() -> None:
    sweeps()
    single_calls()
    memory()
