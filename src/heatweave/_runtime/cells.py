"""Rows of cells as CSV or as a workbook, in which text stays text and numbers keep every digit."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

Cell = str | float | None
Rows = Iterable[Sequence[Cell]]

FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")
# What XML cannot hold, and text that looks like the escape for it (ECMA-376, ST_Xstring).
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")
_WIDEST_COLUMN = 45


class HeadingCell(str):
    """Text that a workbook shows in bold."""


class Rounded(float):
    """A number that a workbook shows to `decimals` places, with every digit kept beneath."""

    decimals: int

    def __new__(cls, value: float, decimals: int) -> "Rounded":
        made = super().__new__(cls, value)
        made.decimals = decimals
        return made


def csv_bytes(rows: Rows, delimiter: str = ",") -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles °C.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", errors="backslashreplace")


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """An .xlsx file with a sheet for each title, and columns as wide as their text."""
    from openpyxl import Workbook

    book, content = Workbook(write_only=True), io.BytesIO()
    try:
        for title, rows in sheets.items():
            _fill(book.create_sheet(title), list(rows))
        book.save(content)
    except OSError:
        # Each sheet has two open writers on a temporary file, and both would complain at exit.
        for sheet in book.worksheets * 2:
            with suppress(Exception):
                sheet.close()
        raise
    return content.getvalue()


def _fill(sheet: Any, rows: list[Sequence[Cell]]) -> None:
    from openpyxl.utils import get_column_letter

    widths: dict[int, int] = {}
    for row in rows[:1000]:
        if len(row) > 1:  # a line of prose runs on into the empty cells beside it
            for column, cell in enumerate(row, 1):
                shown = f"{cell:,.{cell.decimals}f}" if isinstance(cell, Rounded) else cell
                width = len(shown) if isinstance(shown, str) else 0
                widths[column] = max(widths.get(column, 10), min(width, _WIDEST_COLUMN))
    for column, width in widths.items():
        sheet.column_dimensions[get_column_letter(column)].width = width + 2
    if rows and len(rows[0]) > 1 and all(isinstance(cell, HeadingCell) for cell in rows[0]):
        sheet.freeze_panes = "B2"
    for row in rows:
        sheet.append([_workbook_cell(sheet, cell) for cell in row])


def spelt_out(text: str, signs: re.Pattern[str] = _NOT_XML) -> str:
    return signs.sub(lambda sign: f"_x{ord(sign[0]):04X}_", text)


def restored(text: str) -> str:
    """The inverse of `spelt_out`."""
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text)


def digits(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number)).removesuffix(".0")


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip(" ").startswith(FORMULA_SIGNS) else cell
    return "" if cell is None or math.isnan(cell) else digits(cell)


def _workbook_cell(sheet: Any, cell: Cell) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    if cell is None or (not isinstance(cell, str) and math.isnan(cell)):
        return None
    made = WriteOnlyCell(sheet, spelt_out(cell) if isinstance(cell, str) else digits(cell))
    # Left to itself, openpyxl takes "=1+1" for a formula, and rounds numbers to 16 digits.
    made.data_type = "s" if isinstance(cell, str) or math.isinf(cell) else "n"
    if isinstance(cell, HeadingCell):
        made.font = Font(name="Calibri", size=11, bold=True)
    elif isinstance(cell, Rounded):
        made.number_format = f"#,##0.{'0' * cell.decimals}".rstrip(".")
    return made
