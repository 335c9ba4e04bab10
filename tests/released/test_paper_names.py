"""Programs that save a report or make a model from a paper must keep working."""

from pathlib import Path

import symagg

PAPER = r"""
\begin{equation}\label{eq:P} P = \begin{pmatrix} 1-\mu & \nu \\ \mu & 1-\nu \end{pmatrix}
\end{equation}
\begin{equation}\label{eq:M} M = \begin{pmatrix} d_N & 0 \\ 0 & d_S \end{pmatrix}
\end{equation}
So $\lambda = (\nu d_N + \mu d_S)/(\mu + \nu)$.
"""


def test_from_a_paper_to_its_report(cli):
    Path("paper.tex").write_text(PAPER)
    choices = ("--fast", "eq:P", "--slow", "eq:M")
    assert cli("new", "--from", "paper.tex", *choices, "-o", "model.toml").status == 0
    model = symagg.load("model.toml")
    assert set(map(str, model.parameters)) == {"mu", "nu", "d_N", "d_S"}
    assert cli("verify", "model.toml", "paper.tex", "--strict", "-o", "first.html").status == 0
    symagg.aggregate(model).verify(Path("paper.tex")).save(path="second.html", title="My paper")
    assert "3 proved" in Path("first.html").read_text(encoding="utf-8")
    assert "My paper" in Path("second.html").read_text(encoding="utf-8")
