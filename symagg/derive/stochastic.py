"""The growth of a reduced model in a random environment, where it has a closed form."""

from typing import NamedTuple

from symagg.algebra import tree
from symagg.algebra.grid import Grid
from symagg.derive.derivation import Case, Derivations
from symagg.derive.quantity import Quantity
from symagg.derive.random_chain import RandomChain
from symagg.derive.steps import Mark, Steps
from symagg.errors import ModelError


class StochasticGrowth(NamedTuple):
    log_rate: Quantity  # log λs
    variance: Quantity  # σ²


def stochastic_growth(
    derivations: Derivations, case: Case, steps: Steps | None = None
) -> StochasticGrowth:
    """log λs and σ² of a reduced model with one variable (Sanz & Bravo de la Parra 2020, §3.1).

    With c the logarithms of the growth factors less their mean, σ² = 2 cᵀ Z (π∘c) − Σ π c², where
    Z = (I − Q + π1ᵀ)⁻¹. For independent environments that is the variance of c.
    """
    chain = RandomChain(derivations, case, steps)
    steps = chain.steps
    if any(time_slice.U.rows > 1 for time_slice in chain.time_slices.values()):
        raise ModelError("log λs has a closed form only when the reduced model has one variable")
    logs = [
        tree.call("log", steps.define(chain.matrix(*state)[0, 0], Mark("h"), chain.time(*state)))
        for state in chain.states
    ]
    mean = tree.add(map(tree.multiply, chain.shares, logs))
    variance = tree.add(
        tree.multiply(weight, tree.power(tree.subtract(logs[a], logs[b]), tree.number(2)))
        for (a, b), weight in chain.variance_weights.items()
    )
    return StochasticGrowth(
        Quantity("log_growth", "log_lambda_s", steps, Grid.column([mean]), is_scalar=True),
        Quantity("variance", "sigma2", steps, Grid.column([variance]), is_scalar=True),
    )
