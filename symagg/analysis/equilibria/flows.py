"""The reduced and the full model at one set of values, behind one interface.

What is in balls must be computed inside `high_precision`.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, arb_mat
from scipy.linalg import qr

from symagg.algebra import tree
from symagg.algebra.arithmetic import BALLS, Array, high_precision
from symagg.algebra.grid import Grid
from symagg.algebra.orthant import vanishing_sums
from symagg.algebra.spectrum import doubles, part
from symagg.algebra.tree import Expr
from symagg.analysis.equilibria.functions import Balls, DensityFunction
from symagg.derive.equations import ReducedEquations
from symagg.derive.equilibria import changes_of
from symagg.derive.full_system import FullSystem
from symagg.errors import TooLargeError

_TRIALS = 3  # points at which the full model must conserve a sum to 100 digits


def column_of(point: Balls) -> Any:
    return arb_mat(len(point), 1, list(map(arb, point)))


def identity(size: int) -> Any:
    return arb_mat(np.eye(size).tolist())


class Flow:
    """dx/dt, or x at the next step, for `size` densities.

    Each row of `weights` sums them to something that is conserved, and stays at one of `levels`.
    """

    size: int
    is_continuous: bool
    weights: Any
    levels: list[Fraction]

    def right_side(self, point: Balls) -> Any:
        raise NotImplementedError

    def jacobian(self, point: Balls) -> Any:
        raise NotImplementedError

    def births_and_rest(self, point: Balls) -> tuple[Any, Any]:
        """The two parts of `jacobian`."""
        raise NotImplementedError

    def floats(self, x: Array) -> Array:
        """`right_side` in doubles."""
        raise NotImplementedError

    def float_jacobian(self, x: Array) -> Array:
        """In continuous time, for the stiff solvers."""
        raise NotImplementedError

    def change(self, point: Balls) -> Any:
        after = self.right_side(point)
        return after if self.is_continuous else after - column_of(point)

    def excess(self, point: Balls) -> Any:
        """Of each conserved sum over its level."""
        return self.weights * column_of(point) - column_of(list(map(BALLS.number, self.levels)))

    def residual(self, point: Balls) -> Any:
        """0 just at the equilibria on the levels, since `change` is orthogonal to `weights`."""
        return self.change(point) + self.weights.transpose() * self.excess(point)

    def residual_slopes(self, point: Balls) -> Any:
        slopes = self.jacobian(point) + self.weights.transpose() * self.weights
        return slopes if self.is_continuous else slopes - identity(self.size)

    def float_residual(self, x: Array) -> Array:
        """`x` may have a column for each of many points, if `floats` takes that."""
        change = self.floats(x) if self.is_continuous else self.floats(x) - x
        if not self.levels:
            return change
        weights, levels = doubles(self.weights), np.array(self.levels, dtype=float)
        return np.asarray(change + weights.T @ ((weights @ x).T - levels).T)

    def on_levels(self, jacobian: Any) -> Any:
        """How `jacobian` acts on the changes that keep each conserved sum."""
        if not self.levels:
            return jacobian
        sums = range(len(self.levels))
        order = qr(doubles(self.weights), pivoting=True)[2].tolist()
        bound, free = order[: len(sums)], sorted(order[len(sums) :])
        following = part(self.weights, sums, bound).solve(part(self.weights, sums, free))
        return part(jacobian, free, free) - part(jacobian, free, bound) * following


class ReducedFlow(Flow):
    """`values` are those of the parameters. Whoever makes one sets its `levels`."""

    def __init__(self, equations: ReducedEquations, values: Mapping[str, Fraction]) -> None:
        self.equations, self.values, self.totals = equations, values, equations.totals
        self.size, self.is_continuous = len(self.totals), equations.spec.is_continuous
        self.function = self._function(equations.column)
        self.conserved = self._conserved()
        with high_precision():
            entries = [arb(BALLS.number(weight)) for row in self.conserved for weight in row]
        self.weights = arb_mat(len(self.conserved), self.size, entries)
        self.levels = []

    @cached_property
    def changes(self) -> list[Expr] | None:
        """Exactly what is 0 at an equilibrium, unless that is too large."""
        closed = self.function.closed
        return changes_of(closed, self.totals, self.is_continuous) if closed else None

    @cached_property
    def populations(self) -> DensityFunction:
        """V y."""
        return self._function(self.equations.populations)

    @cached_property
    def lift(self) -> DensityFunction:
        """The full states that go with the totals: in discrete time, after the step."""
        return self.populations if self.is_continuous else self._function(self.equations.slow)

    @cached_property
    def U(self) -> Any:
        U = self.equations.derivation.U
        entries = self._function(Grid.column(cell for row in U.to_rows() for cell in row))
        return arb_mat(*U.shape, entries.balls_as_written([arb(1)] * self.size).entries())

    def right_side(self, point: Balls) -> Any:
        return self.function.balls(point)

    def jacobian(self, point: Balls) -> Any:
        return self.function.slopes(point)

    def births_and_rest(self, point: Balls) -> tuple[Any, Any]:
        rest, births = self._split
        return births.slopes(point), rest.slopes(point)

    def floats(self, x: Array) -> Array:
        return self.function.floats(x)

    def float_jacobian(self, x: Array) -> Array:
        return self.function.float_slopes(x)

    @cached_property
    def _split(self) -> list[DensityFunction]:
        return list(map(self._function, self.equations.split))

    def _function(self, column: Grid) -> DensityFunction:
        return DensityFunction(self.equations.steps, column, self.totals, self.values)

    def _conserved(self) -> list[list[Fraction]]:
        try:
            return vanishing_sums(self.changes) if self.changes else []
        except TooLargeError:
            return []


class FullFlow(Flow):
    """The full model beside `reduced`, at `k`. It has the same conserved sums, or else none."""

    def __init__(self, reduced: ReducedFlow, k: Fraction) -> None:
        self._system = system = FullSystem(reduced.equations.derivation)
        self._values, self._k = reduced.values, k
        self._floats = {name: float(value) for name, value in reduced.values.items()}
        self.size, self.is_continuous = len(system.states), reduced.is_continuous
        # In discrete time this is only the slow process, which follows the fast one.
        last = system.differential_equations(tree.number(k)) if self.is_continuous else system.slow
        self._last = self._function(last)
        with high_precision():
            self.weights, self.levels = reduced.weights * reduced.U, reduced.levels
            if self.levels and not self._conserves():
                self.weights, self.levels = arb_mat(0, self.size), []

    def right_side(self, point: Balls) -> Any:
        return self._last.balls(point if self.is_continuous else self._after_fast(point))

    def jacobian(self, point: Balls) -> Any:
        return self._slopes(self._last, point)

    def births_and_rest(self, point: Balls) -> tuple[Any, Any]:
        rest, births = self._split
        return self._slopes(births, point), self._slopes(rest, point)

    def floats(self, x: Array) -> Array:
        if self.is_continuous:
            return self._last.floats(x)
        return self._system.right_side(self._floats, float(self._k), x)

    def float_jacobian(self, x: Array) -> Array:
        return self._last.float_slopes(x)

    @cached_property
    def _split(self) -> list[DensityFunction]:
        system = self._system
        rest, births = system.split
        if self.is_continuous:
            moves = Grid.block_diagonal(system.fast) @ Grid.column(map(tree.Name, system.states))
            fast = (tree.multiply(tree.number(self._k), moves[i, 0]) for i in range(self.size))
            rest = Grid.column(tree.add([each, rest[i, 0]]) for i, each in enumerate(fast))
        return [self._function(rest), self._function(births)]

    @cached_property
    def _blocks(self) -> list[DensityFunction]:
        """The entries of each fast block, in reading order."""
        cells = ([cell for row in block.to_rows() for cell in row] for block in self._system.fast)
        return [self._function(Grid.column(each)) for each in cells]

    def _function(self, column: Grid) -> DensityFunction:
        return DensityFunction(self._system.steps, column, self._system.states, self._values)

    def _slopes(self, function: DensityFunction, point: Balls) -> Any:
        if self.is_continuous:
            return function.slopes(point)
        return function.slopes(self._after_fast(point)) * self._fast_slopes(point)

    def _after_fast(self, point: Balls) -> list[Any]:
        moved = []
        for index, states, block in self._blocks_at(point):
            moved += (
                self._repeated(index, block) * column_of([point[i] for i in states])
            ).entries()
        return moved

    def _fast_slopes(self, point: Balls) -> Any:
        """The Jacobian of `_after_fast`."""
        result = arb_mat(self.size, self.size)
        for index, states, block in self._blocks_at(point):
            size, power = len(states), self._repeated(index, block)
            for i, j in np.ndindex(size, size):
                result[states[i], states[j]] = power[i, j]
            own = column_of([point[i] for i in states])
            for state, slope in enumerate(self._blocks[index].slopes(point).transpose().tolist()):
                if all(each.is_zero() for each in slope):
                    continue
                # A function of [[A, B], [0, A]] holds in its corner the derivative at A along B.
                rows = zip(block.tolist(), arb_mat(size, size, slope).tolist(), strict=True)
                doubled = [a + b for a, b in rows] + [[0] * size + a for a in block.tolist()]
                repeated = self._repeated(index, arb_mat(doubled))
                corner = part(repeated, range(size), range(size, 2 * size))
                for i, change in zip(states, (corner * own).entries(), strict=True):
                    result[i, state] += change
        return result

    def _blocks_at(self, point: Balls) -> list[tuple[int, range, Any]]:
        blocks, first = [], 0
        for index, group in enumerate(self._system.spec.groups):
            size = len(group.states)
            block = arb_mat(size, size, self._blocks[index].balls(point).entries())
            blocks.append((index, range(first, first + size), block))
            first += size
        return blocks

    def _repeated(self, index: int, block: Any) -> Any:
        if self._system.spec.groups[index].has_rates:
            return (block * int(self._k)).exp()
        return block ** int(self._k)

    def _conserves(self) -> bool:
        points = np.random.default_rng(0).uniform(0.1, 1, (_TRIALS, self.size))
        changes = (self.weights * self.change(list(map(arb, point))) for point in points)
        return all(each.contains(0) for change in changes for each in change.entries())
