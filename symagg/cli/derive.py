"""`symagg derive`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from symagg.cli import options as o
from symagg.cli.check import crosscheck_data
from symagg.cli.job import Job, assignments, note
from symagg.errors import SymaggError, located

if TYPE_CHECKING:
    from symagg import Formula, Reduction

_FORMATS = {
    ".tex": "latex",
    ".pdf": "latex",
    ".md": "markdown",
    ".qmd": "markdown",
    ".json": "json",
}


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
    from symagg.render.pdf import compile_pdf

    job = Job(
        model,
        output,
        basis,
        survival,
        k=k,
        environment=environment,
        next_environment=next_environment,
    )
    reduction = job.reduction
    standalone = standalone or job.suffix == ".pdf"
    is_fragment = not standalone and part == "matrix"
    chosen = _format(job, format, is_typeset=bool(not is_fragment or symbol or templates or width))
    result: str | dict[str, Any]
    notes = []
    with located(str(model)):
        style: dict[str, Any] = {
            "symbols": assignments("--symbol", symbol),
            "templates": templates,
            "width": width,
        }
        if quantity or by:
            if not is_fragment or chosen == "json":
                raise SymaggError("--quantity gives one formula, as text, LaTeX or Markdown")
            formula = reduction.formula(quantity or "matrix", form=str(form), by=by)
            result = _one_formula(formula, chosen, style)
            notes.append(str(job.passed_crosscheck(formula)))
        elif chosen == "latex":
            result = reduction.latex(
                str(part), form=str(form), standalone=standalone, label=label, **style
            )
        elif chosen == "markdown":
            result = reduction.markdown(str(part), form=str(form), standalone=standalone, **style)
        else:
            result = _report(reduction, chosen, str(form))
        check = job.passed_crosscheck(reduction)
    if isinstance(result, dict):
        job.emit_json(result | {"crosscheck": crosscheck_data(check)})
    elif job.suffix == ".pdf":
        job.emit(compile_pdf(result)[0])
    else:
        job.emit(result)
    if quantity or chosen != "text":
        job.note_warnings({})
    for each in dict.fromkeys([*reduction._checker.notes, str(check), *notes]):
        note(each)


def _format(job: Job, asked: str | None, is_typeset: bool) -> str:
    """`is_typeset` says whether any option was given that only LaTeX and Markdown take."""
    format = asked or _FORMATS.get(job.suffix) or ("latex" if is_typeset else "text")
    if job.suffix == ".pdf" and format != "latex":
        raise SymaggError(f"a PDF is made from LaTeX, not from --format {format}")
    if is_typeset and format in ("text", "json"):
        raise SymaggError(f"these options are for LaTeX or Markdown, not for --format {format}")
    return format


def _one_formula(formula: "Formula", format: str, style: dict[str, Any]) -> str:
    if format == "text":
        return str(formula)
    return formula.latex(**style) if format == "latex" else formula.markdown(**style)


def _report(reduction: "Reduction", format: str, form: str) -> str | dict[str, Any]:
    from symagg.render.report import data_report, text_report

    report = text_report if format == "text" else data_report
    return report(reduction._derivations, reduction._case, form, reduction._checker.record)
