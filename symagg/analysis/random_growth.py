"""The stochastic growth rate and the scaled logarithmic variance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from symagg.algebra.arithmetic import Array
from symagg.analysis.chain import Blocks

_STEPS = 2000
_BURN_IN = 500  # steps that let the structure forget its start
_FORGOTTEN = 1e-3  # the mean distance between two structures that started apart
_MOST_RUNS = 2000
_FEWEST_RUNS = 40
_FEWEST_DRAWS = 30  # of each environment, for the error to take account of it
_MULTIPLICATIONS = 100_000  # in one step of all runs: larger models get fewer runs


@dataclass(frozen=True)
class RandomGrowth:
    log_rate: float
    variance: float
    standard_error: float  # of `log_rate`
    method: str
    settled: bool = True  # whether the runs were long enough, as far as they show


def random_growth(Q: Array, shares: Array, blocks: Blocks, seed: int) -> RandomGrowth:
    if all(matrix.shape == (1, 1) for matrix in blocks.values()):
        return _closed_form(Q, shares, blocks)
    return _simulate(Q, shares, blocks, seed)


def draw(Q: Array, present: Array, random: np.random.Generator) -> Array:
    """The next environment of each run. Stratified draws make the mean over runs steadier."""
    chances = (random.permutation(len(present)) + random.random(len(present))) / len(present)
    thresholds = Q.cumsum(axis=0).T[present, :-1]
    return (chances[:, None] >= thresholds).sum(axis=1)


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
    population, logs = np.ones((runs, size)), np.zeros((2, runs))
    twin = random.uniform(0.1, 1, (runs, size))  # another start, which the burn-in should erase
    method = f"simulation of {runs} runs of {_STEPS} steps, seed {seed}"
    for step in range(-_BURN_IN, _STEPS):
        following = draw(Q, present, random)
        population = _multiply(matrices, which[following, present], population)
        totals = population.sum(axis=1)
        if not totals.all():
            return RandomGrowth(-math.inf, math.nan, 0.0, f"a run died out in a {method}")
        population /= totals[:, None]
        if step < 0:
            twin = _multiply(matrices, which[following, present], twin)
            twin /= twin.sum(axis=1, keepdims=True)
        else:
            logs[int(2 * step >= _STEPS)] += np.log(totals)
        if step == -1:
            memory = float(abs(twin - population).sum(axis=1).mean())
        present = following
    estimate = _estimate(logs, method, memory < _FORGOTTEN)
    seen = shares[shares > 0].min() * runs * _STEPS >= _FEWEST_DRAWS
    return replace(estimate, settled=bool(estimate.settled and seen))


def _estimate(halves: Array, method: str, forgets: bool) -> RandomGrowth:
    """Runs that are too short show it by a drift between their halves, or a correlation of them."""
    runs, total = halves.shape[1], halves.sum(axis=0)
    variance = float(total.var(ddof=1)) / _STEPS
    # Lineages that never mix bias every run alike, so more runs are then no better than one.
    error = math.sqrt(variance / (_STEPS * (runs if forgets else 1)))
    change = (halves[1] - halves[0]) * 2 / _STEPS
    drift = abs(float(change.mean()))
    drifts = drift > 4 * float(change.std(ddof=1)) / math.sqrt(runs) + 1e-13
    apart = float(halves.var(axis=1, ddof=1).sum()) / _STEPS
    correlated = abs(variance - apart) > 5 * apart / math.sqrt(runs) + 1e-13
    error = math.hypot(error, drift) if drifts else error
    settled = forgets and not (drifts or correlated)
    return RandomGrowth(float(total.mean()) / _STEPS, variance, error, method, settled)


def _multiply(matrices: Array, chosen: Array, population: Array) -> Array:
    """Gathering a matrix for each run wins while they are small, and grouping the runs later."""
    if population.shape[1] <= 8:
        return np.einsum("rij,rj->ri", matrices[chosen], population)
    result = np.empty_like(population)
    for number in np.unique(chosen):
        result[chosen == number] = population[chosen == number] @ matrices[number].T
    return result
