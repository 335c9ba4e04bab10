"""Writes every generated file of the worked examples: python derivations/regenerate.py

The figures need symagg's extra `plot`.
"""

from pathlib import Path

import numpy as np

import symagg

HERE = Path(__file__).parent
BLASCO = HERE / "blasco-two-environments"


def reduction(path: Path) -> symagg.Reduction:
    return symagg.aggregate(symagg.load(path))


def texts() -> dict[Path, str]:
    files = {
        path.with_name("derivation.tex"): reduction(path).latex(standalone=True)
        for path in sorted(HERE.glob("*/model.toml"))
    }
    for folder in (BLASCO, HERE / "2001-seasons"):
        files[folder / "analysis.txt"] = f"{reduction(folder / 'model.toml').analyze(k=6)}\n"
    return files | {HERE / "2020-comparison" / "analysis.txt": survival_comparison()}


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
        file.write_text(text, encoding="utf-8")
    blasco_figures(BLASCO / "figures.png")
