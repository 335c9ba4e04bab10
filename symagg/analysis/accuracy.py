"""How close the reduced model is to the full one, and how large k has to be."""

from collections.abc import Callable
from functools import cache

import numpy as np

from symagg.analysis.moments import MomentOperator
from symagg.analysis.system import System
from symagg.errors import InadmissibleError, TooLargeError

_LARGEST_K = 2**24
# Each k is tried while there are few and the model is small; otherwise they are bisected.
_MOST_SCANNED = 512
_MOST_SCAN_WORK = 8_000_000  # values of k, times the entries of the full model


def convergence_rate(system: System) -> float:
    """α: the largest modulus of a block's eigenvalues that fade, relative to those that last."""
    rate = 0.0
    for name, stage in zip(system.names, system.matrices, strict=True):
        structures = system.derivations.structures(system.derivations.spec.environment(name))
        for group, structure in zip(stage.full.groups, structures, strict=True):
            moduli = np.sort(np.abs(np.linalg.eigvals(stage.full.late_block(group))))[::-1]
            rate = max(rate, float(moduli[structure.variables :].max(initial=0) / moduli[0]))
    return rate


def relative_error(system: System, k: int) -> float:
    reduced, full = (
        MomentOperator(system.Q, each).growth_rate()
        for each in (system.reduced(k, system.fastest), system.full(k, system.fastest))
    )
    return abs(reduced - full) / max(full or reduced, np.finfo(float).tiny)


def smallest_k(system: System, tolerance: float) -> int | None:
    """The k from which on the growth rate is within `tolerance`, or None if none is found.

    The error can pass through 0 by luck. So k is doubled until the error is a tenth of the
    tolerance over a whole period, and the last k that misses is looked for from there down.
    """
    error = cache(lambda k: relative_error(system, k))
    window = min(max(system.derivations.period, 3), 12)

    def worst(k: int) -> float:
        return max(error(each) for each in range(k, k + window))

    try:
        safe = 1
        while worst(safe) > tolerance / 10:
            if safe >= _LARGEST_K:
                break
            safe *= 2
    except (InadmissibleError, TooLargeError):  # λ^k overflows, or the steps are too many
        safe //= 2
    if not safe or worst(safe) > tolerance:
        return None
    size = len(system.derivations.spec.states) * len(system.names)
    if safe * size**2 > _MOST_SCAN_WORK or safe > _MOST_SCANNED:
        return _bisect(lambda k: worst(k) <= tolerance, safe)
    return next((k + 1 for k in range(safe - 1, 0, -1) if error(k) > tolerance), 1)


def _bisect(is_enough: Callable[[int], bool], enough: int) -> int:
    too_small = 0
    while enough - too_small > 1:
        middle = (enough + too_small) // 2
        too_small, enough = (too_small, middle) if is_enough(middle) else (middle, enough)
    return enough
