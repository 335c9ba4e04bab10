"""What each command does. Results go to standard output, and notes to standard error."""

import io
import json
import os
import re
import sys
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import typer

from symagg import limits
from symagg.algebra.arithmetic import spectral_radius
from symagg.analysis.summary import summary_text, trajectory_data
from symagg.api.model import load
from symagg.api.reduction import aggregate
from symagg.cli.options import Request
from symagg.cli.tables import evaluate_table
from symagg.crosscheck.comparison import CrossCheck
from symagg.errors import SymaggError, choose, located
from symagg.files.table import read_number
from symagg.files.text import decode
from symagg.output import write
from symagg.render import report, terminal
from symagg.render.escape import printable
from symagg.render.pdf import compile_pdf

_FORMATS = {
    ".tex": "latex",
    ".pdf": "latex",
    ".md": "markdown",
    ".qmd": "markdown",
    ".json": "json",
}
_PICTURES = (".png", ".pdf", ".svg")


class Job:
    """One model, reduced as the options say, and the place for the result."""

    def __init__(
        self,
        path: Path,
        output: Path | None,
        basis: str = "cyclic",
        survival: str | None = None,
        **case: Any,
    ) -> None:
        model = load(path)
        for each in model.notes:
            note(f"note: {path}: {each}")
        self._path, self._output = path, None if output == Path("-") else output
        self._inputs = [path, *model._spec.files]
        self._require_new(self._output)
        with located(str(path)):
            variant = model.with_survival(survival) if survival else model
            self._reduction = aggregate(variant, basis=str(basis)).at(**case)
        self._derivations = self._reduction._derivations

    def derive(self, request: Request) -> None:
        pdf = self._suffix == ".pdf"
        request = replace(request, standalone=request.standalone or pdf)
        format = self._format(request)
        with located(str(self._path)):
            write_out = self._one_formula if request.quantity or request.by else self._reduced_model
            result = write_out(request, format)
            check = self._passed(self._reduction.crosscheck())
        text = (
            result
            if isinstance(result, str)
            else _json(result | {"crosscheck": _check_data(check)})
        )
        self._emit(compile_pdf(text)[0] if pdf else text)
        for each in (*self._reduction._checker.notes, str(check)):
            note(each)

    def evaluate(self, settings: list[str], inadmissible: str, format: str | None) -> None:
        function = self._reduction.lambdify(inadmissible=str(inadmissible))
        with located(str(self._path)):
            matrix = function(**_values(settings))
        defined = matrix.shape[0] == matrix.shape[1] and np.isfinite(matrix).all()
        rate = float(spectral_radius(matrix)) if defined else None
        if self._wants_json(format):
            cells = [
                [cell if np.isfinite(cell) else None for cell in row] for row in matrix.tolist()
            ]
            self._emit(_json({"matrix": cells, "growth_rate": rate}))
        else:
            self._emit(
                "\n".join(
                    terminal.numbers("Mbar", matrix)
                    + [f"growth rate = {rate or 0:.12g}"] * bool(defined)
                )
            )

    def evaluate_table(
        self,
        settings: list[str],
        inadmissible: str,
        format: str | None,
        backend: str,
        table: Path,
        keep: list[str],
        sheet: str | None,
        decimal: str | None,
    ) -> None:
        self._inputs.append(table)
        self._require_new(self._output)
        if self._wants_json(format):
            raise SymaggError("a table is evaluated to CSV, not to JSON")
        function = self._reduction.lambdify(str(backend), inadmissible=str(inadmissible))
        mark = decimal and choose("decimal mark", decimal, ".,")
        evaluate_table(
            self._derivations, function, _values(settings), table, keep, sheet, mark, self._output
        )

    def check(self, points: int, seed: int, format: str | None) -> None:
        with located(str(self._path)):
            check, stated = (
                self._reduction.crosscheck(points=points, seed=seed),
                self._reduction.hypotheses,
            )
        if self._wants_json(format):
            self._emit(_json(_check_data(check) | {"hypotheses": stated}))
        else:
            errors = terminal.columns(
                [(name, f"{error:.1e}") for name, error in check.errors.items()]
            )
            lines = [
                "Hypotheses",
                *terminal.columns([[each] for each in stated]),
                "",
                "Worst relative errors",
                *errors,
            ]
            self._emit("\n".join([*lines, "", str(check)]))
        raise typer.Exit(0 if check.ok else 1)

    def verify(self, claim: str, labels: list[str], seed: int, format: str | None) -> None:
        if isinstance(given := _claim(claim), Path):
            self._inputs.append(given)
            self._require_new(self._output)
        verdict = self._reduction.verify(given, label=labels, seed=seed)
        self._emit(_json(verdict.to_dict()) if self._wants_json(format) else str(verdict))
        raise typer.Exit(0 if verdict else 1)

    def analyze(
        self,
        settings: list[str],
        tolerance: float,
        seed: int,
        plot: Path | None,
        steps: int | None,
        initial: str | None,
        sequence: str | None,
        format: str | None,
    ) -> None:
        self._require_new(plot)
        as_json = self._wants_json(format)
        picture = plot and choose("kind of picture", plot.suffix.lower(), _PICTURES)
        path: dict[str, Any] = {} if steps is None else {"steps": steps}
        if initial is not None:
            with located("--initial"):
                path["initial"] = [read_number(each) for each in initial.split(",")]
        if sequence is not None:
            names = [name.strip() for name in sequence.split(",")]
            limits.require(steps or 0, limits.TRAJECTORY_NUMBERS // 100, "steps")
            path["environments"] = list(islice(cycle(names), max(steps or 0, len(names))))
        with located(str(self._path)):
            analysis = self._reduction.analyze(values=_values(settings), seed=seed)
            data = analysis.to_dict(tolerance)
            data["trajectory"] = trajectory_data(analysis.trajectory(**path)) if path else None
            figure = analysis.plot(**path) if plot else None
        if plot and picture and figure:
            figure.savefig(stream := io.BytesIO(), format=picture[1:], dpi=150)
            write(plot, stream.getvalue())
        self._emit(_json(data) if as_json else summary_text(data))

    def export(self, language: str) -> None:
        with located(str(self._path)):
            code = self._reduction.export(str(language))
            check = self._passed(self._reduction.crosscheck())
        self._emit(code)
        note(str(check))

    def refuse_without(self, needed: str, **options: Any) -> None:
        for name in (name for name, value in options.items() if value):
            raise SymaggError(f"--{name} goes with {needed}")

    @property
    def _suffix(self) -> str:
        return self._output.suffix.lower() if self._output else ""

    def _wants_json(self, format: str | None) -> bool:
        if self._suffix in (".pdf", ".tex", *_PICTURES):
            raise SymaggError(f"{self._output}: this command writes plain text, not {self._suffix}")
        return format == "json" or (format is None and self._suffix == ".json")

    def _format(self, request: Request) -> str:
        suffix = self._suffix
        typeset = (
            request.standalone
            or request.part != "matrix"
            or request.symbols
            or request.templates
            or request.width
        )
        format = request.format or _FORMATS.get(suffix) or ("latex" if typeset else "text")
        if suffix == ".pdf" and format != "latex":
            raise SymaggError(f"a PDF is made from LaTeX, not from --format {format}")
        if typeset and format in ("text", "json"):
            raise SymaggError(f"these options are for LaTeX or Markdown, not for --format {format}")
        return format

    def _reduced_model(self, request: Request, format: str) -> str | dict[str, Any]:
        reduction = self._reduction
        if format in ("text", "json"):
            write_report = report.text_report if format == "text" else report.data_report
            return write_report(
                self._derivations, reduction._case, request.form, reduction._checker.record
            )
        typeset = (
            partial(reduction.latex, label=request.label)
            if format == "latex"
            else reduction.markdown
        )
        return typeset(
            request.part, form=request.form, standalone=request.standalone, **_styling(request)
        )

    def _one_formula(self, request: Request, format: str) -> str:
        if request.standalone or request.part != "matrix" or format == "json":
            raise SymaggError("--quantity gives one formula, as text, LaTeX or Markdown")
        formula = self._reduction.formula(
            request.quantity or "matrix", form=request.form, by=request.by
        )
        if format == "text":
            return str(formula)
        return (formula.latex if format == "latex" else formula.markdown)(**_styling(request))

    def _passed(self, check: CrossCheck) -> CrossCheck:
        """A formula that failed its check is not printed."""
        if not check.ok:
            note(f"{check} Nothing was written; `symagg check` has the details.")
            raise typer.Exit(1)
        return check

    def _require_new(self, output: Path | None) -> None:
        if output and output.suffix.lower() in (".toml", ".xlsx", ".xls"):
            raise SymaggError(f"{output}: results are not written as {output.suffix} files")
        if (
            output
            and output.exists()
            and any(each.exists() and output.samefile(each) for each in self._inputs)
        ):
            raise SymaggError(f"{output}: is one of the inputs, and would be overwritten")

    def _emit(self, content: str | bytes) -> None:
        if isinstance(content, str):
            content = content.rstrip("\n") + "\n"
        if self._output:
            write(self._output, content)
        else:
            print(content, end="", flush=True)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _claim(given: str) -> str | Path:
    """A file if there is one of that name, or if it looks like the name of one."""
    if given == "-":
        with located("standard input"):
            return decode(sys.stdin.buffer.read(limits.FILE_BYTES + 1), limits.FILE_BYTES)
    looks_like_file = re.fullmatch(r"[^=\[{\n]*\.[A-Za-z]{2,4}", given)
    return Path(given) if looks_like_file or os.path.exists(given) else given  # noqa: PTH110 (Path.exists raises on a long formula)


def _pairs(option: str, texts: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise SymaggError(f"{option} {text}: expected NAME=VALUE")
        if pairs.setdefault(name, value) != value:
            raise SymaggError(f"{option} gives {name} twice")
    return pairs


def _styling(request: Request) -> dict[str, Any]:
    symbols = _pairs("--symbol", request.symbols)
    return {"symbols": symbols, "templates": request.templates, "width": request.width}


def _values(settings: list[str]) -> dict[str, float]:
    values = {}
    for name, text in _pairs("--set", settings).items():
        with located(f"--set {name}"):
            values[name] = read_number(text)
    return values


def _check_data(check: CrossCheck) -> dict[str, Any]:
    errors = {name: min(error, sys.float_info.max) for name, error in check.errors.items()}
    return {
        "ok": check.ok,
        "worst_error": max(errors.values()),
        "tolerance": check.tolerance,
        "points": check.points,
        "errors": errors,
    }


def _json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False)
