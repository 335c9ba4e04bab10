"""Rows of text from a delimited file or an Excel workbook."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from symagg import limits
from symagg.errors import ReadError, located
from symagg.files.text import read_bytes, read_text
from symagg.files.workbook import workbook_rows
from symagg.notation import brackets
from symagg.notation.typography import plain_typography

Row = tuple[int, list[str]]  # its line number, and its cells

MISSING = frozenset(
    "- . ? NA na N/A n/a #N/A ND NA_real_ NaN nan NAN NULL null None Inf inf -Inf -inf "
    "TRUE FALSE True False".split()
) | {""}
ZERO = re.compile(r"0+[.,]?0*(?:[eE][-+]?\d+)?")
_WITH_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_WITH_POINT = re.compile(r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_OPENING_COMMENTS = re.compile(r"\A(?:[ \t]*(?:(?:#(?![A-Z/0]+[!?]?[,;\t])|%)[^\n]*)?\n)+")
_AS_IN_MATLAB = re.compile(r"\s*(?:\[(?!,1\]|1,\])|[\d.]+(?: +[\d.]+)+ *;)")
_CELLS = ""  # in place of a delimiter, where the cells come ready made
_LINES_TO_SNIFF = 200
_SNIFFED = 300_000  # characters
_LONGEST_LINE = 1_000_000


@dataclass
class Sheet:
    """`rows` can be gone through once. It has no empty row, and no cell has spaces around it."""

    rows: Iterator[Row]
    decimal: str | None  # the decimal mark, where the file or the user settles it
    delimiter: str | None  # None for spaces
    lines: int  # about how many there are

    def with_point(self, cell: str) -> str:
        """`cell` with a point for its decimal mark."""
        if self.decimal == "," and self.delimiter != _CELLS and _WITH_POINT.fullmatch(cell):
            raise ReadError(f"{cell} has a point, but the file's decimal mark is a comma")
        if "," not in cell:
            return cell
        if self.decimal == ",":
            return re.sub(r"(?<=\d),(?=\d)|^,(?=\d)", ".", cell)
        if self.decimal is None and _WITH_COMMA.fullmatch(cell):
            raise ReadError(
                f"the comma in {cell} may mark decimals or thousands; remove it, or give the "
                'option decimal = "," (--decimal , for a table)'
            )
        return cell


def read_sheet(
    path: Path, sheet: str | None = None, decimal: str | None = None, limit: int = limits.FILE_BYTES
) -> Sheet:
    """Errors from `rows` do not name the file: the caller knows the place better."""
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise ReadError(f"{path}: this format is not read; save it as .xlsx or .csv")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        content = read_bytes(path, limit)
        with located(str(path)):
            return _whole(list(_filled(workbook_rows(content, sheet, limit))), decimal)
    if sheet is not None:
        raise ReadError(f"{path}: only an Excel workbook has sheets")
    text = _OPENING_COMMENTS.sub(
        lambda found: "\n" * found[0].count("\n"), read_text(path, limit), 1
    )
    with located(str(path)):
        if _AS_IN_MATLAB.match(text):
            return _whole(list(enumerate(brackets.text_rows(text), start=1)), decimal)
        declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way to name the delimiter
        text = text[declared.end() - 1 :] if declared else text
        delimiter = declared[1] if declared else _delimiter(text, decimal)
        head = _filled(
            _delimited_rows(
                text[: text.rfind("\n", 0, _SNIFFED) + 1] if len(text) > _SNIFFED else text,
                delimiter,
                strict=False,
            )
        )
        mark = decimal or _decimal_mark(list(head), delimiter)
    return Sheet(
        _filled(_delimited_rows(text, delimiter, strict=True)), mark, delimiter, text.count("\n")
    )


def _whole(rows: list[Row], decimal: str | None) -> Sheet:
    return Sheet(iter(rows), decimal or _decimal_mark(rows, _CELLS), _CELLS, len(rows))


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for line, cells in rows:
        if any(stripped := [cell.strip() for cell in cells]):
            yield line, stripped


def _lines(text: str) -> Iterator[str]:
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        limits.require(match.end() - match.start(), _LONGEST_LINE, "characters in a line")
        yield match[0]


def _delimiter(text: str, decimal: str | None) -> str | None:
    """The delimiter that most lines have, or None for spaces. A comma may be a decimal mark."""
    filled = (line for line in _lines(text) if line.strip())
    head = [re.sub(r'"[^"]*"', "x", line).strip(" \n") for line in islice(filled, _LINES_TO_SNIFF)]
    counts = Counter(mark for line in head for mark in "\t;|," if mark in line)
    numeric = [line for line in head if re.search(r"\d", line)]
    spaced = any(re.search(r"\d,\d+ +[-+]?\d", line) for line in numeric[-2:])
    if spaced or (decimal == "," and '"' not in "".join(islice(_lines(text), 1, _LINES_TO_SNIFF))):
        del counts[","]
    # Titles and notes may be as many as the rows, but they seldom hold a tab or a semicolon.
    for mark in "\t;|,":
        if counts[mark] >= max(counts[","] - 1, min(2, len(head)), len(numeric) / 2):
            return mark
    return "," if counts[","] and 2 * counts[","] >= len(head) else None


def _delimited_rows(text: str, delimiter: str | None, strict: bool) -> Iterator[Row]:
    if delimiter is None:
        for number, line in enumerate(_lines(text), start=1):
            yield number, _spaced_cells(plain_typography(line).strip())
        return
    # Spaces after a closing quote are harmless, and all else that strict reading refuses is not.
    lines = (
        re.sub(r'" +(?=[,;\t|\n]|$)', '"', line) if '" ' in line else line for line in _lines(text)
    )
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise ReadError(f"line {start}: a quote is not closed, or out of place ({error})") from None


def _spaced_cells(line: str) -> list[str]:
    if '"' in line:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if re.search(r"\s[-+*/^]+\s|\(", line):
        return [line[slice(*cell)] for cell in brackets.split(line, (0, len(line)), brackets.GAP)]
    return line.split()


def _decimal_mark(rows: list[Row], delimiter: str | None) -> str | None:
    cells = [plain_typography(cell) for _, row in rows for cell in row]
    commas = [cell for cell in cells if _WITH_COMMA.fullmatch(cell)]
    if not all(map(_THOUSANDS.fullmatch, commas)):
        return ","
    if any(map(_WITH_POINT.fullmatch, cells)):
        return None
    return "," if delimiter == ";" else None
