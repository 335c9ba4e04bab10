"""The reduced and the full model as numbers, driven by one Markov chain of environments.

A constant environment is a chain with one state, and a cycle is a chain that has no choice. So one
operator serves them all: with blocks Q(a, b)·M̄(a, b)^⊗m, it carries the moments of order m
(Sanz & Bravo de la Parra 2000, §6.2.1).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symagg.algebra.arithmetic import Array, spectral_radius
from symagg.algebra.graph import classes_of
from symagg.derive.admissible import default_point
from symagg.derive.derivation import Case, Derivation, Derivations
from symagg.derive.evaluate import Evaluation
from symagg.derive.steps import LATER
from symagg.derive.stochastic import Transition, stationary_distribution
from symagg.errors import SymaggError, located
from symagg.model.full import FullModel, require_representable
from symagg.numeric.function import NumericFunction
from symagg.numeric.runner import Options

Blocks = dict[tuple[int, int], Array]  # for each step of the chain, to a from b, a matrix


@dataclass(frozen=True, eq=False)
class Matrices:
    """One environment at one set of values."""

    full: FullModel
    U: Array
    V: Array
    T: Array

    def lift(self, k: int, scale: float = 1.0) -> Array:
        """M V (T/scale)^k: from y(n) to the approximation of x(n+1)."""
        with np.errstate(all="ignore"):
            turned = require_representable(np.linalg.matrix_power(self.T / scale, k), k)
        return self.full.slow @ self.V @ turned


class System:
    def __init__(self, derivations: Derivations, case: Case, values: Mapping[str, float]) -> None:
        self.derivations = derivations
        self.values = dict(values)
        spec, process = derivations.spec, derivations.spec.process
        for name, value in values.items():
            if np.ndim(value) or name.removesuffix(LATER.suffix) in spec.varying - {name}:
                raise SymaggError(
                    f"{name}: the long run takes one number for each parameter, at all times"
                )
        self._validate = NumericFunction(derivations, Case(), Options("numpy", "matrix", "raise"))
        self.names: tuple[str | None, ...] = (case.environment,)
        self.kind = "constant"
        self._transition: Transition | None = None
        if spec.environment_names and case.environment is None:
            self.names = process.sequence if process else spec.environment_names
            self.kind = process.kind if process else "any"
            self._transition = process.transition if process else None
        self.passing = self._drop_passing()
        size = len(self.names)
        self.Q = (
            np.array(self._transition, dtype=float)
            if self._transition
            else np.full((size, size), 1 / size)
        )
        self.steps = [(int(a), int(b)) for a, b in np.argwhere(self.Q)]

    @property
    def is_random(self) -> bool:
        return self.kind in ("independent", "markov")

    @cached_property
    def fastest(self) -> float:
        """The largest spectral radius of any block. Ratios are taken with it divided out."""
        if not self.derivations.grows:
            return 1.0
        return max(float(spectral_radius(stage.T)) for stage in self.matrices)

    def _drop_passing(self) -> list[str]:
        """Leave out, and return, the environments that do not occur in the long run."""
        Q = self._transition
        lasting = (
            [each for each in classes_of(np.array(Q, dtype=float)) if not each.downstream]
            if Q
            else []
        )
        if not Q or len(lasting) > 1:
            return []
        kept = lasting[0].states
        passing = [name for i, name in enumerate(self.names) if name and i not in kept]
        self.names = tuple(self.names[i] for i in kept)
        self._transition = tuple(tuple(Q[a][b] for b in kept) for a in kept)
        return passing

    def require_process(self) -> None:
        if self.kind == "any":
            raise SymaggError(
                "the long run needs an [environment_process], or one chosen environment"
            )

    @cached_property
    def shares(self) -> Array:
        """The stationary distribution of the chain."""
        self.require_process()
        return np.array(
            stationary_distribution(self._transition) if self._transition else [1], dtype=float
        )

    @cached_property
    def start(self) -> Array:
        """The distribution of the first environment."""
        return self.shares if self.is_random else np.eye(len(self.names))[0]

    @cached_property
    def matrices(self) -> list[Matrices]:
        return self.matrices_of(self.names)

    def matrices_of(self, names: Sequence[str | None]) -> list[Matrices]:
        by_name = {name: self.matrices_in(name) for name in dict.fromkeys(names)}
        return [by_name[name] for name in names]

    def matrices_in(
        self, environment: str | None, values: Mapping[str, float] | None = None
    ) -> Matrices:
        derivations, given = self.derivations, self.values | dict(values or {})
        choice = {"environment": environment} if environment else {}
        with located(f"environment {environment}" if environment else ""):
            self._validate(**given, **choice, **{derivations.k_name: 1})
        derivation = derivations.derive(Case(environment))
        evaluation = self.evaluation(derivation, 1, given)
        full = FullModel(derivations.spec, derivation.now.environment, evaluation.values)
        return Matrices(full, *map(evaluation.matrix, (derivation.U, derivation.V, derivation.T)))

    def evaluation(
        self, derivation: Derivation, k: int, given: Mapping[str, float] | None = None
    ) -> Evaluation:
        """The steps at the model's values and the user's, which hold at both times."""
        steps, values = derivation.steps, self.values if given is None else given
        point = default_point(steps)
        for name, each in steps.inputs.items():
            if each.is_count or each.parameter in values:
                point[name] = values[each.parameter] if each.parameter else k
        return Evaluation(steps, {name: np.float64(value) for name, value in point.items()})

    def derivation(self, to: int, source: int) -> Derivation:
        """That of one step of the chain, with k left open."""
        case = Case(self.names[source], self.names[to])
        return self.derivations.derive(
            replace(case, next_environment=None) if self.derivations.hypothesis_d else case
        )

    def reduced(self, k: int, scale: float = 1.0) -> Blocks:
        lifts = [stage.lift(k, scale) for stage in self.matrices]
        return {(a, b): self.matrices[a].U @ lifts[b] for a, b in self.steps}

    def full(self, k: int, scale: float = 1.0) -> Blocks:
        matrices = [stage.full.step(k, scale) for stage in self.matrices]
        return {(a, b): matrices[b] for a, b in self.steps}
