"""Finds the square matrix in a sheet, and tells its labels from its cells."""

import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass

from symagg import limits
from symagg.errors import ReadError, SymaggError, listing, located
from symagg.read import expression
from symagg.read.sheets import Row, Sheet
from symagg.read.text import plain_typography

_NUMBER = re.compile(rf"[-+]?{expression.NUMBER}")


@dataclass(frozen=True)
class LabelledMatrix:
    """Rows and columns are in the same order, which is that of `labels` if there are any."""

    cells: list[list[str]]
    labels: tuple[str, ...] | None


def find_matrix(sheet: Sheet, declared: Container[str], labelled: bool | None) -> LabelledMatrix:
    """`declared` holds the model's parameters. `labelled` settles what the shape cannot."""
    rows = _table(sheet)
    header, labelled_rows = _layout([cells for _, cells in rows], declared, labelled)
    width = len(rows) - header
    columns = rows[0][1][-width:] if header else None
    body = rows[header:]
    for line, cells in body:
        if len(cells) != width + labelled_rows:
            raise ReadError(f"line {line} has {len(cells)} cells, not {width + labelled_rows}")
    names = [cells[0] for _, cells in body] if labelled_rows else None
    matrix = []
    for line, cells in body:
        with located(f"line {line}"):
            matrix.append([sheet.with_point(cell) for cell in cells[labelled_rows:]])
    return _aligned(matrix, names, columns)


def order_of(labels: tuple[str, ...], wanted: tuple[str, ...]) -> list[int] | None:
    """Where each of `wanted` stands in `labels`, or None if the two share no label."""
    places = {label_key(label): i for i, label in enumerate(labels)}
    keys = [label_key(label) for label in wanted]
    if not places.keys() & keys:
        return None
    if sorted(keys) != sorted(places):
        odd = [each for each in (*labels, *wanted) if label_key(each) in places.keys() ^ keys]
        raise ReadError(f"the labels match only in part: {listing(map(repr, odd))}")
    return [places[key] for key in keys]


def label_key(label: str) -> str:
    """Case, punctuation and the X that R puts before a digit do not tell labels apart."""
    return " ".join(re.findall(r"\w+|[<>]", re.sub(r"^X(?=\d)", "", label).casefold())) or label


def _table(sheet: Sheet) -> list[Row]:
    """The rows without titles, notes and empty columns."""
    rows = []
    for row in sheet.rows:
        rows.append(row)
        limits.require(len(rows), 2 * limits.STATES, "rows")
    if not rows:
        raise ReadError("is empty")
    usual = Counter(sum(map(bool, cells)) for _, cells in rows[::-1]).most_common(1)[0][0]
    usual = max(usual, min(sum(map(bool, cells)) for _, cells in rows[-2:]))
    while len(rows) > 1 and _is_prose(rows[0][1], usual, len(rows)):
        rows.pop(0)
    while len(rows) > 1 and _is_prose(rows[-1][1], usual, len(rows)):
        rows.pop()
    used = {i for _, cells in rows for i, cell in enumerate(cells) if cell}
    return [(line, cells[min(used) : max(used) + 1]) for line, cells in rows]


def _is_prose(cells: list[str], usual: int, height: int) -> bool:
    filled = [cell for cell in cells if cell]
    if all(map(_is_number, filled)):
        return False
    if len(filled) == 1 and usual > 1:
        return not (usual == height == 2 and cells[-1] and not cells[0])
    # A title with commas or spaces in it has several cells, but not as many as a row.
    words = sum(not _is_number(cell) for cell in filled)
    return len(filled) not in (usual, usual - 1) and 2 * words > len(filled)


