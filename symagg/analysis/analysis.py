"""The long run of a reduced model, beside that of the full one."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symagg.algebra import tree
from symagg.algebra.arithmetic import FLOATS, Array
from symagg.algebra.graph import classes_of
from symagg.algebra.grid import Grid
from symagg.analysis import accuracy, projection
from symagg.analysis.ergodicity import Ergodicity, ergodicity
from symagg.analysis.moments import MomentOperator, Spectrum
from symagg.analysis.plots import draw_figure
from symagg.analysis.random_growth import RandomGrowth, random_growth
from symagg.analysis.summary import summary_data, summary_text
from symagg.analysis.system import Blocks, System
from symagg.derive.admissible import default_point
from symagg.derive.derivation import Case, Derivations, require_count
from symagg.derive.derivatives import Differentiator
from symagg.derive.evaluate import Evaluation
from symagg.errors import SymaggError, listing
from symagg.model import fields

TOLERANCE = 1e-3


class Analysis:
    """The long run of a reduced model, beside that of the full one.

    `Reduction.analyze` makes one. Each result is computed when it is first asked for. Growth rates
    are per slow step. In a random environment `growth_rate` is that of the expected population,
    and `log_stochastic_growth_rate` that of almost every single one.
    """

    def __init__(
        self, derivations: Derivations, case: Case, values: Mapping[str, float], seed: int
    ) -> None:
        # The results do not depend on the basis, and patterns need the cyclic one.
        if derivations.basis != "cyclic":
            derivations = Derivations(derivations.spec)
        if case.next_environment:
            raise SymaggError("the long run belongs to one environment or to all, not to a pair")
        if case.k is None and derivations.needs_k:
            raise SymaggError("this reduced matrix depends on the number of fast steps: give k")
        self.k = case.k
        self._system = System(derivations, case, values)
        self._seed = seed

    @cached_property
    def growth_rate(self) -> float:
        """λ of the reduced model."""
        return self.moment_growth_rate(1)

    @cached_property
    def full_growth_rate(self) -> float:
        return self.moment_growth_rate(1, full=True)

    @property
    def stable_structure(self) -> Array:
        """r, with Σr = 1. In a cycle it is that of the first environment."""
        right = self._combined(self._simple_spectrum.right, self._right_weights)
        return right / right.sum()

    @property
    def reproductive_value(self) -> Array:
        """l, with l·r = 1."""
        left = self._combined(self._simple_spectrum.left, self._system.start)
        return left / (left @ self.stable_structure)

    @property
    def lifted_structure(self) -> Array:
        """M V T^k r over the full states, scaled to sum to 1."""
        right = self._combined(self._lifted[0], self._right_weights)
        return right / right.sum()

    @property
    def lifted_reproductive_value(self) -> Array:
        """Uᵀ l over the full states, scaled so that its product with the lifted structure is 1."""
        left = self._combined(self._lifted[1], self._system.start)
        return left / (left @ self.lifted_structure)

    @cached_property
    def convergence_rate(self) -> float:
        """α: the error falls like α^k (Sanz & Bravo de la Parra 1999, Prop. 4.5)."""
        return accuracy.convergence_rate(self._system)

    def error(self, k: int | None = None) -> float:
        """The relative error of the growth rate at k."""
        self._system.require_process()
        return accuracy.relative_error(self._system, self._count if k is None else require_count(k))

    @cached_property
    def corrected_growth_rate(self) -> float:
        """λ with its first-order correction, whose error falls like α^2k (1999, Prop. 4.5)."""
        right, left = self._lifted
        Q, full = self._system.Q, self._system.full(self._count)
        carried = sum(Q[a, b] * left[a] @ matrix @ right[b] for (a, b), matrix in full.items())
        return float(carried / sum(each @ other for each, other in zip(left, right, strict=True)))

    def smallest_k(self, tolerance: float = TOLERANCE) -> int | None:
        """The k from which on `error` stays within `tolerance`, or None if none was found."""
        if not (isinstance(tolerance, float) and 1e-13 <= tolerance < 1):
            raise SymaggError(f"the tolerance must be from 1e-13 to below 1, not {tolerance}")
        self._system.require_process()
        return accuracy.smallest_k(self._system, tolerance)

    @property
    def sensitivities(self) -> dict[str, float]:
        """∂λ/∂θ for each free parameter, changed in all environments at once."""
        return self._derivatives[0]

    @property
    def elasticities(self) -> dict[str, float]:
        """∂log λ/∂log θ. A parameter that a constraint fixes moves with the others."""
        return self._derivatives[1]

    @property
    def log_stochastic_growth_rate(self) -> float:
        """log λs."""
        return self._random.log_rate

    @property
    def stochastic_growth_rate(self) -> float:
        """λs itself."""
        return math.exp(self._random.log_rate)

    @property
    def standard_error(self) -> float:
        """Of log λs. It is 0 where that has a closed form."""
        return self._random.standard_error

    @property
    def scaled_log_variance(self) -> float:
        """σ², the limit of Var(log of the population at n)/n."""
        return self._random.variance

    @property
    def stochastic_method(self) -> str:
        return self._random.method

    @cached_property
    def full_log_stochastic_growth_rate(self) -> float:
        return self._growth_of(self._system.full(self._count), full=True).log_rate

    def moment_growth_rate(self, order: int, *, full: bool = False) -> float:
        """The rate at which the moments of this order grow."""
        self._system.require_process()
        blocks = self._system.full(self._count) if full else self._reduced
        return MomentOperator(self._system.Q, blocks, order).growth_rate()

    def moments(self, order: int, steps: int, initial: Any = None) -> projection.Moments:
        """The moments after `steps` steps, with the first environment drawn as in the long run."""
        return projection.moments(self._system, self._count, order, steps, initial)

    def trajectory(
        self,
        initial: Any = None,
        steps: int | None = None,
        *,
        environments: Sequence[str] | None = None,
        series: Mapping[str, Sequence[float]] | None = None,
    ) -> projection.Trajectory:
        """Both models from `initial`, by default one in each state.

        `environments` names one for each step, or else the model's process draws them. `series`
        gives parameters a value for each step.
        """
        return projection.trajectory(
            self._system,
            self._count,
            initial,
            steps,
            environments,
            fields.named(series),
            self._seed,
        )

    @cached_property
    def ergodicity(self) -> Ergodicity:
        """At the model's values, or on the patterns of its formulas if it has none."""
        system = self._system
        derivations = {at: system.derivation(*at) for at in system.steps}
        steps = next(iter(derivations.values())).steps
        known = default_point(steps).keys() | system.values.keys()
        valued = all(
            n in known or each.fallback or each.is_count for n, each in steps.inputs.items()
        )
        if valued:
            blocks, slows = self._reduced, [stage.full.slow for stage in system.matrices]
        else:
            cases = {at: replace(each.case, k=self.k) for at, each in derivations.items()}
            blocks = {
                at: _pattern(system.derivations.derive(case).matrix) for at, case in cases.items()
            }
            slows = [_pattern(each.now.slow) for each in derivations.values()]
        varies = system.kind == "constant" and system.derivations.spec.declared_varying
        row_allowable = all(slow.any(axis=1).all() for slow in slows)
        names = [name or "" for name in system.names]
        return ergodicity(
            blocks, names, "varying" if varies else system.kind, row_allowable, valued
        )

    def warnings(self, tolerance: float = TOLERANCE) -> list[str]:
        """Where a hypothesis fails, and whether k is too small for `tolerance`."""
        system, found = self._system, []
        if not all(stage.full.slow.any(axis=1).all() for stage in system.matrices):
            found.append("The slow matrix is not row-allowable: some state receives nobody.")
        if system.kind == "any":
            return found
        if system.passing:
            found.append(
                f"{listing(system.passing)} does not occur in the long run, and is left out."
            )
        if system.is_random and len(classes_of(system.Q)) == 1 and not self._random.settled:
            found.append(
                "The simulation has not settled: log lambda_s and its variance may be off by more "
                "than the standard error, as when the structure is slow to forget its past or an "
                "environment is very rare."
            )
        if not self._spectrum.simple:
            found.append(
                "The dominant eigenvalue is not simple, so its vectors are not unique; "
                "or they cannot be computed precisely."
            )
        elif self._spectrum.on_the_circle > max(classes_of(system.Q)[0].period, 1):
            found.append(
                "The reduced model has no strictly dominant eigenvalue, so its structure cycles."
            )
        if self.k is not None and (error := self.error()) > tolerance:
            found.append(
                f"k = {self.k} is too small: the growth rate is off by {error:.2g}, "
                f"more than {tolerance:g}."
            )
        return found

    def plot(self, kind: str = "all", **trajectory: Any) -> Any:
        """A Matplotlib figure: "error", "trajectory", "elasticities" or "all"."""
        return draw_figure(self, self._system, kind, trajectory)

    def to_dict(self, tolerance: float = TOLERANCE) -> dict[str, Any]:
        """As `symagg analyze --format json` prints it. What does not apply is None."""
        return summary_data(self, self._system, tolerance)

    def __str__(self) -> str:
        return summary_text(self.to_dict())

    @property
    def _count(self) -> int:
        if self.k is None:
            raise SymaggError("the full model depends on the number of fast steps: give k")
        return self.k

    @cached_property
    def _reduced(self) -> Blocks:
        return self._system.reduced(self.k or 1)

    @cached_property
    def _spectrum(self) -> Spectrum:
        self._system.require_process()
        return MomentOperator(self._system.Q, self._reduced).spectrum()

    @property
    def _simple_spectrum(self) -> Spectrum:
        if not (self._spectrum.simple and self._spectrum.rate > 0):
            raise SymaggError(
                "the dominant eigenvalue is 0 or not simple, so its vectors are not unique; "
                "or they cannot be computed precisely"
            )
        return self._spectrum

    @property
    def _right_weights(self) -> Array:
        """The parts of the right vector already carry the chances of their environments."""
        return np.where(self._system.start > 0, 1.0, 0.0)

    def _combined(self, parts: list[Array], weights: Array) -> Array:
        weighted = [weight * part for weight, part in zip(weights, parts, strict=True) if weight]
        if len({len(part) for part in weighted}) > 1:
            raise SymaggError("the environments have different variables; see the lifted vectors")
        return np.sum(weighted, axis=0)

    @cached_property
    def _lifted(self) -> tuple[list[Array], list[Array]]:
        system, spectrum = self._system, self._simple_spectrum
        carried = [
            s.lift(self.k or 1) @ r for s, r in zip(system.matrices, spectrum.right, strict=True)
        ]
        left = [
            stage.U.T @ each for stage, each in zip(system.matrices, spectrum.left, strict=True)
        ]
        return list(system.Q @ np.array(carried)), left

    @cached_property
    def _derivatives(self) -> tuple[dict[str, float], dict[str, float]]:
        """dλ = Σ Q(a, b)·l(a)ᵀ dM̄(a, b) r(b), differentiated through the steps in one sweep."""
        system, spectrum = self._system, self._simple_spectrum
        spec = system.derivations.spec
        free = [
            name for name in spec.parameters if name in spec.used and name not in spec.solutions
        ]
        slopes, shares = dict.fromkeys(free, 0.0), dict.fromkeys(free, 0.0)
        if not free:
            return {}, {}
        weights: dict[Any, Any] = defaultdict(float)
        for a, b in system.steps:
            weights[system.derivation(a, b)] += system.Q[a, b] * np.outer(
                spectrum.left[a], spectrum.right[b]
            )
        for derivation, weight in weights.items():
            steps, point = (
                derivation.steps.copy(),
                system.evaluation(derivation, self.k or 1).values,
            )
            cells = derivation.matrix.cells.items()
            total = tree.add(
                tree.multiply(tree.number(Fraction(weight[at])), cell) for at, cell in cells
            )
            partials = Differentiator(steps).by_inputs(total)
            for name, slope in zip(
                partials, Evaluation(steps, point).compute(partials.values()), strict=True
            ):
                if parameter := steps.inputs[name].parameter:
                    slopes[parameter] += float(slope)
                    shares[parameter] += float(slope * point[name]) / spectrum.rate
        return slopes, shares

    @cached_property
    def _random(self) -> RandomGrowth:
        return self._growth_of(self._reduced, full=False)

    def _growth_of(self, blocks: Blocks, full: bool) -> RandomGrowth:
        if self._system.is_random:
            return random_growth(self._system.Q, self._system.shares, blocks, self._seed)
        rate = self.full_growth_rate if full else self.growth_rate
        return RandomGrowth(
            math.log(rate) if rate else -math.inf, 0.0, 0.0, "the environment is not random"
        )


def _pattern(grid: Grid) -> Array:
    return FLOATS.matrix(grid.map(lambda _: tree.ONE), {})
