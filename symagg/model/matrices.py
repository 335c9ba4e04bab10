"""Turns a matrix, in any of the forms that users give it, into a square grid of formulas."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from symagg import limits
from symagg.algebra import identity, tree
from symagg.algebra.arithmetic import BALLS, is_defined
from symagg.algebra.grid import Grid
from symagg.algebra.printing import plain
from symagg.algebra.tree import Expr
from symagg.errors import ModelError, choose, counted, listing, located, shorten, unknown
from symagg.files.labels import LabelledMatrix, Labels, aligned, label_key, order_of
from symagg.files.matrixfile import find_matrix
from symagg.files.sheets import MISSING, ZERO, read_sheet
from symagg.model import fields
from symagg.notation import brackets

MENDS = ("transpose", "renormalize")
_SOURCE_KEYS = ("file", "rows", "sheet", "decimal", "labels", *MENDS)
_MOST_RENORMALIZED = Fraction(5, 100)


@dataclass(frozen=True)
class Matrix:
    grid: Grid
    labels: tuple[str, ...] | None = None


class Reader:
    """Reads the formulas of one model, and remembers the names and symbols met in them."""

    def __init__(self, declared: Collection[str] | None, fast_step: str | None) -> None:
        self.declared = declared
        self.fast_step = fast_step
        self.names: dict[str, None] = {}
        self.symbols: dict[str, Any] = {}
        self.files: list[Path] = []
        self.notes: list[str] = []
        self._entries = 0
        self._orders: dict[frozenset[str], Labels] = {}

    def formula(self, value: object, fast: bool = False) -> Expr:
        """`fast` says whether the count of fast steps may appear."""
        if isinstance(value, str) and self._is_missing(value.strip()):
            raise ModelError(f"the value is missing ({value!r}); write 0 if it is zero")
        expr = fields.formula(value, self.symbols)
        for name in tree.names(expr):
            if name == self.fast_step and not fast:
                raise ModelError(f"{name} counts fast steps, so only a fast matrix may use it")
            if name != self.fast_step:
                self._note(name)
        return expr

    def entry(self, value: object, fast: bool = False) -> Expr:
        """A formula that is not plainly negative or undefined."""
        expr = self.formula(value, fast)
        if not isinstance(expr, tree.Name | tree.Number) and not tree.names(expr):
            number = BALLS.evaluate(expr, {})
            if not is_defined(number):
                raise ModelError(f"{shorten(plain(expr))} is undefined")
            if number < 0:
                raise ModelError(f"the entry {shorten(plain(expr))} is negative")
        return expr

    def matrix(self, source: object, mends: Mapping[str, Any], fast: bool = False) -> Matrix:
        """`mends` is the table that holds the matrix, which may ask to transpose or renormalize."""
        options = (
            fields.table(source, _SOURCE_KEYS) if isinstance(source, Mapping) else {"rows": source}
        )
        if isinstance(source, PathLike):
            options = {"file": source}
        if ("file" in options) == ("rows" in options):
            raise ModelError("give either `file` or `rows`")
        if "file" in options:
            matrix = self._from_file(options, fast)
        elif extra := options.keys() & {"sheet", "decimal", "labels"}:
            raise ModelError(f"`{min(extra)}` goes with `file`")
        else:
            given = _rows(options["rows"])
            matrix = Matrix(self._grid(given.cells, fast, given.labels), given.labels)
        grid = matrix.grid
        if fields.flag(options, "transpose") or fields.flag(mends, "transpose"):
            grid = grid.transpose()
        if fields.flag(options, "renormalize") or fields.flag(mends, "renormalize"):
            grid = _renormalized(grid)
        return Matrix(grid, matrix.labels)

    def in_order(self, matrix: Matrix, wanted: Labels | None, what: str) -> Grid:
        """The grid in the order of `wanted`, the names of `what`, if its labels are those.

        Otherwise it is taken as it stands, provided that no other file has another order.
        """
        labels = matrix.labels
        if labels is None:
            return matrix.grid
        if wanted and (order := order_of(labels, wanted)):
            return matrix.grid.select(order, order)
        first = self._orders.setdefault(frozenset(map(label_key, labels)), labels)
        if list(map(label_key, first)) != list(map(label_key, labels)):
            raise ModelError(
                f"this and an earlier matrix list the same labels in different orders "
                f"({listing(first)}); name {what} as the labels do, and each is read "
                "in the order of those names"
            )
        if wanted:
            self.notes.append(
                f"the labels {listing(labels, 3)} are not the names of {what}, so they are taken "
                f"to stand for {listing(wanted, 3)} in that order"
            )
        return matrix.grid

    def _from_file(self, options: dict[str, Any], fast: bool) -> Matrix:
        file = options["file"]
        path = Path(file if isinstance(file, PathLike) else fields.text(file))
        sheet = fields.name(options["sheet"]) if "sheet" in options else None
        mark = choose("decimal mark", options["decimal"], ".,") if "decimal" in options else None
        labelled = fields.flag(options, "labels") if "labels" in options else None
        content = read_sheet(path, sheet, mark)
        self.files.append(path)
        with located(str(path) + (f", sheet {sheet}" if sheet else "")):
            found = find_matrix(content, self.declared or (), labelled)
            return Matrix(self._grid(found.cells, fast, found.labels), found.labels)

    def _grid(
        self, rows: list[list[Any]], fast: bool, labels: tuple[str, ...] | None = None
    ) -> Grid:
        size, cells = len(rows), {}
        places = self._filled_places(rows)
        if fast and len(places) == size * size:
            limits.require_full_block(size)
        for i, j in places:
            place = f"row {i + 1}, column {j + 1}"
            with located(place + (f" ({labels[i]}, {labels[j]})" if labels else "")):
                cells[i, j] = self.entry(rows[i][j], fast)
        return Grid.of(size, size, cells.items())

    def _filled_places(self, rows: list[list[Any]]) -> list[tuple[int, int]]:
        """Counted before any cell is parsed, so that too large a matrix is refused at once."""
        size, places = len(rows), []
        limits.require(size, limits.STATES, "states")
        for i, row in enumerate(rows):
            if len(row) != size:
                raise ModelError(
                    f"not square: it has {counted(size, 'row')}, "
                    f"and row {i + 1} has {counted(len(row), 'cell')}"
                )
            places += [(i, j) for j, cell in enumerate(row) if not _is_zero(cell)]
            limits.require(
                self._entries + len(places), limits.MATRIX_ENTRIES, "entries that are not 0"
            )
        self._entries += len(places)
        return places

    def _is_missing(self, text: str) -> bool:
        return text in MISSING and text not in (self.declared or ())

    def _note(self, name: str) -> None:
        if name in self.names:
            return
        if (
            not name.isidentifier()
            and name not in self.symbols
            and name not in (self.declared or ())
        ):
            message = f"{name!r} is not a name"
            if name.endswith(")"):
                message += "; write a product with *, and list what changes under `varying`"
            raise ModelError(message)
        if self.declared is not None and name not in self.declared:
            raise ModelError(unknown("name", name, self.declared))
        self.names[name] = None


def _is_zero(cell: object) -> bool:
    if type(cell) is str:
        return bool(ZERO.fullmatch(cell))
    return type(cell) in (int, float, Decimal) and not cell


def _rows(source: Any) -> LabelledMatrix:
    if isinstance(source, str):
        if re.fullmatch(r"[^\[;,]*\.(csv|tsv|txt|xlsx)", source, re.IGNORECASE):
            raise ModelError(f'a matrix in a file is written {{ file = "{shorten(source)}" }}')
        return LabelledMatrix(brackets.text_rows(source), None)
    if hasattr(source, "columns") and hasattr(source, "to_numpy"):  # a data frame
        cells = _plain_rows(source.to_numpy())
        if any(len(row) != len(cells) for row in cells):
            return LabelledMatrix(cells, None)
        sides = (getattr(source, "index", ()), source.columns)
        return aligned(cells, *(tuple(map(str, side)) or None for side in sides))
    return LabelledMatrix(_plain_rows(source), None)


def _plain_rows(source: Any) -> list[list[Any]]:
    if hasattr(source, "shape") and source.shape:
        limits.require(max(source.shape), limits.STATES, "states")
    if hasattr(source, "toarray"):
        source = source.toarray()
    if hasattr(source, "dtype") and source.dtype.kind == "f" and source.dtype.itemsize < 8:
        source = source.astype(str)  # a single 0.1 is not the double 0.1
    rows = source.tolist() if hasattr(source, "tolist") else source
    if not isinstance(rows, list | tuple) or not rows:
        raise ModelError(f"expected a matrix with rows, not {fields.describe(source)}")
    with located("a matrix is a list of rows"):
        return [fields.sequence(row) for row in rows]


def _renormalized(grid: Grid) -> Grid:
    """Each column divided by its sum, exactly."""
    cells = {}
    for j, column in enumerate(grid.by_column()):
        total = identity.constant(tree.add(column.values()), {})
        if total is None or abs(total - 1) > _MOST_RENORMALIZED:
            shown = plain(identity.tidy(tree.add(column.values())))
            raise ModelError(
                f"column {j + 1} sums to {shorten(shown)}; renormalize mends at most 5%"
            )
        for i, cell in column.items():
            value = tree.literal(cell)
            scaled = (
                tree.divide(cell, tree.decimal(total))
                if value is None
                else tree.decimal(value / total)
            )
            cells[i, j] = scaled
    return Grid.of(*grid.shape, cells.items())
