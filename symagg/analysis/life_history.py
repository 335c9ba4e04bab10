"""What the split into survival and births gives, in numbers: for S and F, full or reduced."""

from functools import cached_property

import numpy as np

from symagg.algebra import perron
from symagg.algebra.arithmetic import Array
from symagg.algebra.enclosure import EPSILON, Enclosure
from symagg.algebra.sparse import SparseStack
from symagg.analysis.dynamics import StepMatrix
from symagg.analysis.system import System
from symagg.derive.life_history import IMMORTAL
from symagg.errors import SymaggError


class VitalRates:
    def __init__(self, survival: Enclosure, births: Enclosure) -> None:
        self.S, self.F = survival, births

    @staticmethod
    def of_full_model(system: System) -> "VitalRates":
        system.chain.require_constant("a life history")
        (full,) = system.full_matrices
        parts = full.survival_and_births()
        return VitalRates(*(StepMatrix(part, full.step.fast).at(system.count) for part in parts))

    @staticmethod
    def of_reduced_model(system: System) -> "VitalRates":
        system.chain.require_constant("a life history")
        (full,), (own,) = system.full_matrices, system.reduced_matrices
        parts = (own.U @ (part @ own.V) for part in full.survival_and_births())
        return VitalRates(*(StepMatrix(part, own.T).at(system.k or 1) for part in parts))

    @cached_property
    def net_reproductive_rate(self) -> Enclosure:
        """The spectral radius of F(I − S)⁻¹."""
        newborn = np.flatnonzero(self.F.high.any(axis=1))
        if not newborn.size:
            return Enclosure.exact(0.0)
        lifetimes = over_all_time(self.S, np.eye(len(self.S.value))[:, newborn])
        return perron.enclosed_root(self.F[newborn] @ lifetimes)


def over_all_time(S: Enclosure, sources: Array) -> Enclosure:
    """(I − S)⁻¹·sources. The bounds rest on the residual: (I − S)⁻¹ has no negative entry."""
    solve_one, converges = SparseStack.of(S.value).resolvent(np.ones(1))

    def solve(right: Array) -> Array:
        return np.hstack([solve_one(column[:, None]) for column in right.T])

    if not (converges[0] and perron.enclosed_root(S).high < 1):
        raise SymaggError(IMMORTAL)
    times = solve(sources)
    again = S @ Enclosure.exact(times) + Enclosure.exact(sources)
    residual = np.maximum(again.high - times, times - again.low) + EPSILON * times
    margin = 2 * solve(residual)
    if not ((S @ Enclosure.exact(margin) + Enclosure.exact(residual)).high <= margin).all():
        return Enclosure(times, sources, np.where(again.high > 0, 1e150, 0))
    return Enclosure(times, np.maximum(times - 2 * margin, 0), times + 2 * margin)
