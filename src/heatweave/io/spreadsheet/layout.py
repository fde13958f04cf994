"""Sorting a sheet's cells into tables, forbidden matches, and loose text around them."""

import re
from dataclasses import dataclass, field

from heatweave._runtime.errors import listed
from heatweave.io.faults import Faults
from heatweave.io.spreadsheet import header, headings
from heatweave.io.spreadsheet.body import SWITCH_OFF, Body
from heatweave.io.spreadsheet.header import SheetColumn
from heatweave.io.spreadsheet.headings import Kind
from heatweave.io.spreadsheet.settings import is_setting
from heatweave.io.spreadsheet.sheet import Cell, Sheet, is_blank, text_of
from heatweave.io.spreadsheet.table import (
    SheetTable,
    is_table,
    kind_of,
    missing_for_streams,
    side_by_side,
)

_LONGEST_PREAMBLE = 1000
_MOST_COLUMNS = 16_384
_FORBIDDEN = re.compile(r"(?i)\bforbid|\bprohibited")
_INTERVALS = re.compile(r"(?i)(?:temp\w*\.? )?intervals?(?: no\.?| number| #)?")
_WORKINGS = re.compile(r"(?i)problem table|heat cascade|(?:hot |cold )?composite|shifted")


@dataclass
class Layout:
    """`loose` has the cells of each row that belong to no table, by their column."""

    sheet: Sheet
    tables: list[SheetTable] = field(default_factory=list)
    # The user's own problem table or composite curves, whose rows look like streams.
    workings: list[SheetTable] = field(default_factory=list)
    forbidden: list[tuple[int, Cell, Cell]] = field(default_factory=list)
    loose: dict[int, dict[int, Cell]] = field(default_factory=dict)
    unsearched: list[int] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)
    # Headers that lack a column, and what to do about it.
    near_misses: list[tuple[int, str, range]] = field(default_factory=list)

    @property
    def holds_streams(self) -> bool:
        return any(table.holds_streams for table in self.tables)

    def report(self, faults: Faults, *, is_meant: bool) -> None:
        """A header that lacks a column is a fault only on a sheet that is meant to be read."""
        is_meant = is_meant or bool(self.tables or headings.parse_title(self.sheet.title))
        for row, message, *_ in [*self.faults, *(self.near_misses if is_meant else ())]:
            faults.add(self.sheet.place(row), message)


def find_layout(sheet: Sheet) -> Layout:
    layout = _Scan(sheet).run()
    is_small = len(sheet.rows) <= header.WIDEST and all(
        len(row) <= _MOST_COLUMNS for row in sheet.rows
    )
    if not layout.tables and not layout.forbidden and is_small:
        turned = _Scan(sheet.turned()).run()
        return turned if turned.tables else layout
    return layout