def _layout(
    rows: list[list[str]], declared: Container[str], labelled: bool | None
) -> tuple[bool, bool]:
    """Whether there is a header, and whether the rows begin with labels."""
    if labelled is False:
        return False, False
    height, width = len(rows), len(rows[-1])
    top, side = rows[0], [row[0] for row in rows]

    def are_labels(cells: list[str]) -> bool:
        return bool(labelled) or _are_labels(cells, declared)

    if height == width > 1 and (len(top) == width - 1 or not top[0]):
        if are_labels(top[1 - width :]) or are_labels(side[1:]):
            return True, True
    elif height == width > 1:
        return (True, True) if labelled or _has_named_corner(rows, declared) else (False, False)
    elif height == width + 1 and len(top) == width and are_labels(top):
        return True, False
    elif height == width - 1 and are_labels(side):
        return False, True
    if height != width:
        raise ReadError(f"is not a square matrix: it has {height} rows, the last of {width} cells")
    return False, False


def _has_named_corner(rows: list[list[str]], declared: Container[str]) -> bool:
    """A square of words may be a labelled matrix, or one whose cells are parameters."""
    top, side = rows[0][1:], [row[0] for row in rows[1:]]
    if not (_are_labels(top, declared) and _are_labels(side, declared)):
        return False
    if rows[0][0] in declared or _is_number(rows[0][0]):
        return False
    if not all(map(_is_formula, [rows[0][0], *top, *side])):
        return True
    if len(top) == 1 or set(map(label_key, top)) != set(map(label_key, side)):
        return False
    if any(map(_is_number, top)) or not all(_is_number(c) for row in rows[1:] for c in row[1:]):
        if declared:
            return True
        raise ReadError(
            "the first row and column may be labels or entries; set labels = true or false"
        )
    return True


def _are_labels(cells: list[str], declared: Container[str]) -> bool:
    if not all(cells) or any(cell in declared for cell in cells):
        return False
    if all(cell.isascii() and cell.isdigit() and len(cell) < 9 for cell in cells):
        return len(set(cells)) == len(cells) > 1
    return not all(map(_is_number, cells)) and not any(re.fullmatch(r"0[.,]\d+", c) for c in cells)


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain_typography(cell).replace(",", ".", 1)))


def _is_formula(cell: str) -> bool:
    try:
        expression.parse(re.sub(r"(?<=\d),(?=\d)", ".", cell))
    except SymaggError:
        return False
    return True


def _aligned(
    cells: list[list[str]], rows: list[str] | None, columns: list[str] | None
) -> LabelledMatrix:
    for labels in filter(None, (rows, columns)):
        repeated = [key for key, count in Counter(map(label_key, labels)).items() if count > 1]
        if repeated:
            raise ReadError(f"the label {repeated[0]!r} stands twice")
    if rows and columns and (order := order_of(tuple(columns), tuple(rows))):
        return LabelledMatrix([[row[j] for j in order] for row in cells], tuple(rows))
    telling = [tuple(each) for each in (rows, columns) if each and not _is_numbering(each)]
    if len(telling) == 2:
        return _aligned_by_difference(cells, *telling)
    return LabelledMatrix(cells, telling[0] if telling else None)


def _aligned_by_difference(
    cells: list[list[str]], rows: tuple[str, ...], columns: tuple[str, ...]
) -> LabelledMatrix:
    """Labels such as `to north` and `from north` match once the shared words are gone."""
    bare_rows, bare_columns = map(_without_shared_words, (rows, columns))
    order = order_of(bare_columns, bare_rows)
    if order is None:
        raise ReadError(
            f"the rows ({listing(rows, 3)}) and the columns ({listing(columns, 3)}) have "
            "different labels, so their order cannot be checked; give them the same ones"
        )
    return LabelledMatrix([[row[j] for j in order] for row in cells], bare_rows)


def _without_shared_words(labels: tuple[str, ...]) -> tuple[str, ...]:
    words = [re.findall(r"[^\W_]+", label) for label in labels]
    shared = set(words[0]).intersection(*words)
    return tuple(" ".join(word for word in each if word not in shared) for each in words)


def _is_numbering(labels: list[str]) -> bool:
    """Whether these are the labels that R and pandas invent: 0, 1, 2 or V1, V2 or [,1], [,2]."""
    counts = [re.sub(r"^[VX]|[\[\],]", "", label) for label in labels]
    return any(counts == [str(i + first) for i in range(len(labels))] for first in (0, 1))
