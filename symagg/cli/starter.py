"""`symagg new`: a model file to start from."""

import json
from pathlib import Path
from typing import Any

from symagg.api.model import Model
from symagg.errors import SymaggError
from symagg.model import families
from symagg.output import write
from symagg.templating import fill


def write_starter(
    fast: str | None,
    ages: int,
    patches: int,
    seasons: int,
    graph: str,
    stages: bool,
    output: Path | None,
) -> None:
    if output and output.exists():
        raise SymaggError(f"{output}: exists already, and a model is never overwritten")
    if (seasons != 2 and fast != "season") or (stages and fast == "season"):
        raise SymaggError("--seasons goes with --fast season, and --stages with the other two")
    if fast is None and (ages, patches, graph, stages) == (2, 2, "complete", False):
        text = fill("models/starter.toml.j2", {})
    else:
        if fast == "season":
            model = families.season_of_birth(ages, patches, seasons, str(graph), stationary=True)
        elif fast == "demography":
            model = families.fast_demography(ages, patches, str(graph), stages, stationary=True)
        else:
            model = families.fast_migration(ages, patches, str(graph), stages)
        values = _example_values(model, ages, patches)
        text = fill("models/family.toml.j2", {"model": model, "values": values, "toml": json.dumps})
    if output:
        write(output, text)
    else:
        print(text, end="")


def _example_values(model: dict[str, Any], ages: int, patches: int) -> dict[str, float]:
    """Admissible, and unequal so that mistakes show. What a constraint fixes gets none."""
    fixed = Model(**model)._spec.solutions if model.get("constraints") else {}
    scales = {"m": 0.6 / patches, "S": 0.7, "R": 0.25, "F": (0.7 if fixed else 3.0) / max(ages, 2)}
    return {
        name: float(f"{scales[name[0]] * (1 - 0.1 * (3 * number % 7)):.2g}")
        for number, name in enumerate(model["parameters"])
        if name not in fixed
    }
