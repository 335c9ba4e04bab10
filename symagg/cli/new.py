"""`symagg new`: a model file to start from."""

import json
from typing import Annotated, Any

from typer import Option

import symagg
from symagg.cli import options as o
from symagg.errors import SymaggError
from symagg.output import is_stream, write
from symagg.templating import fill


def new(
    fast: Annotated[
        o.Family | None, Option(help="Build this family, and not the small example.")
    ] = None,
    ages: Annotated[int, Option(metavar="N", help="Age classes or stages.")] = 2,
    patches: Annotated[int, Option(metavar="N", help="Patches.")] = 2,
    seasons: Annotated[int, Option(metavar="N", help="Seasons of birth, for --fast season.")] = 2,
    graph: Annotated[o.Graph, Option(help="How the patches are connected.")] = o.Graph.complete,
    stages: Annotated[
        bool, Option("--stages", help="Individuals may remain in their class.")
    ] = False,
    output: o.Output = None,
) -> None:
    """Write a starter model."""
    if output and output.exists() and not is_stream(output):
        raise SymaggError(f"{output}: exists already, and a model is never overwritten")
    if (seasons != 2 and fast != "season") or (stages and fast == "season"):
        raise SymaggError("--seasons goes with --fast season, and --stages with the other two")
    if fast is None and (ages, patches, graph, stages) == (2, 2, "complete", False):
        text = fill("models/starter.toml.j2", {})
    else:
        text = _family_file(fast, ages, patches, seasons, str(graph), stages)
    if output:
        write(output, text)
    else:
        print(text, end="")


def _family_file(
    fast: str | None, ages: int, patches: int, seasons: int, graph: str, stages: bool
) -> str:
    from symagg.model import families

    if fast == "season":
        model = families.season_of_birth(ages, patches, seasons, graph, stationary=True)
    elif fast == "demography":
        model = families.fast_demography(ages, patches, graph, stages, stationary=True)
    else:
        model = families.fast_migration(ages, patches, graph, stages)
    values = _example_values(model, ages, patches)
    return fill("models/family.toml.j2", {"model": model, "values": values, "toml": json.dumps})


def _example_values(model: dict[str, Any], ages: int, patches: int) -> dict[str, float]:
    """Admissible, and unequal so that mistakes show. What a constraint fixes gets none."""
    fixed = symagg.Model(**model)._spec.solutions if model.get("constraints") else {}
    scales = {"m": 0.6 / patches, "S": 0.7, "R": 0.25, "F": (0.7 if fixed else 3.0) / max(ages, 2)}
    return {
        name: float(f"{scales[name[0]] * (1 - 0.1 * (3 * number % 7)):.2g}")
        for number, name in enumerate(model["parameters"])
        if name not in fixed
    }
