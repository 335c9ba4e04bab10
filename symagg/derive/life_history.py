"""Survival and births in the reduced model, S̄ = U M_S V and F̄ = U M_F V, and what follows.

The net reproductive rate R₀ is the spectral radius of the next-generation matrix F̄(I − S̄)⁻¹.
"""

from functools import cached_property

from symagg.algebra import tree
from symagg.algebra.grid import Grid
from symagg.algebra.tree import Expr
from symagg.derive.derivation import Derivation
from symagg.derive.elimination import eliminate
from symagg.derive.longrun import define_dominant_eigenvalue, name_entries
from symagg.derive.quantity import Quantity
from symagg.derive.steps import Condition, Mark, Steps

IMMORTAL = "some individuals never die: the survival matrix has a spectral radius of 1 or more"


class LifeHistory:
    """Of one reduced matrix, with any parameters that vary held still."""

    def __init__(self, derivation: Derivation, steps: Steps | None = None) -> None:
        """`steps`, if given, is a copy of the derivation's to which these are added."""

        self.steps = steps or derivation.steps.copy()
        now = derivation.now.copy(self.steps)
        self._survival, self._births = (
            now.reduce(derivation.U, derivation.count, part) for part in now.survival_and_births()
        )

    @property
    def survival_matrix(self) -> Quantity:
        return Quantity("survival", "Sbar", self.steps, self._survival)

    @property
    def birth_matrix(self) -> Quantity:
        return Quantity("births", "Fbar", self.steps, self._births)

    @cached_property
    def next_generation_matrix(self) -> Grid:
        """F̄(I − S̄)⁻¹ among the variables that receive births. Its other rows are 0."""
        newborn = sorted({i for i, _ in self.F.cells})
        lifetimes = Grid.from_rows([self.lifetime(variable) for variable in newborn]).transpose()
        return self.F.select(newborn, range(self.F.columns)) @ lifetimes

    @cached_property
    def net_reproductive_rate(self) -> Quantity:
        matrix = self.next_generation_matrix.map(self.steps.share)
        rate = define_dominant_eigenvalue(self.steps, matrix, Mark("R0"))
        formula = self.steps.formulas().get(rate.text, rate)
        return Quantity("R0", "R0", self.steps, Grid.column([formula]), is_scalar=True)

    @cached_property
    def S(self) -> Grid:
        """S̄, with a name for each entry."""
        return name_entries(self.steps, self._survival, "sbar")

    @cached_property
    def F(self) -> Grid:
        return name_entries(self.steps, self._births, "fbar")

    def lifetime(self, start: int) -> list[Expr]:
        """The time that one individual in `start` will spend in each variable: x = S̄x + e."""
        # State 0 is a source that feeds `start`.
        rates = {(i + 1, j + 1): cell for (i, j), cell in self.S.cells.items()}
        rates[start + 1, 0] = tree.ONE
        size = self.S.rows + 1
        solution = eliminate(self.steps, Grid.of(size, size, rates.items()), tree.ONE)
        for pivot in solution.pivots:
            if not tree.is_one(pivot):
                self.steps.require(Condition(pivot, IMMORTAL, strict=True))
        return solution.vector[1:]
