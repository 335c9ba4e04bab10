"""The commands and their help. `commands` does the work, and is imported only when one runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import symagg
from symagg.cli import options as o
from symagg.cli.options import Request

if TYPE_CHECKING:
    from symagg.cli.commands import Job

app = typer.Typer(
    help="Reduce a population model x' = M P^k x with a fast and a slow process to y' = U M V y.",
    epilog="Start with: symagg new -o model.toml && symagg derive model.toml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"symagg {symagg.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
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
    from symagg.cli.starter import write_starter

    write_starter(fast, ages, patches, seasons, graph, stages, output)


@app.command()
def derive(
    model: o.ModelFile,
    format: Annotated[
        o.Document | None, Option(help="By default text, or what the name of FILE says.")
    ] = None,
    form: Annotated[
        o.Form, Option(help="In the parameters, in u and v, or in steps.")
    ] = o.Form.auto,
    part: Annotated[o.Part, Option(help="Which fragment of LaTeX or Markdown.")] = o.Part.matrix,
    quantity: Annotated[
        str | None, Option(metavar="NAME", help="Another formula, such as growth_rate.")
    ] = None,
    by: Annotated[
        str | None, Option(metavar="NAME", help="The parameter of a sensitivity or elasticity.")
    ] = None,
    standalone: Annotated[bool, Option("--standalone", help="A whole document.")] = False,
    output: o.Output = None,
    k: o.K = None,
    environment: o.Environment = None,
    next_environment: o.NextEnvironment = None,
    basis: o.ChosenBasis = o.Basis.cyclic,
    survival: o.Survival = None,
    symbol: Annotated[
        list[str] | None, Option(metavar="NAME=LATEX", help="Rename a symbol.")
    ] = None,
    templates: Annotated[
        Path | None, Option(metavar="FOLDER", help="Templates of your own.")
    ] = None,
    width: Annotated[
        float | None, Option(min=150, max=5000, metavar="POINTS", help="The width of your page.")
    ] = None,
    label: Annotated[
        str, Option(metavar="PREFIX", help="What each \\label begins with.")
    ] = "symagg",
) -> None:
    """Derive the reduced matrix, cross-check it, and print it."""
    job = _job(
        model,
        output,
        k=k,
        environment=environment,
        next_environment=next_environment,
        basis=basis,
        survival=survival,
    )
    job.derive(
        Request(
            format,
            str(form),
            str(part),
            standalone,
            symbol or [],
            templates,
            width,
            label,
            quantity,
            by,
        )
    )


@app.command("eval")
def evaluate(
    model: o.ModelFile,
    settings: o.Settings = None,
    k: o.K = None,
    environment: o.Environment = None,
    next_environment: o.NextEnvironment = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="One set of values a row; prints CSV.")
    ] = None,
    keep: Annotated[
        list[str] | None, Option(metavar="NAME", help="Copy this column of the table unread.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The table's sheet in a workbook.")
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The table's decimal mark, if in doubt.")
    ] = None,
    inadmissible: Annotated[o.Invalid, Option(help="What to do at such a point.")] = o.Invalid[
        "raise"
    ],
    backend: Annotated[o.Backend, Option(help="What evaluates the table.")] = o.Backend.numpy,
    basis: o.ChosenBasis = o.Basis.cyclic,
    survival: o.Survival = None,
    format: o.ReportFormat = None,
    output: o.Output = None,
) -> None:
    """Evaluate the reduced matrix, at one set of values or a table of them."""
    job = _job(
        model,
        output,
        k=k,
        environment=environment,
        next_environment=next_environment,
        basis=basis,
        survival=survival,
    )
    if table is None:
        job.refuse_without("--table", keep=keep, sheet=sheet, decimal=decimal)
        job.evaluate(settings or [], inadmissible, format)
    else:
        job.evaluate_table(
            settings or [], inadmissible, format, backend, table, keep or [], sheet, decimal
        )


@app.command()
def check(
    model: o.ModelFile,
    points: Annotated[
        int, Option(min=1, max=10_000, metavar="N", help="Seeded points for each case.")
    ] = 12,
    seed: o.Seed = 0,
    basis: o.ChosenBasis = o.Basis.cyclic,
    survival: o.Survival = None,
    format: o.ReportFormat = None,
    output: o.Output = None,
) -> None:
    """State the hypotheses, and cross-check in full."""
    _job(model, output, basis=basis, survival=survival).check(points, seed, format)


@app.command()
def verify(
    model: o.ModelFile,
    claim: Annotated[
        str, Argument(metavar="CLAIM", help="A file, the formula itself, or - for standard input.")
    ],
    label: Annotated[
        list[str] | None, Option(metavar="NAME", help="Pick this equation from a .tex file.")
    ] = None,
    k: o.K = None,
    environment: o.Environment = None,
    next_environment: o.NextEnvironment = None,
    basis: o.ChosenBasis = o.Basis.cyclic,
    survival: o.Survival = None,
    seed: o.Seed = 0,
    format: o.ReportFormat = None,
    output: o.Output = None,
) -> None:
    """Judge a hand derivation, and say where it is wrong."""
    job = _job(
        model,
        output,
        k=k,
        environment=environment,
        next_environment=next_environment,
        basis=basis,
        survival=survival,
    )
    job.verify(claim, label or [], seed, format)


@app.command()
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
    job = _job(model, output, k=k, environment=environment, survival=survival)
    job.analyze(settings or [], tolerance, seed, plot, steps, initial, sequence, format)


@app.command()
def export(
    model: o.ModelFile,
    to: Annotated[
        o.Language, Option(case_sensitive=False, help="The language. Octave runs the MATLAB code.")
    ],
    output: o.Output = None,
    k: o.K = None,
    environment: o.Environment = None,
    next_environment: o.NextEnvironment = None,
    basis: o.ChosenBasis = o.Basis.cyclic,
    survival: o.Survival = None,
) -> None:
    """Write the reduced matrix as one self-contained function."""
    job = _job(
        model,
        output,
        k=k,
        environment=environment,
        next_environment=next_environment,
        basis=basis,
        survival=survival,
    )
    job.export(to)


def _job(model: Path, output: Path | None, **choices: Any) -> "Job":
    from symagg.cli.commands import Job

    return Job(model, output, **choices)
