"""What all commands share. Results go to standard output, and notes to standard error."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import symagg
from symagg import progress
from symagg.errors import SymaggError, located
from symagg.output import write

if TYPE_CHECKING:
    from symagg import CrossCheck, Formula, Reduction

PICTURES = (".png", ".pdf", ".svg")


class Job:
    """One model, reduced as the options say, and the place for the result."""

    def __init__(
        self,
        path: Path,
        output: Path | None,
        basis: str = "cyclic",
        survival: str | None = None,
        *,
        needs_reduction: bool = True,
        order: int = 0,
        **case: Any,
    ) -> None:
        """Unless it `needs_reduction`, the model's own values need not allow one."""
        from symagg.api.reduction import aggregate, aggregate_at_any_values

        with progress.task("reading the model"):
            model = symagg.load(path)
        for each in model.notes:
            note(f"note: {path}: {each}")
        if (k := case.get("k")) is not None and float(k).is_integer():
            case["k"] = int(k)
        self.path = path
        self.output = None if output == Path("-") else output
        self._inputs = [path, *model._spec.files]
        self.require_writable(self.output)
        with located(str(path)):
            variant = model.with_survival(survival) if survival else model
            reduce = aggregate if needs_reduction else aggregate_at_any_values
            self.reduction = reduce(variant, basis=str(basis), order=order).at(**case)

    @property
    def suffix(self) -> str:
        """Of the output file, which chooses the format unless an option does."""
        return self.output.suffix.lower() if self.output else ""

    def wants_json(self, format: str | None) -> bool:
        """For the commands that write either plain text or JSON."""
        if self.suffix in (".tex", *PICTURES):
            raise SymaggError(f"{self.output}: this command writes plain text, not {self.suffix}")
        return format == "json" or (format is None and self.suffix == ".json")

    def add_input(self, path: Path) -> None:
        """Another file that is read, and so must not be overwritten."""
        self._inputs.append(path)
        self.require_writable(self.output)

    def require_writable(self, output: Path | None) -> None:
        if output is None:
            return
        if output.suffix.lower() in (".toml", ".xlsx", ".xls"):
            raise SymaggError(f"{output}: results are not written as {output.suffix} files")
        if output.exists() and any(output.samefile(each) for each in self._inputs if each.exists()):
            raise SymaggError(f"{output}: is one of the inputs, and would be overwritten")

    def passed_crosscheck(self, of: "Reduction | Formula") -> "CrossCheck":
        """Stop unless it passes, since a formula that failed its check is not printed."""
        check = of.crosscheck()
        if not check.ok:
            note(f"{check} Nothing was written; `symagg check` has the details.")
            raise typer.Exit(1)
        return check

    def note_warnings(self, values: dict[str, float]) -> None:
        """For the commands whose output has no place for them."""
        from symagg.render.hypotheses import warnings

        for each in warnings(self.reduction._derivations, self.reduction._case, values):
            note(f"warning: {each}")

    def emit(self, content: str | bytes) -> None:
        if isinstance(content, str):
            content = content.rstrip("\n") + "\n"
        with progress.paused():
            if self.output:
                write(self.output, content)
            else:
                print(content, end="", flush=True)

    def emit_json(self, data: dict[str, Any]) -> None:
        self.emit(json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False))


def note(text: str) -> None:
    from symagg.render.escape import printable

    with progress.paused():
        print(printable(text), file=sys.stderr)


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    """The names and values of an option that is given as NAME=VALUE, any number of times."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise SymaggError(f"{option} {text}: expected NAME=VALUE")
        if pairs.setdefault(name, value) != value:
            raise SymaggError(f"{option} gives {name} twice")
    return pairs


def set_values(settings: list[str] | None) -> dict[str, float]:
    """The numbers that `--set` gives."""
    from symagg.files.table import read_number

    values = {}
    for name, text in assignments("--set", settings).items():
        with located(f"--set {name}"):
            values[name] = read_number(text)
    return values
