"""Lays formulas out for a page: matrices that fit, lists of entries for those that do not."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import groupby

from symagg.algebra import tree
from symagg.algebra.grid import Grid, Index
from symagg.algebra.tree import Expr, Name
from symagg.derive.steps import Steps
from symagg.plain_data import View
from symagg.render import widths
from symagg.render.latex import Box, LatexPrinter, symbol
from symagg.render.symbols import Notation
from symagg.render.written import Written

_ROWS_IN_A_DISPLAY = 30  # TeX holds a whole display in memory
_COLUMN_GAP = 10.0
_MATRIX_BRACKETS = 30.0
_NUMBER_ROOM = 32.0  # for an equation's number
_MOST_MATRIX_ROWS = 20
_SHORTEST_RUN = 6


@dataclass(frozen=True)
class Equation(View):
    shown = ("left", "lines", "label", "width")

    left: str
    lines: list[str]
    label: str = ""
    width: float = 0.0


Display = list[list[Equation]]  # rows of equations that stand side by side


@dataclass(frozen=True)
class MatrixLayout(View):
    """`rows` is empty if not even the names of the entries fit."""

    shown = ("name", "shape", "rows", "gap", "entries", "has_zeros", "width")

    name: str
    shape: Index
    rows: list[list[str]]
    gap: str = ""  # the extra space between rows
    entries: list[Display] = field(default_factory=list)
    has_zeros: bool = False
    width: float = math.inf


@dataclass(frozen=True)
class Where(View):
    """What a formula's names mean."""

    shown = ("definitions", "roots")

    definitions: list[Display]
    roots: list[tuple[str, list[Display]]]


