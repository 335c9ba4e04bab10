"""The full model in floating point, exactly as it was written. Nothing here knows of reduction."""

from collections.abc import Mapping

import numpy as np
from flint import arb, fmpq
from scipy.linalg import block_diag

from symagg import limits
from symagg.algebra import tree
from symagg.algebra.arithmetic import BALLS, FLOATS, PRECISION, Array, high_precision
from symagg.errors import InadmissibleError
from symagg.model.parts import Environment, Group
from symagg.model.spec import Spec

_MOST_CHANGING_STEPS = 100_000


class FullModel:
    """One environment at one set of values. Fixed parameters are filled in."""

    def __init__(self, spec: Spec, environment: Environment, values: Mapping[str, float]) -> None:
        self.groups = environment.groups
        self._counter = spec.fast_step
        self._spec = spec
        self.values = spec.with_fixed(values)
        self.slow = FLOATS.matrix(environment.slow, self.values)

    def changes(self, group: Group) -> bool:
        return self._spec.changes_within_step(group)

    def block(self, group: Group, step: float | Array = 1) -> Array:
        """The group's matrix at a fast step, or at each of an array of them."""
        counted = self.values | {self._counter or "": np.asarray(step, dtype=float)}
        return FLOATS.matrix(group.matrix, counted, np.shape(step))

    def late_block(self, group: Group) -> Array:
        """The group's matrix after very many fast steps.

        1/log l needs a count so large that only its logarithm is known. (1 + 1/l)^l and (−1)^l need
        an exact one.
        """
        if not self.changes(group):
            return self.block(group)
        values = {name: arb(float(value)) for name, value in self.values.items()}
        block = np.zeros(group.matrix.shape)
        with high_precision(2 * PRECISION):
            for at, cell in group.matrix.cells.items():
                counts = (arb(10**14).exp(), fmpq(10**100))
                late = [
                    arb(BALLS.evaluate(cell, values | {self._counter or "": n})) for n in counts
                ]
                block[at] = float(late[0] if late[0].rad() < 1e-15 else late[1])
        return block

    def survival(self, group: Group) -> Array:
        rates = group.survival or (tree.ONE,) * len(group.states)
        return np.array([FLOATS.evaluate(rate, self.values) for rate in rates])

    def step(self, k: int, scale: float = 1.0) -> Array:
        """M (P/scale)^k."""
        with np.errstate(all="ignore"):
            fast = block_diag(*(self._power(group, k, scale) for group in self.groups))
            return self.slow @ require_representable(fast, k)

    def _power(self, group: Group, k: int, scale: float) -> Array:
        survival = self.survival(group)[:, None] ** (1 / k)
        if not self.changes(group):
            block = survival * self.block(group)
            if not is_stochastic(block):
                return np.linalg.matrix_power(block / scale, k)
            power = np.linalg.matrix_power(block, k)
            return (
                power / power.sum(axis=0) * np.float64(scale) ** -k
            )  # without the drift of rounding
        limits.require(k, _MOST_CHANGING_STEPS, "steps of a changing fast process")
        product, late = np.eye(len(group.states)), self.late_block(group)
        for first in range(1, k + 1, 1000):
            blocks = self.block(group, np.arange(first, min(first + 1000, k + 1)))
            if (negative := (blocks < -1e-13).any(axis=(1, 2))).any():
                step = first + int(negative.argmax())
                raise InadmissibleError(
                    f"fast group {group.name!r} has a negative entry at step {step}"
                )
            for block in np.where(np.isfinite(blocks), blocks, late):
                product = survival * block @ product / scale
        return product


def is_stochastic(block: Array) -> bool:
    return bool(np.allclose(block.sum(axis=0), 1, rtol=0, atol=4e-16 * (len(block) + 2)))


def require_representable(power: Array, k: int) -> Array:
    if not (np.isfinite(power).all() and np.abs(power).max() > 1e-250):
        raise InadmissibleError(f"at k = {k} the growth within one step is beyond floating point")
    return power
