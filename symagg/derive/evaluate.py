"""Carries out the steps on numbers, without generating code: in doubles, or exactly."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from flint import arb

from symagg.algebra.arithmetic import (
    BALLS,
    FLOATS,
    PRECISION,
    Arithmetic,
    Array,
    high_precision,
    is_defined,
)
from symagg.algebra.grid import Grid
from symagg.algebra.tree import Expr
from symagg.derive.steps import Root, Steps

# A root is found by halving its logarithm, which starts in a range of 60 decades.
ROOT_RANGE = 1e-60
ROOT_HALVINGS = 64


class Evaluation:
    """The steps at one point, or at an array of points. Each is computed once, if needed."""

    arithmetic: Arithmetic = FLOATS

    def __init__(self, steps: Steps, inputs: Mapping[str, Any]) -> None:
        self.steps = steps
        self.values = dict(inputs)

    def compute(self, exprs: Iterable[Expr]) -> list[Any]:
        wanted = list(exprs)
        with np.errstate(all="ignore"):
            for name in self.steps.needed(wanted, stop=self.values)[1]:
                formula = self.steps.definitions[name].formula
                if isinstance(formula, Root):
                    self.values[name] = self._root(name, formula)
                else:
                    self.values[name] = self.arithmetic.evaluate(formula, self.values)
            return [self.arithmetic.evaluate(expr, self.values) for expr in wanted]

    def matrix(self, grid: Grid, points: tuple[int, ...] = ()) -> Array:
        """`grid` in doubles, in an array of shape `points + grid.shape`."""
        result = np.zeros(points + grid.shape)
        for (i, j), value in zip(grid.cells, self.compute(grid.cells.values()), strict=True):
            result[..., i, j] = self.arithmetic.to_floats(value)
        return result

    def _pivots_at(self, trial: Any, name: str, search: dict[str, Expr], root: Root) -> list[Any]:
        values = ChainMap({name: trial}, self.values)
        for step, formula in search.items():
            values[step] = self.arithmetic.evaluate(formula, values)
        return [self.arithmetic.evaluate(pivot, values) for pivot in root.pivots]

    def _root(self, name: str, root: Root) -> Any:
        search = self.steps.search_steps(name)
        high = 2 * FLOATS.evaluate(root.upper, self.values)
        low = high * ROOT_RANGE
        for _ in range(ROOT_HALVINGS):
            trial = np.sqrt(low * high)
            above: Any = True
            for pivot in self._pivots_at(trial, name, search, root):
                above = above & (pivot > 0)
            low, high = np.where(above, low, trial), np.where(above, trial, high)
        return high[()]


class ExactEvaluation(Evaluation):
    """The same in fractions, or in intervals that are certain to hold the true value."""

    arithmetic = BALLS

    def compute(self, exprs: Iterable[Expr]) -> list[Any]:
        with high_precision():
            return super().compute(exprs)

    def _root(self, name: str, root: Root) -> Any:
        search = self.steps.search_steps(name)
        low, high = arb(0), arb(2 * BALLS.evaluate(root.upper, self.values)).upper()
        if not is_defined(high):
            return high
        for _ in range(PRECISION - 100):
            # Off centre, so that a radius in round numbers is not hit exactly and left undecided.
            trial = (low + (high - low) * 4993 / 10007).mid()
            verdicts = ((p > 0, p < 0) for p in self._pivots_at(trial, name, search, root))
            positive, negative = next((v for v in verdicts if not v[0]), (True, False))
            if not (positive or negative):
                break
            low, high = (low, trial) if positive else (trial, high)
        return low.union(high)
