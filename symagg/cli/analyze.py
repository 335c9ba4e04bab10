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
        str | None, Option(metavar="X,X,…", help="Its start; by default 1 in each state.")
    ] = None,
    sequence: Annotated[
        str | None, Option(metavar="A,B,…", help="Its environments, in turn.")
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
        trajectory = analysis.trajectory(**course) if course else None
        data = analysis.to_dict(tolerance) | {"trajectory": plain_data(trajectory)}
        figure = analysis.plot(**course) if plot else None
    if plot:
        _save(figure, plot)
    if as_json:
        job.emit_json(data)
    else:
        job.emit(analysis._text(tolerance, trajectory))


def _trajectory_arguments(
    steps: int | None, initial: str | None, sequence: str | None
) -> dict[str, Any]:
    from symagg.files.table import read_number

    arguments: dict[str, Any] = {}
    if steps is not None:
        arguments["steps"] = steps
    if initial is not None:
        with located("--initial"):
            arguments["initial"] = [read_number(each) for each in initial.split(",")]
    if sequence is not None:
        names = [name.strip() for name in sequence.split(",")]
        limits.require(steps or 0, limits.TRAJECTORY_NUMBERS // 100, "steps")
        arguments["environments"] = list(islice(cycle(names), max(steps or 0, len(names))))
    return arguments


def _save(figure: Any, path: Path) -> None:
    stream = io.BytesIO()
    figure.savefig(stream, format=path.suffix.lower().removeprefix("."), dpi=150)
    write(path, stream.getvalue())
