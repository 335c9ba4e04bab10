"""Rows of text from one sheet of an Excel workbook."""

import io
import unicodedata
import warnings
import zipfile
from typing import Any

from symagg import limits
from symagg.errors import ReadError, SymaggError, listing, missing_extra, unknown


def workbook_rows(content: bytes, sheet: str | None, limit: int) -> list[tuple[int, list[str]]]:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("reading a workbook", "openpyxl", "excel") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.require(unpacked, limit, "bytes in the unpacked workbook")
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=stored)
                for stored in (True, False)
            )
            name = _sheet_name(values.sheetnames, sheet)
            return _rows(values[name], formulas[name], limit)
    except SymaggError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise ReadError("is not a readable Excel workbook") from None


def _sheet_name(names: list[str], wanted: str | None) -> str:
    if wanted is None and len(names) > 1:
        raise ReadError(f"has several sheets ({listing(names)}); name one with the option sheet")
    if wanted is not None and wanted not in names:
        raise ReadError(unknown("sheet", wanted, names))
    return wanted or names[0]


def _rows(values: Any, formulas: Any, limit: int) -> list[tuple[int, list[str]]]:
    for worksheet in (values, formulas):
        worksheet.reset_dimensions()  # some programs write wrong ones
    rows, count = [], 0
    both = zip(
        values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True
    )
    for line, (stored, written) in enumerate(both, start=1):
        count += len(stored) + 1
        limits.require(count, limit // 2, "cells")
        if any(value is None and formula for value, formula in zip(stored, written, strict=True)):
            raise ReadError(
                f"row {line} has a formula with no stored value; save the file in Excel"
            )
        rows.append((line, [_cell_text(value) for value in stored]))
    return rows


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # what Excel keeps and shows: 1 - 0.27 is 0.73
    if hasattr(value, "isoformat"):
        return f"date: {value}"  # never 2024-01-02, which is a formula
    return "" if value is None else unicodedata.normalize("NFC", str(value))
