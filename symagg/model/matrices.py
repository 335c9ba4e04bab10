"""Turns a matrix, in any of the forms that users give it, into a square grid of formulas."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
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
from symagg.errors import ModelError, choose, located, shorten, unknown
from symagg.model import fields
from symagg.read import brackets
from symagg.read.matrixfile import find_matrix, order_of
from symagg.read.sheets import MISSING, read_sheet

MENDS = ("transpose", "renormalize")
_SOURCE_KEYS = ("file", "rows", "sheet", "decimal", "labels", *MENDS)
_MOST_RENORMALIZED = Fraction(5, 100)


@dataclass(frozen=True)
class Matrix:
    grid: Grid
    labels: tuple[str, ...] | None = None

    def in_order(self, wanted: tuple[str, ...]) -> Grid | None:
        """The grid with its states in the order of `wanted`, if its labels are those."""
        order = order_of(self.labels, wanted) if self.labels else None
        return None if order is None else self.grid.select(order, order)


class Reader:
    """Reads the formulas of one model, and remembers the names and symbols met in them."""

    def __init__(self, declared: Collection[str] | None, fast_step: str | None) -> None:
        self.declared = declared
        self.fast_step = fast_step
        self.names: dict[str, None] = {}
        self.symbols: dict[str, Any] = {}
        self.files: list[Path] = []
        self._entries = 0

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
        if ("file" in options) == ("rows" in options):
            raise ModelError("give either `file` or `rows`")
        if "file" in options:
            matrix = self._from_file(options, fast)
        elif extra := options.keys() & {"sheet", "decimal", "labels"}:
            raise ModelError(f"`{min(extra)}` goes with `file`")
        else:
            matrix = Matrix(self._grid(_rows(options["rows"]), fast))
        grid = matrix.grid
        if fields.flag(options, "transpose") or fields.flag(mends, "transpose"):
            grid = grid.transpose()
        if fields.flag(options, "renormalize") or fields.flag(mends, "renormalize"):
            grid = _renormalized(grid)
        return Matrix(grid, matrix.labels)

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
        limits.require(size, limits.STATES, "states")
        for i, row in enumerate(rows):
            if len(row) != size:
                raise ModelError(
                    f"not square: it has {size} rows, and row {i + 1} has {len(row)} entries"
                )
            for j, cell in enumerate(row):
                if type(cell) in (int, float, str) and cell in (0, "0"):
                    continue
                self._entries += 1
                limits.require(self._entries, limits.MATRIX_ENTRIES, "entries that are not 0")
                place = f"row {i + 1}, column {j + 1}"
                with located(place + (f" ({labels[i]}, {labels[j]})" if labels else "")):
                    cells[i, j] = self.entry(cell, fast)
        return Grid.of(size, size, cells.items())

    def _is_missing(self, text: str) -> bool:
        return text.casefold() in MISSING and text not in (self.declared or ())

    def _note(self, name: str) -> None:
        if name in self.names:
            return
        if (
            not name.isidentifier()
            and name not in self.symbols
            and name not in (self.declared or ())
        ):
            advice = "; write a product with *, and list what changes under `varying`"
            raise ModelError(f"{name!r} is not a name" + advice * bool(re.search(r"\)$", name)))
        if self.declared is not None and name not in self.declared:
            raise ModelError(unknown("name", name, self.declared))
        self.names[name] = None


def _rows(source: Any) -> list[list[Any]]:
    if isinstance(source, str):
        return brackets.text_rows(source)
    if hasattr(source, "columns") and hasattr(source, "to_numpy"):
        if list(source.columns) != list(source.index) and set(source.columns) == set(source.index):
            raise ModelError("the rows and the columns have the same labels in different orders")
        source = source.to_numpy()
    if hasattr(source, "shape") and source.shape:
        limits.require(max(source.shape), limits.STATES, "states")
    if hasattr(source, "toarray"):
        source = source.toarray()
    if hasattr(source, "dtype") and source.dtype.kind == "f" and source.dtype.itemsize < 8:
        source = source.astype(str)  # a single 0.1 is not the double 0.1
    rows = source.tolist() if hasattr(source, "tolist") else source
    if not isinstance(rows, list | tuple) or not rows:
        raise ModelError(f"expected a matrix, not {fields.describe(source)} with no rows")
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
