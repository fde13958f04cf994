"""Sorting a sheet's cells into tables, forbidden matches, and loose text around them."""

import math
import re
from dataclasses import dataclass, field

from heatweave.files.faults import Faults
from heatweave.files.tables import header, headings, numbers
from heatweave.files.tables.header import Column, Row, Table
from heatweave.files.tables.headings import NAMES, Kind
from heatweave.files.tables.numbers import is_figure
from heatweave.files.tables.settings import is_label
from heatweave.files.tables.sheet import Cell, Sheet, cell_at, excerpt, is_blank, text_of
from heatweave.problem.errors import InputError, listed

_LONGEST_PREAMBLE = 1000
_FORBIDDEN = re.compile(r"(?i)\bforbid|\bprohibited")
_UNFILLED = re.compile(r"(?i)tb[acd]|\?+|x+|unknown|n/?a")
_SWITCH_OFF = "Start the row with # to pass it over."


@dataclass
class Layout:
    """`loose` has the cells of each row that belong to no table, by their column."""

    sheet: Sheet
    tables: list[Table] = field(default_factory=list)
    forbidden: list[tuple[int, Cell, Cell]] = field(default_factory=list)
    loose: dict[int, dict[int, Cell]] = field(default_factory=dict)
    unsearched: list[int] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)
    # Headers that lack a column, and what to do about it.
    near_misses: list[tuple[int, str]] = field(default_factory=list)

    @property
    def holds_streams(self) -> bool:
        return any(table.holds_streams for table in self.tables)

    def report(self, faults: Faults, *, is_meant: bool) -> None:
        """A header that lacks a column is a fault only on a sheet that is meant to be read."""
        is_meant = is_meant or bool(self.tables or headings.parse_title(self.sheet.title))
        for row, message in self.faults + (self.near_misses if is_meant else []):
            faults.add(self.sheet.place(row), message)


def find_layout(sheet: Sheet) -> Layout:
    layout = _Scan(sheet).run()
    if not layout.tables and not layout.forbidden and len(sheet.rows) <= header.WIDEST:
        turned = _Scan(sheet.turned()).run()
        return turned if turned.tables else layout
    return layout


