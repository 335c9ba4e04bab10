"""Writes every generated file of the worked examples: python derivations/regenerate.py

The figures need symagg's extra `plot`.
"""

from pathlib import Path

import numpy as np

import symagg

HERE = Path(__file__).parent
BLASCO = HERE / "blasco-two-environments"

# The quantities whose formulas are written into the folder `results` beside each model.
FORMULAS = {
    "1999-fast-demography/model.toml": (
        "lifted_structure",
        "lifted_reproductive_value",
        "limit_matrix",
        "corrected_growth_rate",
        "convergence_rate",
        "sensitivity_matrix",
        "elasticity_matrix",
        "damping_ratio",
    ),
    "2000-fast-migration/model.toml": ("first_moment_matrix", "second_moment_matrix"),
    "2020-unstructured/markov.toml": (
        "log_stochastic_growth_rate",
        "scaled_log_variance",
        "stochastic_elasticities",
    ),
    "2020-two-stage/random-migration.toml": ("log_stochastic_growth_rate", "scaled_log_variance"),
    "falcon/old-age.toml": (
        "stable_structure",
        "reproductive_value",
        "generation_time",
        "life_expectancy",
    ),
}
RISK = {"threshold": 20, "steps": 100, "initial": 1000}


def reduction(path: Path) -> symagg.Reduction:
    return symagg.aggregate(symagg.load(path))


def texts() -> dict[Path, str]:
    files = {
        path.with_name("derivation.tex"): reduction(path).latex(standalone=True)
        for path in sorted(HERE.glob("*/model.toml"))
    }
    for folder in (BLASCO, HERE / "2001-seasons"):
        files[folder / "analysis.txt"] = f"{reduction(folder / 'model.toml').analyze(k=6)}\n"
    files[HERE / "2020-comparison" / "analysis.txt"] = survival_comparison()
    return files | formulas() | analyses()


def formulas() -> dict[Path, str]:
    files = {}
    for name, quantities in FORMULAS.items():
        model, folder = reduction(HERE / name), (HERE / name).with_name("results")
        files |= {folder / f"{each}.tex": model.formula(each).latex() for each in quantities}
    return files


def analyses() -> dict[Path, str]:
    asked = {
        "falcon/model.toml": (1, {}),
        "1999-fast-demography/model.toml": (6, {"initial": [100, 0, 0, 0]}),
        "2020-unstructured/markov.toml": (3, RISK),
        "2020-two-stage/random-migration.toml": (10, {}),
    }
    files = {
        (HERE / name).with_name("analysis.txt"): reduction(HERE / name).analyze(k).report(**ahead)
        + "\n"
        for name, (k, ahead) in asked.items()
    }
    return files | {HERE / "2000-fast-migration" / "moments.txt": limits_of_moments()}


def limits_of_moments() -> str:
    """Props. 6.7 and 6.9 of 2000, for the total population."""
    model, initial = reduction(HERE / "2000-fast-migration" / "model.toml"), [100, 0, 0, 0]
    columns = {"reduced": (2, False), "full, k = 2": (2, True), "full, k = 10": (10, True)}
    lines = [f"{'From 100 juveniles in patch 1':44}" + "".join(f"{each:>14}" for each in columns)]
    models = [(model.analyze(k), full) for k, full in columns.values()]
    for order in (1, 2):
        rows = {
            f"growth rate of E N^{order}": [
                a.moment_growth_rate(order, full=full) for a, full in models
            ]
        }
        for start in ("good", "bad"):
            rows[f"  limit of E N^{order}/rate^n, first year {start}"] = [
                a.limiting_moments(order, initial, start=start, full=full).sum()
                for a, full in models
            ]
        lines += [f"{name:44}" + "".join(f"{x:14.6g}" for x in row) for name, row in rows.items()]
    return "\n".join(lines) + "\n"


def extinction_figure(path: Path) -> None:
    analysis = reduction(HERE / "2020-unstructured" / "markov.toml").analyze(k=3)
    analysis.plot("extinction", **RISK).savefig(path, dpi=100, metadata={"Software": None})


def survival_comparison() -> str:
    lines = [f"{'Growth rate with survival':28}{'slow':>8}{'fast':>8}"]
    for path in sorted((HERE / "2020-comparison").glob("case-*.toml")):
        model = symagg.load(path)
        rates = (
            symagg.aggregate(model.with_survival(each)).analyze().growth_rate
            for each in ("slow", "fast")
        )
        lines.append(
            f"{path.stem + ': ' + model.title:28}" + "".join(f"{rate:8.4f}" for rate in rates)
        )
    return "\n".join(lines) + "\n"


def logistic_environments(count: int) -> list[str]:
    """The paper's sequence: φ ← 4φ(1 − φ) from 0.1, and the first environment below 1/2.

    The map is chaotic, so after some fifty steps the sequence depends on the rounding of doubles.
    """
    names, phi = [], 0.1
    for _ in range(count):
        names.append("one" if phi < 0.5 else "two")
        phi = 4 * phi * (1 - phi)
    return names


def blasco_figures(path: Path) -> None:
    """The paper's three figures. It does not give its initial populations, so these are ours."""
    from matplotlib.figure import Figure

    model, sequence = reduction(BLASCO / "model.toml"), logistic_environments(61)
    figure = Figure(figsize=(13, 4), layout="constrained")
    over_time, over_k, forgetting = figure.subplots(1, 3)
    path_at_6 = model.analyze(k=6).trajectory(steps=60, environments=sequence)
    counts = range(4, 11)
    at_50 = [model.analyze(k=k).trajectory(steps=50, environments=sequence) for k in counts]
    starts = np.random.default_rng(0).uniform(0.01, 1, (50, 4))
    runs = np.array(
        [model.analyze(k=6).trajectory(x, 20, environments=sequence).full for x in starts]
    )
    for state, name in enumerate(("$x^{11}$", "$x^{12}$", "$x^{21}$", "$x^{22}$")):
        full = {
            "color": f"C{state}",
            "marker": "o",
            "fillstyle": "none",
            "linewidth": 0.6,
            "markersize": 5,
        }
        reduced = {"color": f"C{state}", "marker": "+", "linestyle": "none", "markersize": 5}
        over_time.semilogy(path_at_6.full[:, state], label=name, **full)
        over_time.semilogy(path_at_6.lifted[:, state], **reduced)
        over_k.plot(counts, [each.full[-1, state] for each in at_50], **full)
        over_k.plot(counts, [each.lifted[-1, state] for each in at_50], **reduced)
        forgetting.plot(
            (runs[..., state] / runs.sum(axis=2)).T, color=f"C{state}", linewidth=0.5, alpha=0.4
        )
    over_time.set(title="1. Full (o) and reduced (+), $k = 6$", xlabel="$t$", ylabel="population")
    over_time.legend(frameon=False)
    over_k.set(title="2. The same at $t = 50$, as $k$ grows", xlabel="$k$", ylabel="population")
    forgetting.set(
        title="3. Fifty initial populations",
        xlabel="$t$",
        ylabel="share of the population",
        xticks=range(0, 21, 5),
    )
    figure.savefig(path, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    for file, text in texts().items():
        file.parent.mkdir(exist_ok=True)
        file.write_text(text, encoding="utf-8")
    blasco_figures(BLASCO / "figures.png")
    extinction_figure(HERE / "2020-unstructured" / "extinction.png")
