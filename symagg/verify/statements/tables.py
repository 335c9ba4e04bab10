"""The statements of a table: a value beside its symbol, or below it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from symagg.verify.document.pieces import Break, Mathematics, Piece, Word
from symagg.verify.document.tokens import Kind, Tokens
from symagg.verify.statements.clauses import as_clause
from symagg.verify.statements.prose import is_symbol, value_tokens
from symagg.verify.statements.statement import Clause

Cell = Sequence[Piece]
_REMARK = re.compile(r"\(([^()]+)\)[;,]?")


class Table:
    """Takes the rows in order, and remembers the symbols that head the columns."""

    def __init__(self) -> None:
        self._heads: dict[int, Tokens] = {}

    def row(self, pieces: Sequence[Piece]) -> Iterator[Piece | Clause]:
        cells: list[list[Piece]] = [[]]
        for piece in pieces:
            if piece is Break.CELL:
                cells.append([])
            else:
                cells[-1].append(piece)
        symbols = {at: found for at, cell in enumerate(cells) if (found := _symbol(cell))}
        values = {at: own for at, cell in enumerate(cells) if (own := _values(cell))}
        if symbols and not values:
            self._heads = symbols if len(symbols) > 1 else self._heads
        owners = {at: max((i for i in symbols if i < at), default=None) for at in values}
        sharing = {owner: len(list(each)) for owner, each in groupby(owners.values())}
        for at, cell in enumerate(cells):
            owner = owners.get(at)
            name = self._heads.get(at) if owner is None else symbols[owner]
            if at not in values or not name:
                yield from cell
                continue
            # Several values of one symbol belong to cases that we do not know.
            unsure = sharing[owner] > 1 if owner is not None else False
            for value, remark in values[at]:
                clause = _assignment(name, value, remark)
                yield replace(clause, tentative=unsure or owner is None)


def _assignment(name: Tokens, value: Tokens, remark: str) -> Clause:
    here = value[0]
    moved = [replace(each, source=here.source, start=here.start, end=here.start) for each in name]
    if remark:
        moved += [here.as_mark("("), replace(here, text=remark, kind=Kind.TEXT), here.as_mark(")")]
    return replace(as_clause([*moved, here.as_mark("="), *value]), inline=True)


def _symbol(cell: Cell) -> Tokens:
    formulas = [each.tokens for each in cell if isinstance(each, Mathematics)]
    if len(formulas) != 1 or not is_symbol(formulas[0]):
        return ()
    words = " ".join(each.text for each in cell if isinstance(each, Word))
    return () if re.search(r"(?i)\b(of|to|in|on|from)$", words) else formulas[0]


def _values(cell: Cell) -> list[tuple[Tokens, str]]:
    """The values that fill a cell, each with the remark in brackets after it."""
    found: list[tuple[Tokens, str]] = []
    for piece in cell:
        if value := value_tokens(piece):
            found.append((value, ""))
        elif found and isinstance(piece, Word) and (remark := _REMARK.fullmatch(piece.text)):
            found[-1] = found[-1][0], remark[1]
        else:
            return []
    return found
