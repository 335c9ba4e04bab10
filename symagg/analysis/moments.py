"""The operator that carries the moments of one order, and its dominant eigenvalue."""

import math
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse import bmat, csr_matrix, kron
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from symagg import limits
from symagg.algebra.arithmetic import Array, spectral_radius
from symagg.analysis import products
from symagg.analysis.system import Blocks
from symagg.errors import SymaggError
from symagg.model import fields

# Up to the first size all eigenvalues are cheap. Up to the second they are the way out when
# Arnoldi's iteration, which needs only products with the operator, gives no certain answer.
_ALWAYS_DENSE = 200
_LARGEST_DENSE = 4000
_MOST_STORED = 10_000_000  # entries of the operator
_CERTAIN = 1e-9
_SHORT_CHAIN = 8  # environments; more may be nearly a long cycle (see products.py)


@dataclass(frozen=True)
class Spectrum:
    """The dominant eigenvalue, with its vectors cut into one part an environment, and l·r = 1."""

    rate: float
    right: list[Array]
    left: list[Array]
    simple: bool
    on_the_circle: int  # how many eigenvalues have its modulus


class MomentOperator:
    """It acts on E[y⊗…⊗y; the environment is b], for all b side by side."""

    def __init__(self, Q: Array, blocks: Blocks, order: int = 1) -> None:
        fields.whole(order, "the order of a moment", least=1)
        limits.require(order, limits.MOMENT_ORDER, "orders of moments")
        self._Q, self._blocks, self._order = Q, blocks, int(order)
        sizes = {b: matrix.shape[1] ** self._order for (_, b), matrix in blocks.items()}
        limits.require(sum(sizes.values()), limits.MOMENT_SIZE, f"moments of order {order}")
        self._parts = [
            slice(*ends) for ends in pairwise([0, *accumulate(sizes[b] for b in range(len(Q)))])
        ]
        self.size = self._parts[-1].stop
        self._cycle = products.cycle_of(Q)

    def split(self, vector: Array) -> list[Array]:
        return [vector[part] for part in self._parts]

    def apply(self, vector: Array) -> Array:
        result, parts = np.zeros(self.size), self.split(vector.ravel())
        for (a, b), matrix in self._blocks.items():
            result[self._parts[a]] += self._Q[a, b] * carry(matrix, parts[b], self._order)
        return result

    def growth_rate(self) -> float:
        """Class by class: a repeated eigenvalue of a reducible matrix comes out with few digits."""
        if (len(self._Q) == 1 or self._cycle) and self._order > 1:
            return MomentOperator(self._Q, self._blocks).growth_rate() ** self._order
        if self._cycle:
            product, log_scale = products.scaled_product(self._around(self._cycle))
            return _per_step(_constant(product).growth_rate(), log_scale, len(self._Q))
        if self.size == 1:
            return float(self._dense()[0, 0])
        if (
            sum(int(np.count_nonzero(m)) ** self._order for m in self._blocks.values())
            > _MOST_STORED
        ):
            found = _certain_radius(LinearOperator((self.size,) * 2, self.apply, dtype=float))
            return self._radius(self._dense()) if found is None else found
        matrix = csr_matrix(self._dense()) if self.size <= _ALWAYS_DENSE else self._sparse()
        _, labels = connected_components(matrix, connection="strong")
        rates = [float(matrix.diagonal().max())]
        for label in np.flatnonzero(np.bincount(labels) > 1):
            part = matrix[labels == label][:, labels == label]
            found = _certain_radius(part) if part.shape[0] > _ALWAYS_DENSE else None
            if found is None:
                limits.require(part.shape[0], _LARGEST_DENSE, "rows for a full set of eigenvalues")
            rates.append(self._radius(part.toarray()) if found is None else found)
        return max(rates)

    def spectrum(self) -> Spectrum:
        if self._cycle:
            return self._spectrum_of_cycle(self._cycle)
        values, lefts, rights = scipy.linalg.eig(self._dense(), left=True)
        top = int(values.real.argmax())
        rate = float(values[top].real)
        right, left = np.abs(rights[:, top]), np.abs(lefts[:, top])
        simple = bool((np.abs(values - rate) <= 1e-7 * rate).sum() == 1 and left @ right > 0)
        if len(self._Q) > _SHORT_CHAIN:
            simple &= math.isclose(rate, self.growth_rate(), rel_tol=1e-7)
        circle = int((np.abs(values) >= rate * (1 - 1e-9)).sum())
        return Spectrum(
            rate, self.split(right), self.split(left / (left @ right or 1)), simple, circle
        )

    def _spectrum_of_cycle(self, cycle: list[int]) -> Spectrum:
        matrices, steps = self._around(cycle), len(cycle)
        product, log_scale = products.scaled_product(matrices)
        whole = _constant(product).spectrum()
        rate = _per_step(whole.rate, log_scale, steps)
        # A few products mend the tiny components, whose noise the cycle could blow up.
        right = products.carried(whole.right[0], [product] * 4, whole.rate)[-1]
        left = products.carried(whole.left[0], [product.T] * 4, whole.rate)[-1]
        rights = products.carried(right, matrices[:-1], rate)
        lefts = products.carried(left / steps, (each.T for each in matrices[::-1]), rate)[:0:-1]
        places = np.argsort(cycle)
        return Spectrum(
            rate,
            [rights[at] for at in places],
            [lefts[at] for at in places],
            whole.simple and all(np.isfinite(each).all() for each in (*rights, *lefts)),
            whole.on_the_circle * steps,
        )

    def _around(self, cycle: list[int]) -> list[Array]:
        return [self._blocks[to, source] for source, to in pairwise([*cycle, cycle[0]])]

    def _radius(self, matrix: Array) -> float:
        if len(self._Q) > _SHORT_CHAIN:
            return products.radius_by_squaring(matrix)
        return float(spectral_radius(matrix))

    def _sparse(self) -> Any:
        grid: list[list[Any]] = [[None] * len(self._Q) for _ in self._Q]
        for b, part in enumerate(self._parts):
            grid[b][b] = csr_matrix((part.stop - part.start,) * 2)
        for (a, b), matrix in self._blocks.items():
            grid[a][b] = self._Q[a, b] * reduce(
                partial(kron, format="csr"), [csr_matrix(matrix)] * self._order
            )
        return bmat(grid, format="csr")

    def _dense(self) -> Array:
        limits.require(self.size, _LARGEST_DENSE, "rows for a full set of eigenvalues")
        dense = np.zeros((self.size, self.size))
        with np.errstate(all="ignore"):
            for (a, b), matrix in self._blocks.items():
                dense[self._parts[a], self._parts[b]] = self._Q[a, b] * reduce(
                    np.kron, [matrix] * self._order
                )
        if not np.isfinite(dense).all():
            raise SymaggError(f"the moments of order {self._order} overflow in one step")
        return dense


