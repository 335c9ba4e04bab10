"""`symagg analyze`."""

import io
from itertools import cycle, islice
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from symagg import limits
from symagg.cli import options as o
from symagg.cli.job import PICTURES, Job, set_values
from symagg.errors import choose, located
from symagg.output import write


def analyze(
    model: o.ModelFile,
    k: o.K = None,
    settings: o.Settings = None,
    environment: Annotated[
        str | None, Option(metavar="NAME", help="Let this environment last.")
    ] = None,
    tolerance: Annotated[
        float, Option(metavar="ERROR", help="The relative error that k must reach.")
    ] = 1e-3,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw a .png, .pdf or .svg.")] = None,
    steps: Annotated[
        int | None, Option(metavar="N", help="Follow a trajectory for this many steps.")
    ] = None,
    initial: Annotated[
        str | None,
        Option(
            metavar="X,X,…", help="Its start, by state or as a total; by default 1 in each state."
        ),
    ] = None,
    sequence: Annotated[
        str | None, Option(metavar="A,B,…", help="Its environments, in turn.")
    ] = None,
    threshold: Annotated[
        float | None,
        Option(metavar="SIZE", help="Give the chance of falling to this total within --steps."),
    ] = None,
    survival: o.Survival = None,
    seed: o.Seed = 0,
    format: o.ReportFormat = None,
    output: o.Output = None,
) -> None:
    """The long run of the reduced model, beside that of the full one."""
    from symagg.analysis.report import plain_data

    job = Job(model, output, survival=survival, needs_reduction=False, k=k, environment=environment)
    job.require_writable(plot)
    as_json = job.wants_json(format)
    if plot:
        choose("kind of picture", plot.suffix.lower(), PICTURES)
    course = _trajectory_arguments(steps, initial, sequence)
    with located(str(model)):
        analysis = job.reduction.analyze(values=set_values(settings), seed=seed)
        # With a threshold the steps belong to all paths, and one of them would tell nothing.
        follows_path = sequence or (course and threshold is None)
        trajectory = analysis.trajectory(**course) if follows_path else None
        ahead: dict[str, Any] = {
            "threshold": threshold,
            "steps": steps,
            "initial": course.get("initial"),
        }
        if as_json:
            data = analysis.to_dict(tolerance, **ahead) | {"trajectory": plain_data(trajectory)}
        else:
            text = analysis._text(tolerance, trajectory, **ahead)
        figure = analysis.plot(threshold=threshold, **course) if plot else None
    if plot:
        _save(figure, plot)
    if as_json:
        job.emit_json(data)
    else:
        job.emit(text)


def _trajectory_arguments(
    steps: int | None, initial: str | None, sequence: str | None
) -> dict[str, Any]:
    from symagg.files.table import read_number

    arguments: dict[str, Any] = {}
    if steps is not None:
        arguments["steps"] = steps
    if initial is not None:
        with located("--initial"):
            numbers = [read_number(each) for each in initial.split(",")]
        arguments["initial"] = numbers if len(numbers) > 1 else numbers[0]
    if sequence is not None:
        names = [name.strip() for name in sequence.split(",")]
        limits.require(steps or 0, limits.TRAJECTORY_NUMBERS // 100, "steps")
        arguments["environments"] = list(islice(cycle(names), max(steps or 0, len(names))))
    return arguments


def _save(figure: Any, path: Path) -> None:
    stream = io.BytesIO()
    figure.savefig(stream, format=path.suffix.lower().removeprefix("."), dpi=150)
    write(path, stream.getvalue())
