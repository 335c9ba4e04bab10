"""The full and the reduced model side by side over time: one trajectory, or its moments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from symagg import limits
from symagg.algebra.arithmetic import Array
from symagg.analysis.moments import MomentOperator, carry, tensor_power
from symagg.analysis.random_growth import draw
from symagg.analysis.system import Matrices, System
from symagg.errors import SymaggError, choose, located, unknown
from symagg.model import fields


@dataclass(frozen=True)
class Trajectory:
    """One row for each time from 0. `lifted` is x(n+1) ≈ M V T^k y(n), and `reduced` is y.

    Where environments differ in their number of variables, NaN fills the rows of `reduced`.
    """

    full: Array
    lifted: Array
    reduced: Array
    environments: tuple[str | None, ...]


@dataclass(frozen=True)
class Moments:
    """E[x ⊗ … ⊗ x] in the full model and as the reduced one gives it, with one axis an order."""

    full: Array
    lifted: Array


def trajectory(
    system: System,
    k: int,
    initial: Any,
    steps: int | None,
    environments: Sequence[str] | None,
    series: Mapping[str, Sequence[float]],
    seed: int,
) -> Trajectory:
    x = _initial(system, initial)
    lengths = [len(each) for each in (environments, *series.values()) if each is not None]
    steps = min(lengths, default=30) if steps is None else steps
    _require_steps(steps, len(x))
    if min(lengths, default=steps) < max(steps, 1):
        raise SymaggError(
            f"{steps} steps need as many environments or values, and there are {min(lengths)}"
        )
    names = _sequence(system, environments, steps + 1, seed)
    stages = _matrices_in_turn(system, names, series)
    one_step: dict[Matrices, tuple[Array, Array]] = {}
    full, lifted, reduced = [x], [x], [stages[0].U @ x]
    for now, later in pairwise(stages):
        if now not in one_step:
            one_step[now] = now.full.step(k), now.lift(k)
        with np.errstate(all="ignore"):
            full.append(one_step[now][0] @ full[-1])
            lifted.append(one_step[now][1] @ reduced[-1])
            reduced.append(later.U @ lifted[-1])
    width = max(map(len, reduced))
    padded = [np.pad(y, (0, width - len(y)), constant_values=np.nan) for y in reduced]
    return Trajectory(np.array(full), np.array(lifted), np.array(padded), tuple(names[:steps]))


def moments(system: System, k: int, order: int, steps: int, initial: Any) -> Moments:
    system.require_process()
    x = _initial(system, initial)
    reduced, full = (
        MomentOperator(system.Q, each, order) for each in (system.reduced(k), system.full(k))
    )
    _require_steps(steps, full.size // 100 + 1)
    shape, start = (len(x),) * order, tensor_power(x, order)
    if not steps:
        return Moments(start.reshape(shape), start.reshape(shape))
    exact = np.concatenate([share * start for share in system.start])
    firsts = (
        share * tensor_power(stage.U @ x, order)
        for share, stage in zip(system.start, system.matrices, strict=True)
    )
    approximate = np.concatenate(list(firsts))
    for _ in range(steps - 1):
        exact, approximate = full.apply(exact), reduced.apply(approximate)
    parts = zip(system.matrices, reduced.split(approximate), strict=True)
    lifted = np.sum([carry(stage.lift(k), part, order) for stage, part in parts], axis=0)
    return Moments(
        np.sum(full.split(full.apply(exact)), axis=0).reshape(shape), lifted.reshape(shape)
    )


def _require_steps(steps: int, size: int) -> None:
    fields.whole(steps, "steps")
    limits.require(
        steps * max(size, 100), limits.TRAJECTORY_NUMBERS, "steps times states (at least 100)"
    )


def _initial(system: System, initial: Any) -> Array:
    size = len(system.derivations.spec.states)
    try:
        x = np.ones(size) if initial is None else np.asarray(initial, dtype=float)
    except (TypeError, ValueError):
        x = np.array([])
    if x.shape != (size,) or not ((x >= 0) & np.isfinite(x)).all():
        raise SymaggError(f"the initial population must be {size} numbers, none of them negative")
    return x


def _sequence(
    system: System, given: Sequence[str] | None, length: int, seed: int
) -> list[str | None]:
    """y at the last time needs one more environment; if there is none, the last one stays."""
    if given is not None:
        known = system.derivations.spec.environment_names
        names: list[str | None] = [
            choose("environment", str(name), known) for name in given[:length]
        ]
        return names + names[-1:] * (length - len(names))
    if system.kind == "any":
        raise SymaggError(
            "the model has no [environment_process], so give a sequence of environments"
        )
    random = np.random.default_rng(seed)
    places = [random.choice(len(system.Q), 1, p=system.start)]
    while len(places) < length:
        places.append(draw(system.Q, places[-1], random))
    return [system.names[place[0]] for place in places]


def _matrices_in_turn(
    system: System, names: list[str | None], series: Mapping[str, Sequence[float]]
) -> list[Matrices]:
    if not series:
        return system.matrices_of(names)
    spec = system.derivations.spec
    if strange := series.keys() - spec.parameters.keys():
        raise SymaggError(unknown("parameter", min(strange), spec.parameters))
    stages = []
    for step, environment in enumerate(names):
        with located(f"at step {step}"):
            values = {name: each[min(step, len(each) - 1)] for name, each in series.items()}
            stages.append(system.matrices_in(environment, values))
    return stages
