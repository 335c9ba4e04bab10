"""The stochastic growth rate and the scaled logarithmic variance."""

import math
from dataclasses import dataclass

import numpy as np

from symagg.algebra.arithmetic import Array
from symagg.analysis.system import Blocks

_STEPS = 2000
_BURN_IN = 500  # steps that let the structure forget its start
_MOST_RUNS = 2000
_FEWEST_RUNS = 40
_MULTIPLICATIONS = 100_000  # in one step of all runs: larger models get fewer runs


@dataclass(frozen=True)
class RandomGrowth:
    log_rate: float
    variance: float
    standard_error: float  # of `log_rate`
    method: str


def random_growth(Q: Array, shares: Array, blocks: Blocks, seed: int) -> RandomGrowth:
    if all(matrix.shape == (1, 1) for matrix in blocks.values()):
        return _closed_form(Q, shares, blocks)
    return _simulate(Q, shares, blocks, seed)


def draw(Q: Array, present: Array, random: np.random.Generator) -> Array:
    """The next environment of each run."""
    thresholds = Q.cumsum(axis=0).T[present, :-1]
    return (random.random(len(present))[:, None] >= thresholds).sum(axis=1)


def _closed_form(Q: Array, shares: Array, blocks: Blocks) -> RandomGrowth:
    """Sanz & Bravo de la Parra (2020, §3.1), on the steps of the chain rather than its states."""
    flows = Q * shares
    factors = np.ones_like(Q)
    for at, matrix in blocks.items():
        factors[at] = matrix[0, 0] if flows[at] else 1
    if not factors.all():
        return RandomGrowth(-math.inf, math.nan, 0.0, "closed form")
    mean = float((flows * np.log(factors)).sum())
    centred = np.log(factors) - mean
    # Z sums the effect that a step has on all later ones.
    Z = np.linalg.inv(np.eye(len(Q)) - Q + shares[:, None])
    later = (Q * centred).sum(axis=0) @ Z @ (flows * centred).sum(axis=1)
    return RandomGrowth(
        mean, max(float((flows * centred**2).sum() + 2 * later), 0.0), 0.0, "closed form"
    )


def _simulate(Q: Array, shares: Array, blocks: Blocks, seed: int) -> RandomGrowth:
    size = max(max(matrix.shape) for matrix in blocks.values())
    runs = int(np.clip(_MULTIPLICATIONS // size**2, _FEWEST_RUNS, _MOST_RUNS))
    # Environments may differ in their number of variables; zeros fill the gaps.
    distinct = {id(matrix): matrix for matrix in blocks.values()}
    matrices, which = np.zeros((len(distinct), size, size)), np.zeros(Q.shape, dtype=int)
    for number, matrix in enumerate(distinct.values()):
        matrices[number, : matrix.shape[0], : matrix.shape[1]] = matrix
    for at, matrix in blocks.items():
        which[at] = list(distinct).index(id(matrix))
    random = np.random.default_rng(seed)
    present = random.choice(len(Q), runs, p=shares)
    population, logs = np.ones((runs, size)), np.zeros(runs)
    method = f"simulation of {runs} runs of {_STEPS} steps, seed {seed}"
    for step in range(-_BURN_IN, _STEPS):
        following = draw(Q, present, random)
        population = _multiply(matrices, which[following, present], population)
        totals = population.sum(axis=1)
        if not totals.all():
            return RandomGrowth(-math.inf, math.nan, 0.0, f"a run died out in a {method}")
        population /= totals[:, None]
        logs += np.log(totals) * (step >= 0)
        present = following
    variance = float(logs.var(ddof=1)) / _STEPS
    return RandomGrowth(
        float(logs.mean()) / _STEPS, variance, math.sqrt(variance / (_STEPS * runs)), method
    )


def _multiply(matrices: Array, chosen: Array, population: Array) -> Array:
    """Gathering a matrix for each run wins while they are small, and grouping the runs later."""
    if population.shape[1] <= 8:
        return np.einsum("rij,rj->ri", matrices[chosen], population)
    result = np.empty_like(population)
    for number in np.unique(chosen):
        result[chosen == number] = population[chosen == number] @ matrices[number].T
    return result
