"""Long products of non-negative matrices, which never subtract and so keep every digit.

An eigenvalue solver does not: over a long cycle of environments a population can swing by more than
1e16, and the solver then returns noise.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from symagg.algebra.arithmetic import Array

_SQUARINGS = 60


def cycle_of(Q: Array) -> list[int] | None:
    """The states in the order of their visits, if the chain is one cycle of several."""
    if len(Q) == 1 or np.count_nonzero(Q) != len(Q):
        return None
    following, order = Q.argmax(axis=0), [0]
    for _ in range(len(Q) - 1):
        order.append(int(following[order[-1]]))
    return order if len(set(order)) == len(Q) and following[order[-1]] == 0 else None


def scaled_product(matrices: Sequence[Array]) -> tuple[Array, float]:
    """The product, with the first on the right, divided by a factor; and the log of that."""
    size = matrices[0].shape[1]
    product, logs = np.eye(size), np.zeros(size)  # each row has a factor of its own
    with np.errstate(divide="ignore"):
        for matrix in matrices:
            weights = np.log(np.maximum(matrix, 0)) + logs
            logs = weights.max(axis=1)
            product = np.exp(weights - np.nan_to_num(logs, neginf=0)[:, None]) @ product
            largest = product.max(axis=1)
            product /= np.where(largest > 0, largest, 1)[:, None]
            logs += np.log(largest)
    top = float(logs.max()) if product.any() else 0.0
    return np.exp(logs - top)[:, None] * product, top


def carried(vector: Array, matrices: Iterable[Array], rate: float) -> list[Array]:
    """`vector`, and what each step in turn makes of it, with the growth divided out."""
    vectors = [vector]
    with np.errstate(all="ignore"):
        for matrix in matrices:
            vectors.append(matrix @ vectors[-1] / rate)
    return vectors


def radius_by_squaring(matrix: Array) -> float:
    """The limit of ‖A^k‖^(1/k)."""
    log_radius = 0.0
    for squarings in range(_SQUARINGS):
        if not (largest := matrix.max()):
            return 0.0
        log_radius += math.log(largest) / 2**squarings
        matrix = np.linalg.matrix_power(matrix / largest, 2)
    return math.exp(log_radius)
