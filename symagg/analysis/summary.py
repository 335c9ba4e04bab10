"""An analysis as data for JSON, and that data as text."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from symagg.algebra.arithmetic import spectral_radius
from symagg.analysis.projection import Trajectory
from symagg.analysis.system import System
from symagg.derive.derivation import Case
from symagg.derive.variables import describe_variables
from symagg.errors import InadmissibleError, SymaggError, counted
from symagg.render.escape import printable
from symagg.render.terminal import columns

_PLAIN = (
    "growth_rate full_growth_rate corrected_growth_rate convergence_rate stable_structure "
    "reproductive_value lifted_structure lifted_reproductive_value sensitivities elasticities "
    "log_stochastic_growth_rate stochastic_growth_rate standard_error scaled_log_variance "
    "stochastic_method full_log_stochastic_growth_rate"
).split()
_MOST_ROWS = 40


def summary_data(analysis: Any, system: System, tolerance: float) -> dict[str, Any]:
    spec, k = system.derivations.spec, analysis.k
    warnings = analysis.warnings(tolerance)  # this also refuses values that are missing or bad
    ordered = system.kind != "any"
    first = system.derivations.derive(Case(system.names[0]))
    own = {
        name: stage.U @ stage.lift(k or 1)
        for name, stage in zip(system.names, system.matrices, strict=True)
        if name
    }
    data = {
        "title": spec.title,
        "k": k,
        "environments": system.kind,
        **{name: _if_it_applies(lambda name=name: getattr(analysis, name)) for name in _PLAIN},  # type: ignore[misc]
        "error": _if_it_applies(analysis.error),
        "tolerance": tolerance,
        "smallest_k": analysis.smallest_k(tolerance) if ordered else None,
        "moment_growth_rates": _if_it_applies(lambda: _moment_rates(analysis, system, False)),
        "full_moment_growth_rates": _if_it_applies(lambda: _moment_rates(analysis, system, True)),
        "growth_rate_by_environment": {name: spectral_radius(m) for name, m in own.items()},
        "error_falls_like": "1/k"
        if spec.has_survival
        else "alpha^k, or as slowly as the fast process settles"
        if spec.fast_step
        else "alpha^k",
        "ergodicity": asdict(analysis.ergodicity),
        "variables": [each.description for each in describe_variables(first)],
        "states": [f"{group}, {state}" for group, state in spec.states],
        "warnings": warnings,
    }
    return _plain_data(data)


def trajectory_data(trajectory: Trajectory) -> dict[str, Any]:
    return _plain_data(asdict(trajectory))


def summary_text(data: dict[str, Any]) -> str:
    sections = (
        [data["title"]],
        _growth(data),
        _accuracy(data),
        _random(data),
        _structures(data),
        _elasticities(data),
        _ergodicity(data),
        _trajectory(data),
        (f"Warning: {each}" for each in data["warnings"]),
    )
    return "\n\n".join(filter(None, ("\n".join(map(printable, lines)) for lines in sections)))


def _moment_rates(analysis: Any, system: System, full: bool) -> list[float]:
    first = analysis.full_growth_rate if full else analysis.growth_rate
    return [first, analysis.moment_growth_rate(2, full=full) if system.is_random else first * first]


def _if_it_applies(result: Callable[[], Any]) -> Any:
    try:
        return result()
    except InadmissibleError:
        raise
    except SymaggError:
        return None


def _plain_data(value: Any) -> Any:
    """Only what JSON can hold: it has no infinity."""
    if isinstance(value, dict):
        return {key: _plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain_data(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _rows(data: dict[str, Any], *rows: tuple[str, str]) -> list[str]:
    return columns([(label, f"{data[key]:.10g}") for label, key in rows if data[key] is not None])


def _growth(data: dict[str, Any]) -> Iterator[str]:
    k, kind = data["k"], data["environments"]
    if data["growth_rate"] is not None:
        subject = {"constant": "", "cycle": " a step, over the cycle"}.get(
            kind, " of the expected population"
        )
        yield f"Growth rate{subject}"
        yield from _rows(
            data,
            ("reduced model", "growth_rate"),
            ("with the first-order correction", "corrected_growth_rate"),
            (f"full model at k = {k}", "full_growth_rate"),
        )
    if kind != "constant":
        yield "Growth rate if one environment were to last"
        yield from columns(
            [(name, f"{rate:.10g}") for name, rate in data["growth_rate_by_environment"].items()]
        )


def _accuracy(data: dict[str, Any]) -> Iterator[str]:
    rows = [
        ("convergence rate alpha", f"{data['convergence_rate']:.4g}"),
        ("the error falls like", data["error_falls_like"]),
    ]
    if data["error"] is not None:
        rows.append((f"relative error at k = {data['k']}", f"{data['error']:.2g}"))
    if data["growth_rate"] is not None:
        rows.append(
            (
                f"smallest k for an error below {data['tolerance']:g}",
                str(data["smallest_k"] or "none found"),
            )
        )
    yield from ("Accuracy", *columns(rows))


def _random(data: dict[str, Any]) -> Iterator[str]:
    if data["environments"] not in ("independent", "markov") or data["stochastic_method"] is None:
        return
    log_rate, error = data["log_stochastic_growth_rate"], data["standard_error"]
    shown = ".6f" if error else ".10g"
    rows = [
        (
            "log lambda_s",
            "-inf"
            if log_rate is None
            else f"{log_rate:{shown}}" + f" ± {error:.1e} (standard error)" * bool(error),
        ),
        ("lambda_s", f"{data['stochastic_growth_rate']:{shown}}"),
    ]
    for label, key in (
        ("scaled log variance", "scaled_log_variance"),
        (f"log lambda_s, full model at k = {data['k']}", "full_log_stochastic_growth_rate"),
    ):
        rows += [] if data[key] is None else [(label, f"{data[key]:{shown}}")]
    for label, key in (
        ("growth of moments 1 and 2", "moment_growth_rates"),
        ("the same in the full model", "full_moment_growth_rates"),
    ):
        rows += (
            [(label, ", ".join(f"{rate:.10g}" for rate in data[key]))]
            if data[key] and None not in data[key]
            else []
        )
    yield from (f"Stochastic growth ({data['stochastic_method']})", *columns(rows))


def _table(header: tuple[str, ...], names: list[str], *values: list[float | None]) -> Iterator[str]:
    rows = [
        (name, *("undefined" if x is None else f"{x:.6g}" for x in row))
        for name, *row in zip(names, *values, strict=True)
    ]
    yield from columns([header, *(("  " + row[0], *row[1:]) for row in rows[:_MOST_ROWS])], "")
    if len(rows) > _MOST_ROWS:
        yield f"  and {len(rows) - _MOST_ROWS} more, which --format json lists"


def _structures(data: dict[str, Any]) -> Iterator[str]:
    headings = ("stable structure", "reproductive value")
    if data["stable_structure"]:
        yield from _table(
            ("Variable", *headings),
            data["variables"],
            data["stable_structure"],
            data["reproductive_value"],
        )
        yield ""
    if data["lifted_structure"]:
        yield from _table(
            ("State", *headings),
            data["states"],
            data["lifted_structure"],
            data["lifted_reproductive_value"],
        )


def _elasticities(data: dict[str, Any]) -> Iterator[str]:
    if data["elasticities"]:
        # Rounding noise would otherwise pass for an effect.
        values = [
            {n: x and round(x, 12) + 0.0 for n, x in data[key].items()}
            for key in ("elasticities", "sensitivities")
        ]
        names = sorted(values[0], key=lambda name: -abs(values[0][name] or 0))
        yield from _table(
            ("Parameter", "elasticity", "sensitivity"),
            names,
            *([each[n] for n in names] for each in values),
        )


def _ergodicity(data: dict[str, Any]) -> Iterator[str]:
    found = data["ergodicity"]
    labels = {
        "weak": "weak",
        "strong": "strong",
        "ergodic_set": "ergodic set",
        "full_model": "weak, full model",
    }
    rows = [
        (label, f"{found[key]['verdict']}: {found[key]['reason']}") for key, label in labels.items()
    ]
    if found["birkhoff"] is not None:
        rows.append(
            (
                "Birkhoff's coefficient",
                f"{found['birkhoff']:.4g} over {counted(found['horizon'], 'step')}",
            )
        )
    yield from ("Ergodicity", *columns(rows))


def _trajectory(data: dict[str, Any]) -> Iterator[str]:
    if path := data.get("trajectory"):
        names = [
            f"n = {n}" + f" ({name})" * bool(name)
            for n, name in enumerate([*path["environments"], None])
        ]
        totals = (
            [None if None in row else sum(row) for row in path[key]] for key in ("full", "lifted")
        )
        yield from _table(("Total population", "full", "reduced"), names, *totals)
