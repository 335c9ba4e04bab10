"""Fills the templates for a reduction, a model or a single formula."""

import re
from collections.abc import Callable
from os import PathLike
from typing import Any

from symagg.derive.derivation import Case, Derivations
from symagg.model.spec import Spec
from symagg.render.layout import Equation
from symagg.render.model_view import ModelView
from symagg.render.style import Style
from symagg.render.views import FormulaView, ReductionView
from symagg.templating import fill_page

PARTS = ("matrix", "rates", "vectors", "variables", "parameters", "general", "model")
DOCUMENT_WIDTH = 450.0

Folder = str | PathLike[str] | None


class Latex(str):
    """LaTeX source that a notebook shows typeset."""

    def _repr_latex_(self) -> str:
        # A notebook's typesetter knows the environments, but not how to break pages.
        return re.sub(r"(?m)^(%|\\begingroup|\\endgroup).*\n|\\noindent ", "", self)


class Markdown(str):
    """Markdown source that a notebook shows typeset."""

    def _repr_markdown_(self) -> str:
        return str(self)


def reduction_page(
    view: ReductionView,
    derivations: Derivations,
    case: Case,
    part: str,
    crosscheck: Callable[[], object],
    templates: Folder,
) -> str:
    style = view.style
    variables: dict[str, Any] = {"reduction": view, "model": view.model}
    if part == "general":
        from symagg.render.general import general_formula

        general = general_formula(derivations.derive(case), style.notation)
        rows = [[Equation(left, [right])] for left, right in general.latex]
        variables["general"] = {"equations": [rows], "legend": general.legend}
    if part != "document":
        return _part(part, style, variables, templates)
    variables["crosscheck"] = re.sub(
        r"(\d\.\d)e([-+])0?(\d+)", _as_power, style.text(str(crosscheck()))
    )
    body = _part(part, style, variables, templates).strip()
    return fill_page(
        f"{style.format}/page.j2", variables | {"body": body, "width": style.width}, templates
    )


def model_page(spec: Spec, style: Style) -> str:
    return _part("model", style, {"model": ModelView(style, spec)}, None)


def formula_page(view: FormulaView, style: Style, templates: Folder) -> str:
    return _part("formula", style, {"formula": view}, templates)


def _as_power(number: re.Match[str]) -> str:
    return (
        rf"${{{number[1]} \times 10^{{{number[2].strip('+')}{number[3]}}}}}$"
        if float(number[1])
        else "0"
    )


def _part(part: str, style: Style, variables: dict[str, Any], templates: Folder) -> str:
    text = fill_page(f"parts/{part}.j2", variables | {"format": style.format}, templates)
    return re.sub(r"\n{3,}", "\n\n", text).strip("\n") + "\n"
