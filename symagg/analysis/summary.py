"""The data of an analysis as text. No number has more digits than are certain."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from symagg.algebra.enclosure import Enclosure
from symagg.analysis.chain import Order
from symagg.analysis.projection import Trajectory
from symagg.errors import counted
from symagg.render.escape import printable
from symagg.render.terminal import columns

_MOST_ROWS = 40
_RATE_DIGITS = 10
_TABLE_DIGITS = 6
_NOISE = 1e-11  # an elasticity below this may be only what rounding left of terms that cancel

Data = Mapping[str, Any]


class Summary:
    """`is_reduced` is false for an ordinary matrix model, which has no other beside it."""

    def __init__(self, data: Data, is_reduced: bool) -> None:
        self._data, self._is_reduced = data, is_reduced
        self._full = f"full model at k = {data['k']}"

    def text(self, trajectory: Trajectory | None = None) -> str:
        sections = (
            [self._data["title"]],
            self._growth(),
            self._life_history(),
            self._accuracy(),
            self._random(),
            self._variables(),
            self._states("Stable structure", "lifted_structure", "full_stable_structure"),
            self._states(
                "Reproductive value", "lifted_reproductive_value", "full_reproductive_value"
            ),
            self._elasticities(),
            self._ergodicity(),
            self._trajectory(trajectory) if trajectory else (),
            (f"Warning: {each}" for each in self._data["warnings"]),
        )
        return "\n\n".join(filter(None, ("\n".join(map(printable, lines)) for lines in sections)))

    def _growth(self) -> Iterator[str]:
        data, order = self._data, self._data["environments"]
        subjects = {Order.CONSTANT: "", Order.CYCLE: " a step, over the cycle"}
        heading = "Growth rate" + subjects.get(order, " of the expected population")
        corrected = []
        if data["corrected_growth_rate"] is not None:
            digits = _digits(data["vector_error"], _RATE_DIGITS)
            corrected = [
                ("with the first-order correction", f"{data['corrected_growth_rate']:.{digits}g}")
            ]
        yield from self._both(heading, "growth_rate", corrected)
        if order != Order.CONSTANT and data["growth_rate_by_environment"]:
            rates = data["growth_rate_by_environment"].items()
            yield "Growth rate if one environment were to last"
            yield from columns([(name, rate.certain(_RATE_DIGITS)) for name, rate in rates])

    def _life_history(self) -> Iterator[str]:
        yield from self._both("Net reproductive rate R0", "net_reproductive_rate", [])

    def _both(self, heading: str, key: str, between: list[tuple[str, str]]) -> Iterator[str]:
        reduced, full = self._data[key], self._data["full_" + key]
        if reduced is not None and not self._is_reduced:
            yield f"{heading}: {reduced.certain(_RATE_DIGITS)}"
            return
        rows = list(between)
        if reduced is not None:
            rows.insert(0, ("reduced model", reduced.certain(_RATE_DIGITS)))
        if full is not None:
            rows.append((self._full, full.certain(_RATE_DIGITS)))
        if rows:
            yield from (heading, *columns(rows))

    def _accuracy(self) -> Iterator[str]:
        data = self._data
        if data["convergence_rate"] is None or not self._is_reduced:
            return
        rows = [
            ("convergence rate alpha", _small(data["convergence_rate"], 4)),
            ("the error falls like", data["error_falls_like"]),
        ]
        if data["error"] is not None:
            bound = data["error_bound"]
            rows += [
                (f"relative error at k = {data['k']}", _small(data["error"], 2)),
                (
                    "and at every larger k",
                    "no bound is proved"
                    if bound is None
                    else f"at most {_rounded_up(bound)} (proved)",
                ),
            ]
        if data["growth_rate"] is not None:
            rows.append(
                (f"smallest k for an error below {data['tolerance']:g}", self._smallest_k())
            )
        yield from ("Accuracy", *columns(rows))

    def _smallest_k(self) -> str:
        k, enough = self._data["smallest_k"], self._data["sufficient_k"]
        if k is None:
            return "none found"
        if self._data["smallest_k_proved"]:
            return f"{k} (proved)"
        if enough:
            return f"{k} (searched, not proved; {enough} is proved to be enough)"
        return f"{k} (searched, not proved)"

    def _random(self) -> Iterator[str]:
        data = self._data
        if data["environments"] not in (Order.INDEPENDENT, Order.MARKOV):
            return
        models = {"reduced model": ""} if self._is_reduced else {"": ""}
        if self._is_reduced:
            models[self._full] = "full_"
        shown = {
            label: self._random_column(prefix)
            for label, prefix in models.items()
            if data[prefix + "standard_error"] is not None
        }
        if shown:
            names = ["log lambda_s", "lambda_s", "scaled log variance", "growth of moment 2"]
            method = data["stochastic_method"] or "simulation"
            yield f"Stochastic growth ({method}; ± is the standard error of a simulation)"
            yield from columns([("", *shown), *zip(names, *shown.values(), strict=True)])

    def _random_column(self, prefix: str) -> list[str]:
        log_rate, error, variance, moments = (
            self._data[prefix + key]
            for key in (
                "log_stochastic_growth_rate",
                "standard_error",
                "scaled_log_variance",
                "moment_growth_rates",
            )
        )
        second = moments[1].certain(_RATE_DIGITS) if moments else "too large to compute"
        if not math.isfinite(log_rate):
            return ["-inf", "0", "undefined", second]
        if not error:
            return [
                f"{round(x, 13) + 0.0:.10g}" for x in (log_rate, math.exp(log_rate), variance)
            ] + [second]
        places = min(max(1 - math.floor(math.log10(error)), 1), 12)
        rate = math.exp(log_rate)
        return [
            f"{log_rate:.{places}f} ± {error:.{places}f}",
            f"{rate:.{places}f} ± {rate * error:.{places}f}",
            f"about {variance:.2g}",
            second,
        ]

    def _variables(self) -> Iterator[str]:
        data = self._data
        if data["stable_structure"] is not None:
            table = {
                "stable structure": self._shown(data["stable_structure"], "vector_error"),
                "reproductive value": self._shown(data["reproductive_value"], "vector_error"),
            }
            yield from _table("Variable" if self._is_reduced else "State", data["variables"], table)

    def _states(self, heading: str, lifted_key: str, full_key: str) -> Iterator[str]:
        if self._is_reduced:
            table = self._side_by_side(self._data[lifted_key], self._data[full_key])
            yield from _table(heading, self._data["states"], table)

    def _elasticities(self) -> Iterator[str]:
        reduced, full, slopes = (
            {name: 0.0 if abs(x) < _NOISE else x for name, x in (self._data[key] or {}).items()}
            for key in ("elasticities", "full_elasticities", "sensitivities")
        )
        leading = reduced or full
        names = sorted(leading, key=lambda name: -abs(leading[name]))
        first, second, last = (
            [each[n] for n in names] or None if each else None for each in (reduced, full, slopes)
        )
        if self._is_reduced:
            table = self._side_by_side(first, second)
        else:
            table = {"elasticity": self._shown(first or [], "vector_error")} if first else {}
        if last:
            label = "sensitivity (reduced)" if self._is_reduced else "sensitivity"
            table[label] = self._shown(last, "vector_error")
        yield from _table("Elasticity" if self._is_reduced else "Parameter", names, table)

    def _side_by_side(self, reduced: Any, full: Any) -> dict[str, list[str]]:
        table = {}
        if reduced is not None:
            table["reduced (k large)"] = self._shown(reduced, "vector_error")
        if full is not None:
            table[f"full at k = {self._data['k']}"] = self._shown(full, "full_vector_error")
        if len(table) == 2:
            error = 100 * max(self._data["vector_error"] + self._data["full_vector_error"], _NOISE)
            pairs = zip(reduced, full, strict=True)
            table["difference"] = [
                "none seen" if abs(b - a) <= error * abs(a) else f"{b - a:+.2g}" for a, b in pairs
            ]
        return table

    def _shown(self, values: Sequence[float], error_key: str) -> list[str]:
        digits = _digits(self._data[error_key], _TABLE_DIGITS)
        return ["undefined" if math.isnan(x) else f"{x:.{digits}g}" for x in values]

    def _ergodicity(self) -> Iterator[str]:
        found = self._data["ergodicity"]
        rows = [
            ("weak", str(found.weak)),
            ("strong", str(found.strong)),
            ("ergodic set", str(found.ergodic_set)),
        ]
        if self._is_reduced:
            rows.append(("weak, full model", str(found.full_model)))
        if found.birkhoff is not None:
            steps = counted(found.horizon, "step")
            rows.append(("Birkhoff's coefficient", f"{round(found.birkhoff, 12):.4g} over {steps}"))
        yield from ("Ergodicity", *columns(rows))

    def _trajectory(self, trajectory: Trajectory) -> Iterator[str]:
        environments = enumerate([*trajectory.environments, None])
        names = [f"n = {n} ({name})" if name else f"n = {n}" for n, name in environments]
        paths = {"full": trajectory.full, "reduced": trajectory.lifted}
        if not self._is_reduced:
            paths = {"": trajectory.full}
        table = {label: [f"{x:.6g}" for x in path.sum(axis=1)] for label, path in paths.items()}
        yield from _table("Total population", names, table)


def _table(heading: str, names: list[str], table: dict[str, list[str]]) -> Iterator[str]:
    if not table:
        return
    rows = [("  " + name, *cells) for name, *cells in zip(names, *table.values(), strict=True)]
    yield from columns([(heading, *table), *rows[:_MOST_ROWS]], "")
    if len(rows) > _MOST_ROWS:
        yield f"  and {len(rows) - _MOST_ROWS} more, which --format json lists"


def _digits(error: float, most: int) -> int:
    """How many a number with this relative error has, up to `most`."""
    return max(min(int(-math.log10(max(error, 1e-300))) - 1, most), 1)


def _small(number: Enclosure, digits: int) -> str:
    """A number that may be lost in rounding."""
    if number.high == 0:
        return "0"
    if number.high < 1e-6 and number.low < 0.9 * number.high:
        return f"below {_rounded_up(float(number.high))}"
    if number.high - number.low < 10.0**-digits * number.high:
        return f"{number.value:.{digits}g}"
    return number.certain(digits)


def _rounded_up(bound: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return f"{math.ceil(bound / unit) * unit:.2g}"
