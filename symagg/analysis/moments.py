"""The operator that carries the moments of one order, and its dominant eigenvalue."""

from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, pairwise

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from symagg import limits
from symagg.algebra.arithmetic import Array
from symagg.analysis.system import Blocks
from symagg.errors import SymaggError

# Up to the first size all eigenvalues are cheap. Up to the second they are the way out when
# Arnoldi's iteration, which needs only products with the operator, does not converge.
_ALWAYS_DENSE = 200
_LARGEST_DENSE = 4000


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
        if not isinstance(order, int | np.integer) or order < 1:
            raise SymaggError(f"the order of a moment is a whole number from 1, not {order}")
        limits.require(order, limits.MOMENT_ORDER, "orders of moments")
        self._Q, self._blocks, self._order = Q, blocks, int(order)
        sizes = {b: matrix.shape[1] ** self._order for (_, b), matrix in blocks.items()}
        limits.require(sum(sizes.values()), limits.MOMENT_SIZE, f"moments of order {order}")
        self._parts = [
            slice(*ends) for ends in pairwise([0, *accumulate(sizes[b] for b in range(len(Q)))])
        ]
        self.size = self._parts[-1].stop

    def split(self, vector: Array) -> list[Array]:
        return [vector[part] for part in self._parts]

    def apply(self, vector: Array) -> Array:
        result, parts = np.zeros(self.size), self.split(vector.ravel())
        for (a, b), matrix in self._blocks.items():
            result[self._parts[a]] += self._Q[a, b] * carry(matrix, parts[b], self._order)
        return result

    def growth_rate(self) -> float:
        if self.size > _ALWAYS_DENSE:
            operator = LinearOperator((self.size, self.size), matvec=self.apply, dtype=float)
            try:
                found = eigs(
                    operator,
                    1,
                    which="LR",
                    v0=np.ones(self.size),
                    ncv=40,
                    maxiter=300,
                    return_eigenvectors=False,
                )
                return float(found[0].real)
            except ArpackError:
                pass
        return float(np.abs(np.linalg.eigvals(self._dense())).max())

    def spectrum(self) -> Spectrum:
        values, lefts, rights = scipy.linalg.eig(self._dense(), left=True)
        top = int(values.real.argmax())
        rate = float(values[top].real)
        right, left = np.abs(rights[:, top]), np.abs(lefts[:, top])
        simple = bool((np.abs(values - rate) <= 1e-7 * rate).sum() == 1 and left @ right > 0)
        circle = int((np.abs(values) >= rate * (1 - 1e-9)).sum())
        return Spectrum(
            rate, self.split(right), self.split(left / (left @ right or 1)), simple, circle
        )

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


def carry(matrix: Array, moments: Array, order: int) -> Array:
    """matrix^⊗order times `moments`, without forming the power."""
    for _ in range(order):
        moments = (matrix @ moments.reshape(matrix.shape[1], -1)).T
    return moments.ravel()


def tensor_power(vector: Array, order: int) -> Array:
    return reduce(np.kron, [vector] * order)
