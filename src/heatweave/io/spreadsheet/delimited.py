"""CSV and its kin, in whatever encoding and with whatever separator they were saved."""

import codecs
import csv
import io
import re
from itertools import islice
from typing import Any

from heatweave._runtime.errors import InputError
from heatweave.io.spreadsheet.headings import parse_heading
from heatweave.io.spreadsheet.sheet import MOST_CELLS, Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = {
    "cp1252": "Western European (Windows)",
    "cp1250": "Central European (Windows)",
    "cp1253": "Greek (Windows)",
    "gb18030": "Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
    "mac-roman": "Western European (Mac)",
    "cp850": "Western European (DOS)",
}
# A table is too short for statistics, but only the right code page makes sense of its symbols.
_SYMBOLS = re.compile("[°º] ?[CFK]|℃|[Δ∆△] ?[TH](?![A-Z])")
_SEPARATORS = ",;\t|"
_SAMPLE = 100_000


def text_sheet(content: bytes) -> Sheet:
    text, notes = decoded(content)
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


def decoded(content: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:1000]
    if encoding is None:
        for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > 0.3 * len(head):
                encoding = name
    if encoding is None and len(re.findall(b"[\1-\10\16-\31]", head)) > 0.02 * len(head):
        raise InputError("This is not a text file. Save the table again, as CSV or .xlsx.")
    try:
        return content.decode(encoding or "utf-8"), []
    except UnicodeDecodeError as error:
        if encoding is not None or error.reason == "unexpected end of data":
            raise InputError(
                f"The file is cut off or damaged at byte {error.start:,}. Save or copy it again."
            ) from None

    def sense(page: str) -> tuple[int, int]:
        sample = content[:_SAMPLE].decode(page, errors="replace")
        return len(_SYMBOLS.findall(sample)), -sample.count("\ufffd")

    page = max(_CODE_PAGES, key=sense)
    note = f"The text is not UTF-8, and was read as {_CODE_PAGES[page]}."
    return content.decode(page, errors="replace"), [note]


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
