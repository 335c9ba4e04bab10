"""The growth rate, R₀ and their gradients, beside `numpy.linalg.eigvals`. All on one thread."""

import timeit
from collections.abc import Iterator
from functools import partial

import numpy as np
from evaluation import as_rows, draw
from timing import CPU, on_one_thread, race, row, table

import symagg
from symagg.builders import fast_migration

POINTS = 50_000
BACKENDS = ("numpy", "compiled")

Case = tuple[str, symagg.Reduction, np.ndarray]


def life_cycles() -> Iterator[Case]:
    for ages, patches, stages in ((5, 4, False), (5, 4, True), (10, 2, True), (30, 2, False)):
        reduction = symagg.aggregate(fast_migration(ages, patches, stages=stages))
        values = draw(reduction.model, patches, POINTS)
        if stages:  # those who stay and those who move on are together at most all
            values = {name: x / 2 if name[0] in "SR" else x for name, x in values.items()}
        yield f"{'stages' if stages else 'Leslie'}, {ages} × {patches}", reduction, as_rows(values)


def dense() -> Iterator[Case]:
    random = np.random.default_rng(0)
    strong, weak = (2, 5, 10, 20, 50), (2, 3, 10, 30)
    for size, coupling in [(n, 1.0) for n in strong] + [(n, 1e-3) for n in weak]:
        names = [[f"a{i}_{j}" for j in range(size)] for i in range(size)]
        reduction = symagg.aggregate(symagg.Model([[[1]]] * size, names))
        matrices = random.uniform(0, 1, (min(POINTS, 2_000_000 // size**2), size, size))
        matrices *= np.where(np.eye(size), 1, coupling)
        label = f"dense, {size}" + (", weakly coupled" if coupling < 1 else "")
        yield label, reduction, matrices.reshape(len(matrices), -1)


def by_eigvals(matrices: np.ndarray) -> np.ndarray:
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


def growth_rates() -> None:
    _beside_eigvals("Nanoseconds for a growth rate", life_cycles())


def dense_growth_rates() -> None:
    _beside_eigvals("Nanoseconds for the growth rate of a dense matrix", dense())


def _beside_eigvals(title: str, cases: Iterator[Case]) -> None:
    table(title, ["model", "matrix and eigvals", "NumPy", "ratio", "compiled", "ratio"])
    for label, reduction, points in cases:
        few = len(points) // 10  # for eigvals, whose time for each does not depend on their number
        matrix = reduction.lambdify("compiled").from_array
        values = dict(zip(reduction.lambdify().arguments, points.T.copy(), strict=True))
        runs = {
            "eigvals": on_one_thread(lambda f=matrix, x=points[:few]: by_eigvals(f(x))),
            "numpy": partial(reduction.lambdify(output="growth_rate"), **values),
            "compiled": on_one_thread(
                partial(reduction.lambdify("compiled", output="growth_rate").from_array, points)
            ),
        }
        for name in BACKENDS:
            np.testing.assert_allclose(runs[name]()[:few], runs["eigvals"](), rtol=1e-10)
        times = race(runs, rounds=5, clock=CPU)
        peer = times["eigvals"] / few * 1e9
        cells = [label, f"{peer:.0f}"]
        for name in BACKENDS:
            own = times[name] / len(points) * 1e9
            cells += [f"{own:.0f}", f"{peer / own:.1f}"]
        row(cells)


def gradients() -> None:
    table(
        "The time for a gradient, over that for the value",
        ["model", "parameters", "λ, NumPy", "λ, compiled", "R₀, NumPy", "R₀, compiled"],
    )
    for label, reduction, points in life_cycles():
        cells = [label, points.shape[1]]
        for rate in ("growth_rate", "net_reproductive_rate"):
            for backend in BACKENDS:
                runs = {
                    name: on_one_thread(
                        partial(reduction.lambdify(backend, output=name).from_array, points)
                    )
                    for name in (rate, rate + "_gradient")
                }
                value, gradient = race(runs, rounds=5, clock=CPU).values()
                cells.append(f"{gradient / value:.1f}")
        row(cells)


def single_growth_rates() -> None:
    table("Microseconds for one growth rate", ["model", "eigvals alone", "NumPy", "compiled"])
    for label, reduction, points in life_cycles():
        calls = {"eigvals": partial(by_eigvals, reduction.lambdify().from_array(points[0]))}
        for backend in BACKENDS:
            rate = reduction.lambdify(backend, output="growth_rate")
            calls[backend] = partial(rate.from_array, points[0])
        repeated = {name: partial(timeit.timeit, call, number=200) for name, call in calls.items()}
        row(
            [
                label,
                *(
                    f"{each / 200 * 1e6:.1f}"
                    for each in race(repeated, rounds=9, clock=CPU).values()
                ),
            ]
        )
