"""The chain of environments that drives a reduced model, and its growth in closed form."""

from fractions import Fraction
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from symagg.algebra import tree
from symagg.algebra.arithmetic import to_fraction
from symagg.algebra.graph import find_classes
from symagg.algebra.grid import Grid
from symagg.derive.derivation import Case, Derivations
from symagg.derive.quantity import Quantity
from symagg.derive.steps import Mark, Steps, Time
from symagg.errors import ModelError

Transition = tuple[tuple[Fraction, ...], ...]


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
    process = derivations.spec.process
    if process is None:
        raise ModelError("the model has no [environment_process]")
    steps, count, time_slices = derivations.in_each_environment(case, steps)
    if any(time_slice.U.rows > 1 for time_slice in time_slices.values()):
        raise ModelError("log λs has a closed form only when the reduced model has one variable")
    pairs, transition = environment_chain(derivations)
    shares = stationary_distribution(transition)
    logs = []
    for now, later in pairs:
        factor = time_slices[now].reduce(time_slices[later or now].U, count)[0, 0]
        times = [time_slices[name].time for name in (now, later) if name]
        time = Time("".join(each.suffix for each in times), ", ".join(filter(None, (now, later))))
        logs.append(tree.call("log", steps.define(factor, Mark("h"), time)))
    mean = tree.add(tree.multiply(tree.decimal(p), c) for p, c in zip(shares, logs, strict=True))
    weights = _variance_weights(transition, shares)
    variance = tree.add(
        tree.multiply(
            tree.decimal(weight), tree.power(tree.subtract(logs[a], logs[b]), tree.number(2))
        )
        for (a, b), weight in weights.items()
    )
    return StochasticGrowth(
        Quantity("log_growth", "log_lambda_s", steps, Grid.column([mean]), is_scalar=True),
        Quantity("variance", "sigma2", steps, Grid.column([variance]), is_scalar=True),
    )


def environment_chain(derivations: Derivations) -> tuple[list[tuple[str, str | None]], Transition]:
    """The Markov chain that drives the reduced model (Sanz & Bravo de la Parra 2000, Prop. 6.3).

    Its states are the environments under hypothesis D, and else pairs of a present and a next one.
    """
    process = derivations.spec.process
    if process is None:
        raise ModelError("the model has no [environment_process]")
    names, Q = process.sequence, process.transition
    if derivations.hypothesis_d:
        return [(name, None) for name in names], Q
    pairs = [(b, a) for b in range(len(names)) for a in range(len(names)) if Q[a][b]]
    transition = tuple(
        tuple(Q[then][now] if now == later else Fraction(0) for _, later in pairs)
        for now, then in pairs
    )
    return [(names[now], names[later]) for now, later in pairs], transition


def stationary_distribution(transition: Transition) -> list[Fraction]:
    size = len(transition)
    entries = [(a, b) for a in range(size) for b in range(size) if transition[a][b]]
    if sum(not each.downstream for each in find_classes(size, entries)) > 1:
        raise ModelError(
            "the chain of environments has several closed classes, so its start matters"
        )
    balance = _identity_minus(transition) + _matrix([[Fraction(1)] * size] * size)
    return _fractions(balance.solve(_matrix([[Fraction(1)]] * size)))


def _variance_weights(
    transition: Transition, shares: list[Fraction]
) -> dict[tuple[int, int], Fraction]:
    """σ² does not change when a constant is added to c, so it is Σ w_ab (c_a − c_b)²."""
    size = len(shares)
    states = range(size)
    fundamental = _identity_minus(transition) + _matrix([[share] * size for share in shares])
    Z = _fractions(fundamental.inv())
    return {
        (a, b): shares[a] * shares[b] - Z[a * size + b] * shares[b] - Z[b * size + a] * shares[a]
        for a in states
        for b in states[a + 1 :]
    }


def _identity_minus(transition: Transition) -> fmpq_mat:
    difference = -_matrix([list(row) for row in transition])
    for state in range(len(transition)):
        difference[state, state] += 1
    return difference


def _matrix(rows: list[list[Fraction]]) -> fmpq_mat:
    return fmpq_mat([[fmpq(each.numerator, each.denominator) for each in row] for row in rows])


def _fractions(matrix: fmpq_mat) -> list[Fraction]:
    return [to_fraction(entry) or Fraction(0) for entry in matrix.entries()]
