"""The list of commands.

Each has a module of its own, which imports the mathematics only when the command runs. That keeps
`--help` instant.
"""

from typing import Annotated

import typer
from typer import Option

import symagg
from symagg.cli import analyze, check, derive, evaluate, export, new, verify

app = typer.Typer(
    help="Reduce a population model x' = M P^k x with a fast and a slow process to y' = U M V y.",
    epilog="Start with: symagg new -o model.toml && symagg derive model.toml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("new")(new.new)
app.command("derive")(derive.derive)
app.command("eval")(evaluate.evaluate)
app.command("check")(check.check)
app.command("verify")(verify.verify)
app.command("analyze")(analyze.analyze)
app.command("export")(export.export)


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