class _Scan:
    """Down the sheet once. A table stays open until another header stands under it.

    `free` holds the cells of a row that nothing has taken yet, by their column.
    """

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.layout = sheet, Layout(sheet)
        self.title = headings.parse_title(sheet.title) or Kind()
        self.filled = [i for i, cells in enumerate(sheet.rows) if not all(map(is_blank, cells))]
        self.open: list[Body] = []
        self.pair_columns: tuple[int, int] | None = None
        self.is_under_forbidden = bool(_FORBIDDEN.search(sheet.title))

    def run(self) -> Layout:
        for position, index in enumerate(self.filled):
            if position > _LONGEST_PREAMBLE and not self.open and not self.pair_columns:
                self.layout.unsearched = self.filled[position:]
                break
            cells = self.sheet.rows[index]
            free: dict[int, Cell] = {i: c for i, c in enumerate(cells) if c not in (None, "")}
            self._take_pair(position, free)
            for body in self._touched(free):
                if index <= body.table.header_row:
                    _release_headings(free, body.table)
                elif body.take_figures(index, cells):
                    _release(free, body.table)
            texts = {i: text_of(cell) for i, cell in free.items() if not is_blank(cell)}
            is_header = any(index <= body.table.header_row for body in self.open)
            if texts and not is_header and not headings.is_comment(next(iter(texts.values()))):
                self._look_at_words(position, texts, free)
            if free := {i: cell for i, cell in free.items() if i in texts}:
                self.layout.loose[index] = free
        return self.layout

    def _touched(self, free: dict[int, Cell]) -> list[Body]:
        return [body for body in self.open if not free.keys().isdisjoint(body.table.span)]

    def _take_pair(self, position: int, free: dict[int, Cell]) -> None:
        """Forbidden matches run on until, after an empty row, something else starts."""
        if not self.pair_columns:
            return
        index = self.filled[position]
        hot, cold = (free.get(column) for column in self.pair_columns)
        if index - 1 > self.filled[position - 1]:
            are_headings = all(headings.parse_heading(text_of(cell)) for cell in (hot, cold))
            if None in (hot, cold) or are_headings or is_setting([hot, cold]):
                self.pair_columns = None
                return
        if (hot, cold) != (None, None):
            self.layout.forbidden.append((index, hot, cold))
        for column in self.pair_columns:
            free.pop(column, None)

    def _look_at_words(self, position: int, texts: dict[int, str], free: dict[int, Cell]) -> None:
        if not self._start_pairs(texts, free) and not self._start_tables(position, free):
            index = self.filled[position]
            for body in self._touched(free):
                if body.take_words(index, self.sheet.rows[index]):
                    _release(free, body.table)

    def _start_pairs(self, texts: dict[int, str], free: dict[int, Cell]) -> bool:
        is_named = any(_FORBIDDEN.search(text) for text in texts.values())
        is_announced = is_named or self.is_under_forbidden
        self.is_under_forbidden = is_named or bool(_FORBIDDEN.search(self.sheet.title))
        sides = {
            " ".join(word for word in headings.tokens(text) if word in ("hot", "cold")): column
            for column, text in texts.items()
            if is_announced and len(text) < 40
        }
        if not {"hot", "cold"} <= sides.keys():
            return False
        self.pair_columns, self.is_under_forbidden = (sides["hot"], sides["cold"]), False
        for column in self.pair_columns:
            del free[column]
        return True

    def _start_tables(self, position: int, free: dict[int, Cell]) -> bool:
        indices = self.filled[position : position + header.DEEPEST]
        top = [free.get(i) for i in range(min(max(free) + 1, header.WIDEST))]
        columns, depth = header.read_header([top, *(self.sheet.rows[i] for i in indices[1:])])
        has_opened = False
        for block in side_by_side(columns, self.title):
            if is_table(block, self.title):
                _release_headings(free, self._open(block, position, indices[:depth]))
                has_opened = True
            else:
                self._note_near_miss(indices[depth - 1], block)
        return has_opened

    def _open(self, block: list[SheetColumn], position: int, rows: list[int]) -> SheetTable:
        table = SheetTable(self.sheet, rows[-1], block, kind_of(block, self.title))
        self.open = [body for body in self.open if set(body.table.span).isdisjoint(table.span)]
        edges = [body.table.span.stop for body in self.open]
        margin = max((edge for edge in edges if edge <= table.span.start), default=0)
        width = max(len(self.sheet.rows[index]) for index in rows)
        is_workings = self._is_workings(table, position)
        self.open.append(Body(table, margin, width, [] if is_workings else self.layout.faults))
        (self.layout.workings if is_workings else self.layout.tables).append(table)
        # With its title taken for a part of it, this header may have looked incomplete.
        self.layout.near_misses = [
            miss for miss in self.layout.near_misses if miss[0] not in rows or miss[2] != table.span
        ]
        return table

    def _is_workings(self, table: SheetTable, position: int) -> bool:
        """A title alone tells only after the streams, which some call their problem table too."""
        above = self.sheet.rows[self.filled[position - 1]] if position else []
        title = [text_of(c) for c in above[table.span.start : table.span.stop] if not is_blank(c)]
        is_titled = len(title) == 1 and bool(_WORKINGS.match(title[0]))
        has_intervals = _INTERVALS.fullmatch(table.columns[0].text) is not None
        return table.holds_streams and (has_intervals or (is_titled and self.layout.holds_streams))

    def _note_near_miss(self, index: int, block: list[SheetColumn]) -> None:
        fields = {column.field for column in block if column.is_numeric} - {"hrat"}
        if len(fields) >= 2 and fields & {"t_in", "t_out", "temperature"}:
            unknown = [column.text for column in block if column.text and not column.heading]
            message = f"No column is headed {' or '.join(missing_for_streams(block))}."
            if unknown:
                message += f" These headings are not known: {listed(unknown)}."
            span = range(block[0].index, block[-1].index + 1)
            self.layout.near_misses.append(
                (index, f"{message} Add or rename one. {SWITCH_OFF}", span)
            )


def _release_headings(free: dict[int, Cell], table: SheetTable) -> None:
    """Other text within a header may be a setting, or say what the units are."""
    for column in table.columns:
        if text_of(free.get(column.index)) in column.text:
            free.pop(column.index, None)


def _release(free: dict[int, Cell], table: SheetTable) -> None:
    for column in table.span:
        free.pop(column, None)
