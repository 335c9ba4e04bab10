"""The full model in floating point, exactly as it was written. Nothing here knows of reduction."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import block_diag

from symagg.algebra import tree
from symagg.algebra.arithmetic import FLOATS, Array
from symagg.errors import InadmissibleError, ModelError, TooLargeError
from symagg.model.parts import Environment, Group
from symagg.model.spec import Spec

_MOST_CHANGING_STEPS = 100_000
_LATE_STEPS = (1e100, 1e15, 1e6, 700.0, 100.0)


class FullModel:
    """One environment at one set of values. Fixed parameters are filled in."""

    def __init__(self, spec: Spec, environment: Environment, values: Mapping[str, float]) -> None:
        self.groups = environment.groups
        self._counter = spec.fast_step
        self.values = {name: np.float64(value) for name, value in values.items()}
        with np.errstate(all="ignore"):
            for name, solution in spec.solutions.items():
                self.values[name] = FLOATS.evaluate(solution, self.values)
        self.slow = FLOATS.matrix(environment.slow, self.values)

    def changes(self, group: Group) -> bool:
        return self._counter is not None and self._counter in tree.names(
            *group.matrix.cells.values()
        )

    def block(self, group: Group, step: float | Array = 1) -> Array:
        """The group's matrix at a fast step, or at each of an array of them."""
        counted = self.values | {self._counter or "": np.asarray(step, dtype=float)}
        return FLOATS.matrix(group.matrix, counted, np.shape(step))

    def late_block(self, group: Group) -> Array:
        """The group's matrix at as late a fast step as doubles can reach."""
        for step in _LATE_STEPS:
            if np.isfinite(block := self.block(group, step)).all():
                return block
        raise ModelError(f"fast group {group.name!r} overflows after 100 fast steps")

    def survival(self, group: Group) -> Array:
        rates = group.survival or (tree.ONE,) * len(group.states)
        return np.array([FLOATS.evaluate(rate, self.values) for rate in rates])

    def fast(self, k: int) -> Array:
        """All k fast steps together."""
        with np.errstate(all="ignore"):
            return block_diag(*(self._power(group, k) for group in self.groups))

    def step(self, k: int) -> Array:
        """M P^k."""
        with np.errstate(all="ignore"):
            matrix = self.slow @ self.fast(k)
        if not np.isfinite(matrix).all():
            raise InadmissibleError(f"the full model overflows at k = {k}")
        return matrix

    def _power(self, group: Group, k: int) -> Array:
        survival = self.survival(group)[:, None] ** (1 / k)
        if not self.changes(group):
            return np.linalg.matrix_power(survival * self.block(group), k)
        if k > _MOST_CHANGING_STEPS:
            raise TooLargeError(
                f"a changing fast process is followed for {_MOST_CHANGING_STEPS:,} steps at most"
            )
        product = np.eye(len(group.states))
        for first in range(1, k + 1, 1000):
            blocks = self.block(group, np.arange(first, min(first + 1000, k + 1)))
            for block in np.where(np.isfinite(blocks), blocks, self.late_block(group)):
                product = survival * block @ product
        return product
