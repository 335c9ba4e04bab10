"""The choices that govern one piece of LaTeX or Markdown."""

from dataclasses import dataclass

from symagg.algebra.grid import Grid
from symagg.derive.steps import Steps
from symagg.errors import SymaggError
from symagg.model import fields
from symagg.render import forms, prose, widths
from symagg.render.escape import latex_text, markdown_text
from symagg.render.layout import Layout
from symagg.render.symbols import Notation
from symagg.render.written import Written

_NARROWEST = 150


@dataclass(frozen=True)
class Style:
    notation: Notation
    format: str = "latex"
    form: str = "auto"
    width: float = widths.PAGE
    label: str = "symagg"

    def __post_init__(self) -> None:
        if not isinstance(self.width, int | float) or not self.width >= _NARROWEST:
            raise SymaggError(
                f"the width is a number of points from {_NARROWEST}, not {self.width!r}"
            )
        fields.text(self.label)

    def text(self, text: str) -> str:
        return latex_text(text) if self.format == "latex" else markdown_text(text)

    def prose(self, sentence: str) -> str:
        """A sentence of ours, with the symbols that are marked in it set as mathematics."""
        first, *rest = prose.MARKED.split(sentence)
        parts = [self._spaced(first)]
        for kind, name, words in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            symbols = (
                self.notation.parameters if prose.is_parameter(kind) else self.notation.letters
            )
            parts += [f"${symbols[name]}$", self._spaced(words)]
        return "".join(parts)

    def _spaced(self, words: str) -> str:
        """Escaped, with the spaces kept that part it from the symbols on either side."""
        if words.isspace():
            return " "
        before = " " if words.startswith(" ") else ""
        after = " " if words.endswith(" ") else ""
        return before + self.text(words) + after

    def layout(self, steps: Steps, written: Written | None = None) -> Layout:
        return Layout(self.notation, steps, written, self.width)

    def write(self, steps: Steps, grid: Grid, form: str | None = None) -> Written:
        def fits(written: Written) -> bool:
            return all(map(self.layout(steps, written).fits_on_a_line, written.grid.cells.values()))

        return forms.write(steps, grid, form or self.form, fits)
