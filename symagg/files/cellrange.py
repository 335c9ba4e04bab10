"""A rectangle of cells, named as a spreadsheet names it."""

import re
from dataclasses import dataclass
from functools import reduce
from string import ascii_uppercase

from symagg.errors import ReadError, shorten

_CELL = r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})"


@dataclass(frozen=True)
class CellRange:
    """Counted from 0. `bottom` and `right` are the first row and column beyond it."""

    top: int
    left: int
    bottom: int
    right: int

    @staticmethod
    def parse(text: str) -> "CellRange":
        found = re.fullmatch(rf"{_CELL}(?::{_CELL})?", text.replace(" ", "").upper())
        if not found:
            advice = "; the sheet has an option of its own" if "!" in text else ""
            raise ReadError(f'{shorten(text)!r} is not a range of cells such as "B2:E5"{advice}')
        left, right = sorted(_column_number(each or found[1]) for each in (found[1], found[3]))
        top, bottom = sorted(int(each or found[2]) for each in (found[2], found[4]))
        return CellRange(top - 1, left - 1, bottom, right)

    def holds(self, row: int, column: int) -> bool:
        return self.top <= row < self.bottom and self.left <= column < self.right


def _column_number(letters: str) -> int:
    return reduce(
        lambda number, letter: 26 * number + ascii_uppercase.index(letter) + 1, letters, 0
    )