class Layout:
    def __init__(
        self, notation: Notation, steps: Steps, written: Written | None, width: float
    ) -> None:
        self.latex = LatexPrinter(notation.labels(steps, written.definitions if written else None))
        self._width = width

    def displays(
        self, pairs: Iterable[tuple[Box, Expr]], labels: Iterable[str] = ()
    ) -> list[Display]:
        """Equations aligned at their = signs. With `labels` they are numbered, one a row."""
        items, tags = list(pairs), list(labels)
        if tags:
            return self.side_by_side(self._broken(items, tags), most=1)
        return [d for run in self._runs(items) for d in self.side_by_side(self._broken(run, []), 4)]

    def side_by_side(self, equations: list[Equation], most: int) -> list[Display]:
        """As many equations to a row as there is room for, up to `most`."""
        widest = max((equation.width for equation in equations), default=0) + 2 * _COLUMN_GAP
        columns = max(1, min(int(self._width // widest), most))
        if columns == 3 and len(equations) % 3 and len(equations) % 2 == 0:
            columns = 2
        rows = [equations[start : start + columns] for start in range(0, len(equations), columns)]
        return [
            rows[start : start + _ROWS_IN_A_DISPLAY]
            for start in range(0, len(rows), _ROWS_IN_A_DISPLAY)
        ]

    def equations(self, pairs: Iterable[tuple[Expr, Expr]]) -> list[Display]:
        """Equations whose left side is a formula too."""
        boxed = [(self.latex.box(left), left, right) for left, right in pairs]
        room = self._width - 50
        if all(box.width < room and self.latex.box(right).width < 30 for box, _, right in boxed):
            return self.displays((box, right) for box, _, right in boxed)
        turned = []
        for _, left, right in boxed:  # only a right side can be broken
            left, right = sorted((left, right), key=lambda side: self.latex.box(side).width)
            if self.latex.box(left).width > self._width / 2:
                left, right = tree.ZERO, tree.subtract(left, right)
            turned.append((self.latex.box(left), right))
        return self.displays(turned)

    def matrix(self, name: str, grid: Grid, entry: Callable[[int, int], str]) -> MatrixLayout:
        """`entry` gives the symbol of the entry in a row and column, counted from 1."""
        if grid.shape == (1, 1):
            return MatrixLayout(
                name, grid.shape, [], entries=self.displays([(symbol(name), grid[0, 0])])
            )
        cells = {at: self.latex.box(cell) for at, cell in grid.cells.items()}
        if self._fits(name, grid, cells):
            return _matrix(name, grid, cells)
        names = {(i, j): symbol(entry(i + 1, j + 1)) for i, j in grid.cells}
        plain = {at for at, cell in grid.cells.items() if isinstance(cell, Name | tree.Number)}
        outline = {at: cells[at] if at in plain else names[at] for at in cells}
        if self._fits(name, grid, outline):
            listed = ((names[at], cell) for at, cell in grid.cells.items() if at not in plain)
            return _matrix(name, grid, outline, self.displays(listed))
        entries = self.displays((names[at], cell) for at, cell in grid.cells.items())
        return MatrixLayout(
            name, grid.shape, [], "", entries, len(cells) < grid.rows * grid.columns
        )

    def where(self, written: Written, skip: Iterable[str] = ()) -> Where:
        skipped = set(skip)
        pairs = [
            (self.latex.box(Name(n)), f) for n, f in written.formulas.items() if n not in skipped
        ]
        roots = [
            (self.latex.box(Name(name)).latex, self.equations([(formula, tree.ZERO)]))
            for name, formula in written.roots.items()
            if name not in skipped
        ]
        return Where(self.displays(pairs), roots)

    def fits_on_a_line(self, expr: Expr) -> bool:
        return self.latex.box(expr).width <= self._width - 55

    def _runs(self, items: list[tuple[Box, Expr]]) -> list[list[tuple[Box, Expr]]]:
        """Long stretches of short equations are set apart, so that they can stand in columns."""

        def is_short(item: tuple[Box, Expr]) -> bool:
            return item[0].width + self.latex.box(item[1]).width < self._width / 2 - 45

        runs: list[list[tuple[Box, Expr]]] = []
        apart = True
        for short, group in groupby(items, is_short):
            run = list(group)
            alone = short and len(run) >= _SHORTEST_RUN
            if alone or apart:
                runs.append([])
            runs[-1] += run
            apart = alone
        return runs

    def _broken(self, items: list[tuple[Box, Expr]], labels: list[str]) -> list[Equation]:
        left = max((box.width for box, _ in items), default=0) + widths.EQUALS
        room = self._width - left - 4
        if labels:
            room -= _NUMBER_ROOM
        equations = []
        for (box, expr), label in zip(items, labels or [""] * len(items), strict=True):
            lines = self.latex.lines(expr, room)
            width = left + lines[0].width if len(lines) == 1 else self._width
            equations.append(Equation(box.latex, [line.latex for line in lines], label, width))
        return equations

    def _fits(self, name: str, grid: Grid, cells: dict[Index, Box]) -> bool:
        return _matrix_width(name, grid, cells) <= self._width and grid.rows <= _MOST_MATRIX_ROWS


def _matrix_width(name: str, grid: Grid, cells: dict[Index, Box]) -> float:
    columns = [widths.DIGIT] * grid.columns
    for (_, j), box in cells.items():
        columns[j] = max(columns[j], box.width)
    frame = widths.symbol_width(name) + widths.EQUALS + _MATRIX_BRACKETS
    return frame + sum(columns) + _COLUMN_GAP * (grid.columns - 1)


def _matrix(
    name: str, grid: Grid, cells: dict[Index, Box], entries: list[Display] | None = None
) -> MatrixLayout:
    def cell(i: int, j: int) -> str:
        return cells[i, j].latex.replace(r"\frac", r"\dfrac", 1) if (i, j) in cells else "0"

    rows = [[cell(i, j) for j in range(grid.columns)] for i in range(grid.rows)]
    gap = ""
    if any(box.tall for box in cells.values()):
        gap = "2.5ex"
    elif any("^" in box.latex for box in cells.values()):
        gap = "0.5ex"
    width = math.inf if entries else _matrix_width(name, grid, cells)
    return MatrixLayout(name, grid.shape, rows, gap, entries or [], width=width)
