"""Names in cells. One that would be taken for something else is written after an apostrophe."""

import re

from heatweave._runtime.cells import FORMULA_SIGNS, restored, spelt_out
from heatweave.io.spreadsheet import headings
from heatweave.io.spreadsheet.sheet import Cell, is_blank, text_of

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]|_(?=x[0-9A-Fa-f]{4})")


def escaped(name: str) -> str:
    return f"'{spelt_out(name, _CONTROLS)}" if _would_be_misread(name) else name


def name_in(cell: Cell) -> str:
    if isinstance(cell, str) and cell.startswith("'"):
        name = restored(cell[1:])
        if name.strip() and (_would_be_misread(name) or name.startswith(FORMULA_SIGNS)):
            return name
    return "" if is_blank(cell) else text_of(cell)


def _would_be_misread(name: str) -> bool:
    return (
        name != text_of(name)
        or name.startswith("'")
        or bool(_CONTROLS.search(name))
        or is_blank(name)
        or headings.is_comment(name)
        or headings.is_total(name)
    )