def _constant(matrix: Array) -> MomentOperator:
    return MomentOperator(np.ones((1, 1)), {(0, 0): matrix})


def _per_step(scaled_rate: float, log_scale: float, steps: int) -> float:
    return math.exp((math.log(scaled_rate) + log_scale) / steps) if scaled_rate > 0 else 0.0


def _certain_radius(operator: Any) -> float | None:
    """For a positive x, the radius lies between the least and the greatest of (Ax)/x."""
    try:
        values, vectors = eigs(
            operator, 1, which="LR", v0=np.ones(operator.shape[0]), ncv=40, maxiter=300
        )
    except ArpackError:
        return None
    x, rate = np.abs(vectors[:, 0]), float(values[0].real)
    with np.errstate(all="ignore"):
        for _ in range(200):  # each product mends the tiny components, which came out as noise
            ratios = (y := operator @ x) / x
            if np.ptp(ratios) <= _CERTAIN * rate:
                return float(np.median(ratios))
            x = y / rate
    return None


def carry(matrix: Array, moments: Array, order: int) -> Array:
    """matrix^⊗order times `moments`, without forming the power."""
    for _ in range(order):
        moments = (matrix @ moments.reshape(matrix.shape[1], -1)).T
    return moments.ravel()


def tensor_power(vector: Array, order: int) -> Array:
    return reduce(np.kron, [vector] * order)
