"""CSV and its kin, with whatever separator they were saved."""

import csv
import io
import re
from itertools import islice
from typing import Any

from heatweave._runtime.errors import InputError
from heatweave.io.spreadsheet.headings import parse_heading
from heatweave.io.spreadsheet.sheet import MOST_CELLS, Sheet

_SEPARATORS = ",;\t|"
_SAMPLE = 100_000


def text_sheet(text: str, notes: list[str]) -> Sheet:
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text):
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda sign: _fit(text[:_SAMPLE], sign))
    if sum(map(text.count, (separator, "\n"))) > MOST_CELLS:
        raise InputError(
            f"The file is too large: over {MOST_CELLS:,} cells. "
            "Copy the streams and utilities alone to a new file."
        )
    rows = _rows(text, separator)
    widths = [len(row) for row in rows[-4:]]
    is_short = len(widths) > 2 and len(set(widths[:-1])) == 1 and 1 < widths[-1] < widths[0]
    if is_short and text[-1] not in "\r\n" and re.fullmatch(r"[-\d.,]+", rows[-1][1]):
        notes.append(f"Row {len(rows)}, the last, stops short. Check that the file is not cut off.")
    return Sheet(rows, separator=separator, usual_decimal="." * (separator == ","), notes=notes)


def _reader(text: str, separator: str, *, strict: bool = False) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _fit(sample: str, separator: str) -> tuple[int, int]:
    """The right separator gives a row of headings, and failing that the most cells."""
    rows = list(islice(_reader(sample, separator), 200))
    known = (sum(parse_heading(cell) is not None for cell in row[:50]) for row in rows if row[1:])
    return max(known, default=0), sum(map(len, rows))


def _rows(text: str, separator: str) -> list[Any]:
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, separator, strict=True))
        return rows
    except csv.Error as error:
        fault = InputError(
            f"Row {len(rows) + 1} opens a quote that never closes, or has an endless cell. "
            "Close or remove the quote. If the file is cut off, save it again."
        )
        if "expected after" not in str(error):
            raise fault from None
    # Text after a closing quote does no harm, unless a stray quote has swallowed whole rows.
    try:
        rows = list(_reader(text, separator))
    except csv.Error:
        raise fault from None
    if any(separator in cell and re.search("[\r\n]", cell) for row in rows for cell in row):
        raise fault
    return rows
