"""Rows of text from a delimited file or an Excel workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from symagg import limits
from symagg.errors import ReadError, SymaggError, listing, located, missing_extra, unknown
from symagg.read import brackets
from symagg.read.text import plain_typography, read_bytes, read_text

Row = tuple[int, list[str]]  # its line number, and its cells

MISSING = frozenset(["", "-", ".", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf"])
_WITH_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_WITH_POINT = re.compile(r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_LINES_TO_SNIFF = 200


@dataclass
class Sheet:
    """`rows` can be gone through once. It has no empty row, and no cell has spaces around it."""

    rows: Iterator[Row]
    decimal: str | None  # the decimal mark, where the file or the user settles it
    lines: int  # about how many there are

    def with_point(self, cell: str) -> str:
        """`cell` with a point for its decimal mark."""
        if self.decimal == "," and "." in cell and _WITH_POINT.fullmatch(cell):
            raise ReadError(f"{cell} has a point, but the file's decimal mark is a comma")
        if "," not in cell:
            return cell
        if self.decimal == ",":
            return re.sub(r"(?<=\d),(?=\d)|^,(?=\d)", ".", cell)
        if self.decimal is None and _WITH_COMMA.fullmatch(cell):
            raise ReadError(
                f"the comma in {cell} may mark decimals or thousands; "
                'set decimal = "," for the first, or remove it'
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
            rows = list(_filled(_workbook_rows(content, sheet, limit)))
        return Sheet(iter(rows), decimal or _decimal_mark(rows, None), len(rows))
    if sheet is not None:
        raise ReadError(f"{path}: only an Excel workbook has sheets")
    text = read_text(path, limit)
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way to name the delimiter
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _delimiter(text)
    with located(str(path)):
        head = list(islice(_filled(_delimited_rows(text, delimiter)), 20 * _LINES_TO_SNIFF))
    mark = decimal or _decimal_mark(head, delimiter)
    return Sheet(_filled(_delimited_rows(text, delimiter)), mark, text.count("\n"))


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for line, cells in rows:
        stripped = [cell.strip() for cell in cells]
        if any(stripped) and not (stripped[0].startswith("# ") and not _has_number(stripped[1:])):
            yield line, stripped


def _has_number(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _delimiter(text: str) -> str | None:
    """The delimiter that most lines have, or None for spaces. A comma may be a decimal mark."""
    head = [
        re.sub(r'"[^"]*"', "x", plain_typography(line)).strip(" \n")
        for line in islice(_lines(text), _LINES_TO_SNIFF)
        if line.strip() and not line.startswith("#")
    ]
    counts = Counter(mark for line in head for mark in "\t;|," if mark in line)
    for mark in "\t;|":
        if counts[mark] and (2 * counts[mark] >= len(head) or mark in head[-1]):
            return mark
    spaced_decimals = bool(head) and re.search(r"\d,\d+ +[-+]?\d", head[-1])
    return "," if counts[","] and "," in head[-1] and not spaced_decimals else None


def _delimited_rows(text: str, delimiter: str | None) -> Iterator[Row]:
    if delimiter is None:
        for number, line in enumerate(_lines(text), start=1):
            yield number, _spaced_cells(plain_typography(line).strip())
        return
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise ReadError(f"line {reader.line_num}: {error}") from None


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


def _workbook_rows(content: bytes, sheet: str | None, limit: int) -> list[Row]:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("reading a workbook", "openpyxl", "excel") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.require(unpacked, 4 * limit, "bytes in the unpacked workbook")
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _worksheet_rows(book[_sheet_name(book.sheetnames, sheet)], limit)
    except SymaggError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise ReadError("is not a readable Excel workbook") from None


def _sheet_name(names: list[str], wanted: str | None) -> str:
    if wanted is None and len(names) > 1:
        raise ReadError(f"has several sheets ({listing(names)}); name one with `sheet`")
    if wanted is not None and wanted not in names:
        raise ReadError(unknown("sheet", wanted, names))
    return wanted or names[0]


def _worksheet_rows(worksheet: Any, limit: int) -> list[Row]:
    worksheet.reset_dimensions()  # some programs write wrong ones
    rows, count = [], 0
    for line, values in enumerate(worksheet.iter_rows(values_only=True), start=1):
        count += len(values) + 1
        limits.require(count, limit // 2, "cells")
        rows.append((line, [_cell_text(value) for value in values]))
    return rows


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # what Excel keeps and shows: 1 - 0.27 is 0.73
    if hasattr(value, "isoformat"):
        return f"date: {value}"  # never 2024-01-02, which is a formula
    return "" if value is None else str(value)
