"""The sheets of an Excel workbook, with the values that its formulas last gave."""

import io
import re
import warnings
import zipfile
from typing import Any
from xml.parsers import expat

from heatweave._runtime.cells import restored
from heatweave._runtime.errors import InputError
from heatweave.io.spreadsheet.sheet import (
    MOST_CELLS,
    Cell,
    Formatted,
    Sheet,
    Unreadable,
    cell_at,
    text_of,
)
from heatweave.problem import units

_ZIP, _OLE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _OLE)
_MOST_UNPACKED_MEGABYTES = 150
_TOO_LARGE = "The workbook is too large: {}. Copy the streams and utilities alone to a new one."
_UNCALCULATED = Unreadable(
    "is a formula with no stored value. Open the workbook in Excel or LibreOffice, "
    "recalculate it and save it."
)
_MERGED = Unreadable("is merged with the cell above. Unmerge them, and fill in each.")
_SCALED = (
    "is shown in thousands or millions by its number format, so its unit is in doubt. "
    "Clear the format, and put the unit of the whole number in the heading."
)
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def workbook_sheets(content: bytes) -> list[Sheet]:
    if content.startswith(_OLE):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError("The workbook is password-protected. Save a copy without a password.")
        raise InputError(
            "This is an old .xls workbook, or a password-protected one. "
            "Open it, and save it as .xlsx without a password."
        )
    if not content.startswith(_ZIP):
        raise InputError("This is not an Excel workbook. If it is text, name it .csv.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_archive(archive)
        with warnings.catch_warnings():  # about styles and extensions, which are not needed
            warnings.simplefilter("ignore")
            return _sheets(content, _is_left_to_excel(archive))
    except InputError:
        raise
    except Exception as error:  # a damaged part raises whatever its parser happens to
        raise InputError(
            "The workbook is cut off or damaged, or is no .xlsx file. Save or copy it again."
        ) from error


def _check_archive(archive: zipfile.ZipFile) -> None:
    # zipfile never unpacks more than a part declares, so the declared sizes can be trusted.
    parts = archive.infolist()
    if any(part.flag_bits & 1 for part in parts):
        raise InputError("The workbook is password-protected. Save a copy without a password.")
    if sum(part.file_size for part in parts) > _MOST_UNPACKED_MEGABYTES * 10**6:
        raise InputError(_TOO_LARGE.format(f"it unpacks to over {_MOST_UNPACKED_MEGABYTES} MB"))


def _is_left_to_excel(archive: zipfile.ZipFile) -> bool:
    """Whether the program that wrote it asks for every formula to be calculated on opening."""
    parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(re.search(rb'fullCalcOnLoad="[1t]', archive.read(name)) for name in parts)


def _sheets(content: bytes, is_left_to_excel: bool) -> list[Sheet]:
    from openpyxl import load_workbook

    book = load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False, rich_text=True
    )
    sheets, room = [], MOST_CELLS
    for position, source in enumerate(book.worksheets):
        source.reset_dimensions()  # some programs store a wrong size, which would cut rows off
        sheet = Sheet([], source.title, position, is_hidden=source.sheet_state != "visible")
        for row in source.iter_rows():
            room -= len(row) + 4
            if room < 0:
                raise InputError(_TOO_LARGE.format(f"it spans over {MOST_CELLS:,} cells"))
            sheet.rows.append([None if cell.value is None else _cell(cell) for cell in row])
        _Markup(source).apply(sheet, is_left_to_excel)
        sheets.append(sheet)
    return sheets


def _cell(cell: Any) -> Cell:
    value = "".join(map(_run, cell.value)) if isinstance(cell.value, list) else cell.value
    if cell.data_type == "e":
        return Unreadable(f"is the error {value}. Mend its formula, or type the number.", value)
    if isinstance(value, str):
        value = restored(value)
    elif isinstance(value, bool):
        return str(value)
    elif not isinstance(value, int | float):
        why = 'is a date. If it was typed as a range, write it with "to", as in 10 to 12.'
        return Unreadable(why, str(value).removesuffix(" 00:00:00"))
    if cell.has_style and cell.font.strike:
        why = "is struck through. Delete the row, or clear its format."
        return Unreadable(why, text_of(value))
    if isinstance(value, str):
        return value
    if cell.has_style and re.search(r"[#0],+(?:_.)?(?:;|$)", cell.number_format):
        return Unreadable(_SCALED, text_of(float(value)))
    # A comma before the text would show thousands: 0.0,"MW" is for a number in kW.
    shown = cell.has_style and re.fullmatch(r'[#,.0]*[#0][\\ ]*"([^"]+)"', cell.number_format)
    if shown and units.is_common(shown[1]):
        number = Formatted(value)
        number.unit = shown[1].strip()
        return number
    return float(value)


def _run(run: Any) -> str:
    """A stretch of text in one font. Without its font, 170¹ would be 1701, and 10³ would be 103."""
    is_raised = not isinstance(run, str) and run.font and run.font.vertAlign == "superscript"
    return str(run).translate(_RAISED) if is_raised else str(run)


class _Markup:
    """What openpyxl leaves out when it streams a sheet: merges, hidden rows and formulas.

    Its other mode has them, but makes an object for each cell of a merged range, however vast.
    """

    def __init__(self, source: Any) -> None:
        self.merges: list[str] = []
        self.hidden_rows: set[int] = set()
        self.formulas: list[tuple[int, int, bool]] = []
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        with source._get_source() as part:
            xml = part.read()
        if re.search(rb'[<:](?:f[ />]|mergeCell )|hidden="[1t]', xml):
            parser = expat.ParserCreate(namespace_separator=" ")
            parser.StartElementHandler = self._note
            parser.Parse(xml, True)

    def _note(self, tag: str, attributes: dict[str, str]) -> None:
        from openpyxl.utils import coordinate_to_tuple

        space, _, tag = tag.rpartition(" ")
        if not space.endswith(("spreadsheetml/2006/main", "spreadsheetml/main")):
            return
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                self.hidden_rows.add(self._row - 1)
        elif tag == "c":
            self._cell, at = attributes, attributes.get("r")
            self._column = coordinate_to_tuple(at)[1] if at else self._column + 1
        elif tag == "f":
            self.formulas.append((self._row - 1, self._column - 1, self._cell.get("t") == "str"))
        elif tag == "mergeCell":
            self.merges.append(attributes["ref"])

    def apply(self, sheet: Sheet, is_left_to_excel: bool) -> None:
        from openpyxl.utils import range_boundaries

        rows, sheet.hidden_rows = sheet.rows, self.hidden_rows
        # Some such programs store a 0 for every formula.
        stored = {rows[row][column] for row, column, _ in self.formulas}
        is_stale = is_left_to_excel and stored <= {0, None}
        for row, column, gives_text in self.formulas:
            if not gives_text and (is_stale or rows[row][column] is None):
                rows[row][column] = _UNCALCULATED
        for merge in self.merges:
            left, top, _, bottom = range_boundaries(merge)
            value = cell_at(rows[top - 1], left - 1) if top <= len(rows) else None
            for cells in rows[top:bottom] if value is not None else ():
                if any(cell is not None for cell in cells):
                    cells.extend([None] * (left - len(cells)))
                    # A label holds for all its rows. A duty might be theirs each, or together.
                    is_label = isinstance(value, str) and not value.strip()[:1].isdigit()
                    cells[left - 1] = value if is_label else _MERGED
