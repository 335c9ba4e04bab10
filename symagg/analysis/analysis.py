"""`Analysis`: the public face of the results."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from symagg.algebra.arithmetic import Array
from symagg.analysis import projection
from symagg.analysis.ergodicity import Ergodicity
from symagg.analysis.plots import draw_figure
from symagg.analysis.report import plain_data, report_data
from symagg.analysis.results import Results
from symagg.analysis.summary import Summary
from symagg.analysis.system import System
from symagg.derive.derivation import Case, Derivations, require_count
from symagg.model import fields

TOLERANCE = 1e-3


class Analysis:
    """The long run of a reduced model, beside that of the full one at `k`.

    `Reduction.analyze` makes one. Each result is computed when it is first asked for, and one that
    does not apply raises an error that says why. Growth rates are per slow step. In a random
    environment `growth_rate` is that of the expected population, and `log_stochastic_growth_rate`
    that of almost every single one.

    >>> analysis = reduction.analyze(k=2)
    >>> round(analysis.growth_rate, 4), round(analysis.full_growth_rate, 4)
    (0.9, 0.9206)
    """

    def __init__(
        self, derivations: Derivations, case: Case, values: Mapping[str, float], seed: int
    ) -> None:
        self.k = case.k
        self._system = System(derivations, case, values, seed)
        self._results = Results(self._system)
        self._accuracy = self._results.accuracy

    @property
    def growth_rate(self) -> float:
        """λ of the reduced model."""
        return float(self._system.reduced.growth_rate.value)

    @property
    def growth_rate_bounds(self) -> tuple[float, float]:
        """Low and high, which are proved to hold λ."""
        return self._system.reduced.growth_rate.bounds

    @property
    def full_growth_rate(self) -> float:
        """λ of M P^k."""
        return float(self._system.full.growth_rate.value)

    @property
    def full_growth_rate_bounds(self) -> tuple[float, float]:
        """The same bounds for that."""
        return self._system.full.growth_rate.bounds

    @property
    def corrected_growth_rate(self) -> float:
        """λ with its first-order correction, whose error falls like α^2k (1999, Prop. 4.5)."""
        return self._system.corrected_growth_rate

    @property
    def net_reproductive_rate(self) -> float:
        """R₀, the spectral radius of F̄(I − S̄)⁻¹, if the model declares its births."""
        return float(self._results.vital_rates.net_reproductive_rate.value)

    @property
    def full_net_reproductive_rate(self) -> float:
        """The same of M_F P^k and M_S P^k."""
        return float(self._results.full_vital_rates.net_reproductive_rate.value)

    @property
    def stable_structure(self) -> Array:
        """r, with Σr = 1. In a cycle it is that of the first environment."""
        return self._system.reduced.vectors[0].copy()

    @property
    def reproductive_value(self) -> Array:
        """l, with l·r = 1."""
        return self._system.reduced.vectors[1].copy()

    @property
    def lifted_structure(self) -> Array:
        """M V T^k r over the full states, scaled to sum to 1."""
        return self._system.lifted_vectors[0].copy()

    @property
    def lifted_reproductive_value(self) -> Array:
        """Uᵀ l over the full states, scaled so that its product with the lifted structure is 1."""
        return self._system.lifted_vectors[1].copy()

    @property
    def full_stable_structure(self) -> Array:
        """r of M P^k itself, which the lifted structure approaches as k grows."""
        return self._system.full.vectors[0].copy()

    @property
    def full_reproductive_value(self) -> Array:
        """l of M P^k itself."""
        return self._system.full.vectors[1].copy()

    @property
    def sensitivities(self) -> dict[str, float]:
        """∂λ/∂θ for each free parameter, changed in all environments at once."""
        return dict(self._results.derivatives.sensitivities)

    @property
    def elasticities(self) -> dict[str, float]:
        """∂log λ/∂log θ. A parameter that a constraint fixes moves with the others."""
        return dict(self._results.derivatives.elasticities)

    @property
    def full_sensitivities(self) -> dict[str, float]:
        """Those of the full model's λ."""
        return dict(self._results.full_derivatives.sensitivities)

    @property
    def full_elasticities(self) -> dict[str, float]:
        """Those of the full model's λ."""
        return dict(self._results.full_derivatives.elasticities)

    @property
    def convergence_rate(self) -> float:
        """α: the error falls like α^k (Sanz & Bravo de la Parra 1999, Prop. 4.5)."""
        return float(self._accuracy.convergence_rate.value)

    @property
    def convergence_rate_bounds(self) -> tuple[float, float]:
        """Low and high, which hold α. They are far apart where it is uncertain."""
        return self._accuracy.convergence_rate.bounds

    def error(self, k: int | None = None) -> float:
        """The relative error of the growth rate at `k`, by default that of the analysis.

        >>> round(reduction.analyze().error(k=10), 6)
        0.000226
        """
        count = self._system.count if k is None else require_count(k)
        return float(self._accuracy.error(count).value)

    @property
    def error_bound(self) -> float | None:
        """A proved bound on `error` at k and at every larger k, or None if there is none."""
        return self._accuracy.error_bound(self._system.count)

    def smallest_k(self, tolerance: float = TOLERANCE) -> int | None:
        """The k from which on `error` stays within `tolerance`, or None if none was found.

        >>> analysis = reduction.analyze()
        >>> analysis.smallest_k(), analysis.smallest_k_proved
        (8, True)
        """
        return self._accuracy.smallest_k(tolerance).k

    @property
    def smallest_k_proved(self) -> bool:
        """Whether `smallest_k()` rests on the bound. For another tolerance, see `to_dict`."""
        return self._accuracy.smallest_k(TOLERANCE).is_proved

    @property
    def log_stochastic_growth_rate(self) -> float:
        """log λs."""
        return self._system.reduced.random_growth.log_rate

    @property
    def stochastic_growth_rate(self) -> float:
        """λs itself."""
        return math.exp(self.log_stochastic_growth_rate)

    @property
    def standard_error(self) -> float:
        """Of log λs. It is 0 where that has a closed form."""
        return self._system.reduced.random_growth.standard_error

    @property
    def scaled_log_variance(self) -> float:
        """σ², the limit of Var(log of the population at n)/n."""
        return self._system.reduced.random_growth.variance

    @property
    def stochastic_method(self) -> str:
        """How those were found: in closed form, or by which simulation."""
        return self._system.reduced.random_growth.method

    @property
    def full_log_stochastic_growth_rate(self) -> float:
        """log λs of the full model, simulated with the same seed."""
        return self._system.full.random_growth.log_rate

    @property
    def full_scaled_log_variance(self) -> float:
        """σ² of the full model."""
        return self._system.full.random_growth.variance

    def moment_growth_rate(self, order: int, *, full: bool = False) -> float:
        """The rate at which the moments of this `order` grow, in the `full` model if asked.

        >>> round(reduction.analyze().moment_growth_rate(2), 6)
        0.81
        """
        model = self._system.full if full else self._system.reduced
        return float(model.moment_growth_rate(order).value)

    def moments(self, order: int, steps: int, initial: Any = None) -> projection.Moments:
        """The moments of this `order` after `steps` steps from the population `initial`.

        The first environment is drawn as in the long run. The result has `full` and `lifted`.

        >>> reduction.analyze(k=1).moments(1, steps=1, initial=[10, 0]).full
        array([8.4, 2.4])
        """
        return projection.moments(self._system, order, steps, initial)

    def trajectory(
        self,
        initial: Any = None,
        steps: int | None = None,
        *,
        environments: Sequence[str] | None = None,
        series: Mapping[str, Sequence[float]] | None = None,
    ) -> projection.Trajectory:
        """Both models for `steps` steps from `initial`, by default one in each state.

        `environments` names one for each step, or else the model's process draws them. `series`
        gives parameters a value for each step. The result has `full`, `lifted` and `reduced`.

        >>> reduction.analyze(k=1).trajectory([10, 0], steps=2).reduced[:, 0]
        array([10. ,  9. ,  8.1])
        """
        named = fields.named(series)
        return projection.trajectory(self._system, initial, steps, environments, named)

    @property
    def ergodicity(self) -> Ergodicity:
        """At the model's values, or on the patterns of its formulas if it has none."""
        return self._results.ergodicity

    def warnings(self, tolerance: float = TOLERANCE) -> list[str]:
        """Where a hypothesis fails, and what differs at k by more than `tolerance`.

        >>> reduction.analyze(k=2).warnings()[0]
        'k = 2 is too small: the growth rate is off by 0.022, more than 0.001.'
        """
        return list(self._results.warnings(tolerance))

    def plot(self, kind: str = "all", **trajectory: Any) -> Any:
        """A Matplotlib figure of one `kind`: "error", "trajectory", "elasticities" or "all".

        `trajectory` holds arguments of that method.

        >>> reduction.analyze(k=2).plot("trajectory", steps=10).savefig("trajectory.png")
        """
        return draw_figure(self._results, kind, lambda: self.trajectory(**trajectory), trajectory)

    def to_dict(self, tolerance: float = TOLERANCE) -> dict[str, Any]:
        """As `symagg analyze --format json` prints it, for k to reach `tolerance`.

        What does not apply is None.

        >>> reduction.analyze().to_dict(tolerance=1e-6)["smallest_k"]
        21
        """
        return plain_data(report_data(self._results, tolerance))

    def __str__(self) -> str:
        return self._text(TOLERANCE, None)

    def _text(self, tolerance: float, trajectory: projection.Trajectory | None) -> str:
        data = report_data(self._results, tolerance)
        return Summary(data, self._system.is_reduced).text(trajectory)
