"""Programs and templates that use graphs, sums and shared cases must keep working."""

import shutil
from pathlib import Path

import pytest
from support import case, model_file

import symagg

FIRST_TEMPLATES = Path(__file__).parent / "first-templates"
TEMPLATE = """
<% set graph = reduction.graphs[0] %>
<< graph.nodes | map("first") | join(" ") >>; << reduction.full_graphs[0].arrows | length >>
<< reduction.shared.cases[0].matrix.rows[0] | join(" & ") >>
<< model.processes[0].condensed.fast[0][0].indices >>
<< reduction.life_history.net_reproductive_rate[0][0][0].lines[0] >>
"""


def test_the_form_with_sums():
    assert r"\sum_{j=1}^2 v_i^j F_i^j" in case("fast-migration").latex(form="sums")


@pytest.mark.parametrize("part", ["graph", "full-graph"])
def test_graphs_from_the_command_line(cli, tmp_path, part):
    command = ("derive", model_file("falcon"), "--part", part)
    assert r"\begin{tikzpicture}" in cli(*command).out
    for name, start in (("graph.png", b"\x89PNG"), ("graph.svg", b"<?xml")):
        assert cli(*command, "-o", name).status == 0
        assert (tmp_path / name).read_bytes().startswith(start)


def test_the_picture_in_python():
    figure = case("falcon").plot_life_cycle(full=True, symbols={"sA": r"\sigma"})
    assert [text.get_text() for text in figure.axes[0].texts].count(r"$\sigma$") == 2


def test_the_variables_of_templates(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "matrix.j2").write_text(TEMPLATE)
    reduction = symagg.aggregate(symagg.builders.fast_migration(2, 3))
    assert reduction.latex(templates=tmp_path).splitlines() == [
        "y^1 y^2; 21",
        r"\bar{F}_1 & \bar{F}_2",
        "i = 1, 2",
        r"\bar{F}_1 + \bar{F}_2 \bar{S}_1",
    ]


@pytest.mark.parametrize(
    "name", ["*/*.j2", "*/blocks.j2", "*/page.j2", "parts/*.j2", "parts/common.j2"]
)
def test_copies_of_the_first_templates(tmp_path, name):
    for path in FIRST_TEMPLATES.glob(name):
        (tmp_path / path.parent.name).mkdir(exist_ok=True)
        shutil.copy(path, tmp_path / path.parent.name)
    reduction = symagg.aggregate(symagg.builders.fast_migration(2, 4, graph="line"))
    for write in (reduction.latex, reduction.markdown):
        verdict = reduction.verify(write(standalone=True, templates=tmp_path))
        assert verdict
        assert "Mbar[2,1]" in [entry.name for entry in verdict.entries]
