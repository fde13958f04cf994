"""A grid of cells, whatever it was read from, and the names of places in it."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby, zip_longest

from heatweave._runtime.cells import digits
from heatweave._runtime.errors import quoted


@dataclass(frozen=True)
class Unreadable:
    """A cell that has no value to trust. `why` follows the cell's name, and ends with the fix."""

    why: str
    text: str = ""


class Formatted(float):
    """A number that a workbook shows with a unit beside it."""

    unit: str


Cell = str | float | Unreadable | None
MOST_CELLS = 5_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\ufeff\x1a"))
_NOTHING = re.compile(r"[-–—−_=:.\s]*|\[-\]|\(-\)")


class Place(str):
    """Words for where a fault is, which sort as the file runs."""

    order: tuple[int, ...]


@dataclass
class Sheet:
    """Rows and columns count from 0. Only a workbook's sheets have titles."""

    rows: list[list[Cell]]
    title: str = ""
    position: int = 0
    is_hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    separator: str = ""
    # What a lone 1.200 has, where nothing else in the file tells.
    usual_decimal: str = ""
    first_row_number: int = 1
    is_turned: bool = False
    notes: list[str] = field(default_factory=list)

    def turned(self) -> "Sheet":
        """With rows for columns, for a table that has a stream in each column."""
        rows = [list(column) for column in zip_longest(*self.rows)]
        return replace(self, rows=rows, is_turned=True, hidden_rows=set(), separator="")

    def place(self, row: int) -> Place:
        place = Place(self.within(self.rows_named([row])))
        place.order = self.position, row
        return place

    def within(self, words: str) -> str:
        return f"sheet {quoted(self.title)}, {words}" if self.title else words

    def rows_named(self, rows: Iterable[int]) -> str:
        return self._named(rows, by_letter=self.is_turned)

    def columns_named(self, columns: Iterable[int]) -> str:
        return self._named(columns, by_letter=not self.is_turned)

    def _named(self, indices: Iterable[int], *, by_letter: bool) -> str:
        """As in "rows 2–5, 9"."""
        ordered = sorted(set(indices))
        runs = []
        for _, pairs in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0]):
            run = [index for _, index in pairs]
            ends = dict.fromkeys((run[0], run[-1]))
            names = (_letters(i) if by_letter else str(i + self.first_row_number) for i in ends)
            runs.append("–".join(names))
        if len(runs) > 20:
            runs[18:] = ["...", runs[-1]]
        return f"{'column' if by_letter else 'row'}{'s' * (len(ordered) > 1)} {', '.join(runs)}"


def text_of(cell: Cell) -> str:
    """The cell as one sees it: on one line, without padding or invisible characters."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        return " ".join(cell.split())
    if isinstance(cell, Unreadable):
        return cell.text
    return "" if cell is None else digits(cell)


def is_blank(cell: Cell) -> bool:
    """Empty, or only a dash or a rule."""
    return cell is None or (isinstance(cell, str) and bool(_NOTHING.fullmatch(text_of(cell))))


def cell_at(cells: list[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else None


def excerpt(text: str) -> str:
    return quoted(text if len(text) <= 40 else text[:37] + "...")


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