class _Scan:
    """Down the sheet once. A table stays open until another header stands under it."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.layout = sheet, Layout(sheet)
        self.title = headings.parse_title(sheet.title) or Kind()
        self.filled = [i for i, cells in enumerate(sheet.rows) if not all(map(is_blank, cells))]
        self.open: list[Table] = []
        self.kinds: dict[int, Kind] = {}
        self.first_body_row: dict[int, int] = {}
        self.doubts: dict[int, tuple[int, str]] = {}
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
            for table in self.open:
                is_body = index >= self.first_body_row[id(table)]
                has_figure = any(is_figure(free.get(i)) for i in table.numeric)
                if not is_body or (has_figure and self._take_row(table, index, cells)):
                    free = {i: cell for i, cell in free.items() if i not in table.span}
            if free and not headings.is_comment(text_of(next(iter(free.values())))):
                self._look_at_words(position, free)
            if free := {i: cell for i, cell in free.items() if not is_blank(cell)}:
                self.layout.loose[index] = free
        return self.layout

    def _take_pair(self, position: int, free: dict[int, Cell]) -> None:
        """Forbidden matches run from their header to the next empty row."""
        index = self.filled[position]
        if self.pair_columns and (index - 1 == self.filled[position - 1] or not self.open):
            pair = [free.pop(column, None) for column in self.pair_columns]
            if any(cell is not None for cell in pair):
                self.layout.forbidden.append((index, *pair))  # type: ignore[arg-type]
                return
        self.pair_columns = None

    def _take_row(self, table: Table, index: int, cells: list[Cell]) -> bool:
        """Keep a row that has figures, unless it is a total, a setting or switched off."""
        inside = cells[table.span.start : table.span.stop]
        labels = [text_of(cell) for cell in inside if isinstance(cell, str) and not is_figure(cell)]
        labels = [label for label in labels if label]
        figures = [i for i in table.numeric if is_figure(cell_at(cells, i))]
        first = next((text_of(cell) for cell in cells if not is_blank(cell)), "")
        names = [text_of(cell_at(cells, i)) for i in table.indices(*NAMES)]
        names = [name for name in names if name] or labels[:1] or [first]
        has_temperature = not set(figures).isdisjoint(table.indices("t_in", "temperature"))
        is_total = headings.is_total if has_temperature else headings.mentions_total
        is_priced = not has_temperature and not set(figures).isdisjoint(table.indices("price"))
        if (
            headings.is_comment(first)
            or headings.is_comment(names[0])
            or headings.is_total(first)
            or any(map(headings.is_total if is_priced else is_total, names))
            or (len(figures) == 1 and _is_setting(inside))
            or (not labels and _is_sum(table, cells, figures))
            or any(_is_no(cell_at(cells, i)) for i in table.indices("include"))
        ):
            return False
        self._keep(table, index, cells)
        return True

    def _keep(self, table: Table, index: int, cells: list[Cell]) -> None:
        if doubt := self.doubts.pop(id(table), None):
            self.layout.faults.append(doubt)
        width = len(self.sheet.rows[table.header_row])
        if self.sheet.separator and len(cells) > width:
            spare = (i for i in range(table.numeric[0], len(cells)) if i not in table.numeric)
            if any(is_figure(cells[i]) for i in spare) and not _is_setting(cells[width:]):
                message = (
                    f"It has {len(cells)} cells, and the header has {width}. Put quotes round a "
                    f"number or name that has {excerpt(self.sheet.separator)} in it, "
                    "or give the last column a heading."
                )
                self.layout.faults.append((index, message))
                return
        table.rows.append(Row(index, cells, self.kinds[id(table)]))

    def _look_at_words(self, position: int, free: dict[int, Cell]) -> None:
        index = self.filled[position]
        texts = {i: text_of(cell) for i, cell in free.items() if not is_blank(cell)}
        if not texts or self._start_pairs(texts, free) or self._start_tables(position, free):
            return
        for table in self.open:
            inside = {i: text for i, text in texts.items() if i in table.span}
            if inside and not any(is_figure(free.get(i)) for i in table.numeric):
                self._judge_words(table, index, inside, free)

    def _start_pairs(self, texts: dict[int, str], free: dict[int, Cell]) -> bool:
        sides = {
            " ".join(re.findall(r"\b(?:hot|cold)\b", " ".join(headings.tokens(text)))): column
            for column, text in texts.items()
            if len(text) < 40
        }
        is_named = any(_FORBIDDEN.search(text) for text in texts.values())
        if {"hot", "cold"} <= sides.keys() and (is_named or self.is_under_forbidden):
            self.pair_columns = sides["hot"], sides["cold"]
            self.is_under_forbidden = False
            for column in self.pair_columns:
                del free[column]
            return True
        self.is_under_forbidden = is_named or bool(_FORBIDDEN.search(self.sheet.title))
        return False

    def _start_tables(self, position: int, free: dict[int, Cell]) -> bool:
        indices = self.filled[position : position + header.DEEPEST]
        top = [free.get(i) for i in range(min(max(free) + 1, header.WIDEST))]
        if not any(isinstance(c, str) and headings.parse_heading(text_of(c)) for c in top):
            return False
        columns, depth = header.read_header([top, *(self.sheet.rows[i] for i in indices[1:])])
        started = False
        for block in header.side_by_side(columns, self.title):
            if not header.is_table(block, self.title):
                self._note_near_miss(indices[0], block)
                continue
            kind = header.kind_of(block, self.title)
            table, started = Table(self.sheet, indices[depth - 1], block, kind), True
            table.header_row = max(indices[:depth], key=lambda i: len(self.sheet.rows[i]))
            self.open = [t for t in self.open if not set(t.span) & set(table.span)] + [table]
            self.layout.tables.append(table)
            self.kinds[id(table)] = table.kind
            self.first_body_row[id(table)] = indices[depth - 1] + 1
            for i in [i for i in free if i in table.span]:
                if text_of(free[i]) in block[i - table.span.start].text:
                    del free[i]
        return started

    def _note_near_miss(self, index: int, block: list[Column]) -> None:
        if sum(column.is_numeric and column.field != "hrat" for column in block) >= 2:
            unknown = [column.text for column in block if column.text and not column.heading]
            message = f"No column is headed {' or '.join(header.missing_for_streams(block))}."
            if unknown:
                message += f" These headings are not known: {listed(unknown)}."
            self.layout.near_misses.append((index, f"{message} Add or rename one. {_SWITCH_OFF}"))

    def _judge_words(
        self, table: Table, index: int, inside: dict[int, str], free: dict[int, Cell]
    ) -> None:
        """A row without figures: a title, a note, or a stream that is not filled in."""
        first = next(iter(inside.values()))
        in_numeric = [inside[i] for i in table.numeric if i in inside]
        has_kind = any(headings.parse_kind(inside.get(i, "")) for i in table.indices("kind"))
        has_name = any(i in inside for i in table.indices(*NAMES))
        if headings.is_total(first) or any(_is_no(free.get(i)) for i in table.indices("include")):
            return
        if (
            (has_kind and has_name)
            or any(_UNFILLED.fullmatch(text) for text in in_numeric)
            or sum(bool(re.search(r"\d", text)) for text in in_numeric) >= 2
        ):
            self._keep(table, index, self.sheet.rows[index])
            for i in inside:
                del free[i]
        elif len(inside) == 1 and re.search(r"(?:[,;\t| ] ?-?\d+(?:\.\d+)?){3}$", first):
            message = f"{excerpt(first)} is all in one cell. Separate it as the other rows are."
            self.layout.faults.append((index, message))
        elif len(in_numeric) >= 2:
            message = (
                f"It has words where the table has numbers: {listed(in_numeric)}. If the rows "
                f"below have other columns or units, give them a whole header. {_SWITCH_OFF}"
            )
            self.doubts[id(table)] = index, message
        elif len(inside) == 1:
            before = self.kinds[id(table)]
            kind = headings.parse_title(first) or Kind(None, before.is_utility)
            self.kinds[id(table)] = Kind(kind.side, kind.is_utility or not table.holds_streams)


def _is_setting(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    has_kind = any(headings.parse_kind(text_of(cell)) for cell in filled[1:2] if cell != "C")
    return len(filled) > 1 and is_label(text_of(filled[0])) and not has_kind


def _is_no(cell: Cell) -> bool:
    return text_of(cell).lower() in ("no", "n", "false", "0", "off")


def _is_sum(table: Table, cells: list[Cell], figures: list[int]) -> bool:
    """Whether a row with no label is the total of those above it."""
    if len(table.rows) < 2 or any(not is_blank(cell_at(cells, i)) for i in table.indices(*NAMES)):
        return False
    if not table.indices(*NAMES) or is_blank(
        cell_at(table.rows[-1].cells, table.indices(*NAMES)[0])
    ):
        return False
    for decimal in ".,":
        try:
            columns = [
                [
                    reading.ends[0]
                    for row in (*(row.cells for row in table.rows[-1000:]), cells)
                    if (reading := numbers.parse(cell_at(row, i), decimal))
                ]
                for i in figures
            ]
        except InputError:
            return False
        if all(math.isclose(sum(c[:-1]), c[-1], rel_tol=1e-3) for c in columns):
            return True
    return False
