"""Names in cells. One that would be taken for something else is written after an apostrophe."""

from heatweave._runtime.cells import FORMULA_SIGNS
from heatweave.io.spreadsheet import headings
from heatweave.io.spreadsheet.sheet import Cell, is_blank, text_of


def escaped(name: str) -> str:
    return f"'{name}" if _would_be_misread(name) else name


def name_in(cell: Cell) -> str:
    if isinstance(cell, str) and cell.startswith("'"):
        name = cell[1:]
        if name.strip() and (_would_be_misread(name) or name.startswith(FORMULA_SIGNS)):
            return name
    return "" if is_blank(cell) else text_of(cell)


def _would_be_misread(name: str) -> bool:
    return (
        name != text_of(name)
        or name.startswith("'")
        or is_blank(name)
        or headings.is_comment(name)
        or headings.is_total(name)
    )
