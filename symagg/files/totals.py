"""Recognizes the totals in the margins of a table, checks them, and leaves them out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product
from typing import Any

from symagg.errors import ReadError, listing
from symagg.files.crosstab import Crosstab
from symagg.files.labels import Labels, is_total, place_key
from symagg.files.numerals import DASHES, value_of

_MOST_ROUNDING = Decimal("0.005")  # of a total of counts


def without_totals(table: Crosstab, counts: bool) -> Crosstab:
    """A total is known by its label. Among `counts`, or as a spare line, its numbers are enough."""
    height, width = len(table.cells), len(table.cells[0])
    numbered = [tuple(str(i + 1) for i in range(size)) for size in (height, width)]
    rows = table.rows or table.columns or numbered[0]
    columns = table.columns or table.rows or numbered[1]
    by_numbers = counts or height != width
    if not by_numbers and not any(map(is_total, rows + columns)):
        return table
    margins = _Margins(table.cells, rows, columns, by_numbers)
    if counts and not margins.labels:
        margins.find_the_whole()
    if not margins.labels:
        return table
    kept_rows, kept_columns = margins.kept()
    if not kept_rows or not kept_columns:
        raise ReadError("has totals, and nothing else")
    # What is still not square is refused for its spare line, which the totals need not include.
    notes = [margins.check()] if len(kept_rows) == len(kept_columns) else []
    cells = [[table.cells[i][j] for j in kept_columns] for i in kept_rows]
    if counts and margins.exact:  # the totals show that the blanks are zeros
        cells = [["-" if cell == "" else cell for cell in row] for row in cells]
    return replace(
        table,
        cells=cells,
        rows=table.rows and tuple(rows[i] for i in kept_rows),
        columns=table.columns and tuple(columns[j] for j in kept_columns),
        notes=(*table.notes, *notes),
    )


@dataclass(frozen=True)
class _Sum:
    """A total as the table gives it, beside the cells that it adds up."""

    place: str
    given: Decimal
    terms: list[Decimal]
    complete: bool  # whether every cell is a number

    @property
    def found(self) -> Decimal:
        return sum(self.terms, Decimal(0))

    @property
    def is_exact(self) -> bool:
        return abs(self.given - self.found) <= abs(self.given) / 10**13

    @property
    def is_possible(self) -> bool:
        """Each number may have been rounded on its own: at its last place, or to 5, 10 or 100."""
        numbers = [self.given, *self.terms]
        unit = min(Decimal(10) ** int(each.as_tuple().exponent) for each in numbers)
        allowed = unit * len(numbers) / 2
        if unit >= 1:
            unit = Decimal(
                next(n for n in (1000, 100, 10, 5, 1) if all(int(x) % n == 0 for x in numbers))
            )
            allowed = min(unit * len(numbers) / 2, self.given * _MOST_ROUNDING)
        excess = self.found - self.given
        return self.is_exact or (abs(excess) if self.complete else excess) <= allowed


class _Margins:
    def __init__(
        self, cells: list[list[Any]], rows: Labels, columns: Labels, by_numbers: bool
    ) -> None:
        self._cells, self._rows, self._columns = cells, rows, columns
        self._row_keys, self._column_keys = (list(map(place_key, each)) for each in (rows, columns))
        shared = set(self._row_keys) & set(self._column_keys)
        column_of = {key: j for j, key in enumerate(self._column_keys)}
        self._diagonal = {
            (i, column_of[key])
            for i, key in enumerate(self._row_keys)
            if key in shared and not is_total(key)
        }
        self._suppressed = all(value_of(cells[i][j]) is None for i, j in self._diagonal)
        self.exact = False
        self._total_rows = {i for i, label in enumerate(rows) if is_total(label)}
        self._total_columns = {j for j, label in enumerate(columns) if is_total(label)}
        if by_numbers and len(self._diagonal) > 1:
            down, across = ({place[side] for place in self._diagonal} for side in (0, 1))
            self._total_rows |= {
                i for i in set(range(len(rows))) - down if _add_up(self._row(i, down, across))
            }
            self._total_columns |= {
                j
                for j in set(range(len(columns))) - across
                if _add_up(self._column(j, down, across))
            }

    @property
    def labels(self) -> list[str]:
        found = [self._rows[i] for i in sorted(self._total_rows)]
        return list(dict.fromkeys(found + [self._columns[j] for j in sorted(self._total_columns)]))

    def kept(self) -> tuple[list[int], list[int]]:
        return (
            [i for i in range(len(self._rows)) if i not in self._total_rows],
            [j for j in range(len(self._columns)) if j not in self._total_columns],
        )

    def find_the_whole(self) -> None:
        """A country may stand before or after its regions, under its own name."""
        ends = (min(self._diagonal), max(self._diagonal)) if len(self._diagonal) > 2 else ()
        for i, j in ends:
            down, across = ({p[side] for p in self._diagonal - {(i, j)}} for side in (0, 1))
            sums = self._row(i, down, across) + self._column(j, down, across)
            if _add_up_roughly(sums + self._row(i, down, {j})):
                self._total_rows, self._total_columns = {i}, {j}

    def check(self) -> str:
        """A note on what was left out, if the totals are those of the cells."""
        down, across = map(set, self.kept())
        sums = []
        for line, places in ((self._row, self._total_rows), (self._column, self._total_columns)):
            for place in sorted(places):
                everyone = line(place, down, across)
                movers = line(place, down, across, movers_only=True)
                fits = all(each.is_possible for each in movers) and not _add_up(everyone)
                sums += movers if fits else everyone
        self.exact = bool(sums) and all(each.is_exact for each in sums)
        for each in sums + self._grand_total(down, across):
            if not each.is_possible:
                raise ReadError(
                    f"the total at {each.place} is {each.given:f}, but its cells sum to "
                    f"{each.found:f}; mend the table, or leave the totals out with `range`"
                )
        note = f"the totals ({listing(filter(None, self.labels)) or 'unlabelled'}) are left out"
        if rounded := [each for each in sums if each.complete and not each.is_exact]:
            first = rounded[0]
            return (
                f"{note}; they agree with the cells only up to rounding "
                f"({first.given:f} for {first.found:f} at {first.place})"
            )
        if not self.exact:
            return f"{note}; they could be checked only as far as the cells are numbers"
        return f"{note}; they agree with the cells"

    def _grand_total(self, down: set[int], across: set[int]) -> list[_Sum]:
        """Nothing, if it is the sum of the cells, of the row of totals or of the column."""
        if len(self._total_rows) != 1 or len(self._total_columns) != 1:
            return []
        (i,), (j,) = self._total_rows, self._total_columns
        whole = self._sum((i, j), list(product(down, across)), movers_only=False)
        ways = [*filter(None, [whole]), *self._row(i, down, {j}), *self._column(j, {i}, across)]
        ways = [each for each in ways if each.complete] or ways
        return [] if any(each.is_possible for each in ways) else ways

    def _row(
        self, i: int, down: set[int], across: set[int], movers_only: bool = False
    ) -> list[_Sum]:
        found = (self._sum((i, j), [(k, j) for k in down], movers_only) for j in sorted(across))
        return list(filter(None, found))

    def _column(
        self, j: int, down: set[int], across: set[int], movers_only: bool = False
    ) -> list[_Sum]:
        found = (self._sum((i, j), [(i, k) for k in across], movers_only) for i in sorted(down))
        return list(filter(None, found))

    def _sum(
        self, at: tuple[int, int], places: list[tuple[int, int]], movers_only: bool
    ) -> _Sum | None:
        given = value_of(self._cells[at[0]][at[1]])
        if given is None:
            return None
        values = [self._value(*p) for p in places if not (movers_only and p in self._diagonal)]
        terms = [value for value in values if value is not None]
        place = f"({self._rows[at[0]]}, {self._columns[at[1]]})"
        return _Sum(place, given, terms, len(terms) == len(values))

    def _value(self, i: int, j: int) -> Decimal | None:
        cell = self._cells[i][j]
        if self._suppressed and (i, j) in self._diagonal:
            return None
        return Decimal(0) if isinstance(cell, str) and cell in DASHES else value_of(cell)


def _add_up(sums: Sequence[_Sum]) -> bool:
    """Whether these numbers are totals, by no other sign than that they add up."""
    return len(sums) > 1 and all(each.is_exact for each in sums)


def _add_up_roughly(sums: Sequence[_Sum]) -> bool:
    return len(sums) > 3 and all(
        each.given > 1 and replace(each, complete=True).is_possible for each in sums
    )
