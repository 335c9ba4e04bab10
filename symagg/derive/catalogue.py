"""Every quantity that has a formula, under the name that users ask for it by.

`Reduction.formula`, `derive --quantity` and the verifier all read this one table.
"""

from collections.abc import Callable
from functools import cached_property

from symagg.derive import longrun, stochastic
from symagg.derive.derivation import Case, Derivations
from symagg.derive.life_history import LifeHistory
from symagg.derive.quantity import Quantity
from symagg.derive.steps import Steps
from symagg.errors import SymaggError, choose


class Catalogue:
    """The quantities of one case, each derived when it is asked for.

    `steps`, if given, is a copy of the derivation's. All quantities then add to it, so that they
    can stand in one formula.
    """

    def __init__(self, derivations: Derivations, case: Case, steps: Steps | None = None) -> None:
        self.derivations, self.case, self.steps = derivations, case, steps

    def quantity(self, name: str, by: str | None = None) -> Quantity:
        """Raises SymaggError, with the reason, if this model has no such formula."""
        choose("quantity", name, [*QUANTITIES, *DERIVATIVES])
        if by is None and name in QUANTITIES:
            return QUANTITIES[name](self)
        if by is not None and name in DERIVATIVES:
            return DERIVATIVES[name](self, by)
        raise SymaggError("`by` names the parameter of a sensitivity or an elasticity")

    @property
    def matrix(self) -> Quantity:
        self.derivations.require_residue(self.case)
        return self.derivations.derive(self.case).quantity

    @cached_property
    def cycle_product(self) -> Quantity:
        return longrun.cycle_product(self.derivations, self.case, self.steps)

    @cached_property
    def long_run(self) -> longrun.LongRun:
        return longrun.LongRun(self.derivations, self.case, self.steps)

    @cached_property
    def life_history(self) -> LifeHistory:
        longrun.require_one_matrix(self.derivations, self.case, "a life history")
        return LifeHistory(self.derivations.derive(self.case), self.steps)

    @cached_property
    def stochastic_growth(self) -> stochastic.StochasticGrowth:
        return stochastic.stochastic_growth(self.derivations, self.case, self.steps)


QUANTITIES: dict[str, Callable[[Catalogue], Quantity]] = {
    "matrix": lambda of: of.matrix,
    "cycle_product": lambda of: of.cycle_product,
    "growth_rate": lambda of: of.long_run.growth_rate,
    "characteristic_polynomial": lambda of: of.long_run.characteristic_polynomial,
    "stable_structure": lambda of: of.long_run.stable_structure,
    "reproductive_value": lambda of: of.long_run.reproductive_value,
    "survival_matrix": lambda of: of.life_history.survival_matrix,
    "birth_matrix": lambda of: of.life_history.birth_matrix,
    "net_reproductive_rate": lambda of: of.life_history.net_reproductive_rate,
    "log_stochastic_growth_rate": lambda of: of.stochastic_growth.log_rate,
    "scaled_log_variance": lambda of: of.stochastic_growth.variance,
}

# These are taken by a parameter.
DERIVATIVES: dict[str, Callable[[Catalogue, str], Quantity]] = {
    "sensitivity": lambda of, by: of.long_run.sensitivity(by),
    "elasticity": lambda of, by: of.long_run.sensitivity(by, relative=True),
}
