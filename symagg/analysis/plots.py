"""Plots of an analysis. They make no use of pyplot, so they need no screen and leave no state."""

from typing import Any, Protocol

import numpy as np

from symagg.analysis.projection import Trajectory
from symagg.analysis.system import System
from symagg.errors import SymaggError, choose, missing_extra
from symagg.render.escape import printable

_MOST_LINES = 8
_MOST_BARS = 16
_NOISE = 1e-16


class Results(Protocol):
    """What the plots need of an analysis."""

    k: int | None

    @property
    def convergence_rate(self) -> float: ...
    @property
    def elasticities(self) -> dict[str, float]: ...
    def error(self, k: int | None = None) -> float: ...
    def smallest_k(self, tolerance: float) -> int | None: ...
    def trajectory(self) -> Trajectory: ...


def draw_figure(analysis: Results, system: System, kind: str, trajectory: dict[str, Any]) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("a plot", "Matplotlib", "plot") from None
    panels = {
        "error": lambda axes: _error(axes, analysis, system),
        "trajectory": lambda axes: _trajectory(axes, analysis, system, trajectory),
        "elasticities": lambda axes: _elasticities(axes, analysis),
    }
    kinds = [choose("plot", kind, [*panels, "all"])]
    if kind == "all":
        ordered = system.kind != "any"
        applies = [
            ordered,
            analysis.k and (ordered or trajectory.get("environments")),
            ordered and _has_elasticities(analysis),
        ]
        kinds = [name for name, wanted in zip(panels, applies, strict=True) if wanted]
    if not kinds:
        raise SymaggError("there is nothing to plot: give k, and a sequence of environments")
    figure = Figure(figsize=(4.8 * len(kinds), 4.0), layout="constrained")
    for name, axes in zip(kinds, figure.subplots(1, len(kinds), squeeze=False)[0], strict=True):
        panels[name](axes)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _has_elasticities(analysis: Results) -> bool:
    try:
        return bool(analysis.elasticities)
    except SymaggError:
        return False


def _error(axes: Any, analysis: Results, system: System) -> None:
    slow = system.derivations.spec.has_survival
    last = max(analysis.smallest_k(1e-4 if slow else 1e-9) or 100, analysis.k or 1, 10)
    counts = np.unique(np.rint((np.geomspace if slow else np.linspace)(1, last, 50))).astype(int)
    errors = np.array([max(analysis.error(int(k)), _NOISE) for k in counts])
    axes.plot(counts, errors, ".-", label="reduced against full")
    alpha = analysis.convergence_rate
    if slow or alpha > 1e-6:
        logs = -np.log(counts) if slow else counts * np.log(alpha)
        guide = np.exp(np.maximum(logs + np.median(np.log(errors) - logs), np.log(_NOISE)))
        axes.plot(
            counts,
            guide,
            "--",
            color="0.5",
            label="slope of $1/k$" if slow else rf"slope of $\alpha^k$, $\alpha$ = {alpha:.3g}",
        )
    if analysis.k:
        axes.plot(
            analysis.k, max(analysis.error(), _NOISE), "o", color="C3", label=f"$k$ = {analysis.k}"
        )
    axes.set(
        xlabel="fast steps $k$",
        ylabel="relative error of the growth rate",
        yscale="log",
        title="Error against $k$",
    )
    if slow:
        axes.set_xscale("log")
    else:
        axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend(frameon=False)


def _trajectory(axes: Any, analysis: Results, system: System, options: dict[str, Any]) -> None:
    found, spec = analysis.trajectory(**options), system.derivations.spec
    names = [f"{group}, {state}" for group, state in spec.states]
    summing = np.eye(len(names))
    if len(names) > _MOST_LINES:  # then by group, or else in all
        groups = [group.name for group in spec.groups]
        few = len(groups) <= _MOST_LINES
        summing = np.array(
            [
                [owner == group or not few for owner, _ in spec.states]
                for group in groups[: None if few else 1]
            ]
        )
        names = groups if few else ["all states"]
    full, lifted = found.full @ summing.T, found.lifted @ summing.T
    for i, name in enumerate(names):
        axes.plot(full[:, i], color=f"C{i}", linewidth=1.2, label=_literal(name))
        axes.plot(
            lifted[:, i],
            "o",
            color=f"C{i}",
            markersize=3.5,
            markerfacecolor="none",
            markeredgewidth=0.7,
        )
    if (full > 0).any() and full.max() > 300 * full[full > 0].min():
        axes.set_yscale("log", nonpositive="mask")
    axes.set(
        xlabel="slow steps $n$",
        ylabel="population",
        title=f"Full (lines) and reduced (circles), $k$ = {analysis.k}",
    )
    axes.legend(frameon=False, fontsize="small")


def _elasticities(axes: Any, analysis: Results) -> None:
    values = analysis.elasticities
    names = sorted(values, key=lambda name: -abs(values[name]))[:_MOST_BARS][::-1]
    heights = [values[name] for name in names]
    axes.barh(
        range(len(names)), heights, color=["C0" if height >= 0 else "C3" for height in heights]
    )
    axes.set_yticks(range(len(names)), [_literal(name) for name in names])
    axes.axvline(0, color="black", linewidth=0.8)
    title = (
        "Elasticities" if len(names) == len(values) else f"The {len(names)} largest elasticities"
    )
    axes.set(xlabel=r"elasticity of $\lambda$", title=title)


def _literal(text: str) -> str:
    """Matplotlib reads $…$ as mathematics, and hides a label that begins with _."""
    return printable(text).replace("$", r"\$").replace("_", " _", text.startswith("_"))
