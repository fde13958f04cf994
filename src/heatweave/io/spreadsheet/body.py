"""The rows under a header: which are streams or utilities, and which totals, titles or notes."""

import math
import re

from heatweave._runtime.errors import InputError, listed
from heatweave.io.spreadsheet import headings, numbers
from heatweave.io.spreadsheet.headings import NAMES, Kind
from heatweave.io.spreadsheet.numbers import is_figure
from heatweave.io.spreadsheet.settings import is_setting
from heatweave.io.spreadsheet.sheet import Cell, cell_at, excerpt, is_blank, text_of
from heatweave.io.spreadsheet.table import Row, SheetTable

SWITCH_OFF = "To pass the row over, start it with #."
_UNFILLED = re.compile(r"(?i)tb[acd]|\?+|x+|unknown|n/?a")
_NO = re.compile(
    r"(?i)n|no|non|nein|nee|n[aã]o|false|falsch|faux|falso|0|off|[✗✘❌☐]|exclude|ignore|skip"
    r"|excluded|ignored|disabled|inactive|deleted|removed|cancell?ed|unused|out of service"
    r"|not (?:used|in use|included|active)"
)
_STATISTIC = re.compile(r"(?i)(?:max|min)(?:imum|\.)?|count|median")
_NUMBERS_IN_ONE_CELL = re.compile(r"(?:[,;\t| ] ?-?\d+(?:\.\d+)?){3}$")


class Body:
    """Fills a table, row by row. A row with a figure in it is never dropped on a guess."""

    def __init__(
        self, table: SheetTable, margin: int, width: int, faults: list[tuple[int, str]]
    ) -> None:
        """`margin` is the first column that no table to the left has, and `width` the header's."""
        self.table, self._margin, self._width, self._faults = table, margin, width, faults
        self._kind = table.kind
        self._doubt: tuple[int, str] | None = None
        self._names = table.indices(*NAMES)
        # A status of N may be for "new", so it must be a whole word.
        self._switches = {
            c.index: 2 if "status" in c.text.lower() else 1
            for c in table.columns
            if c.field == "include"
        }
        self._inlets, self._prices = table.indices("t_in", "temperature"), table.indices("price")

    def take_figures(self, index: int, cells: list[Cell]) -> bool:
        """Keep a row that has figures, unless it is a total, a setting or switched off."""
        figures = [i for i in self.table.numeric if is_figure(cell_at(cells, i))]
        if not figures:
            return False
        own = cells[self._margin : self.table.span.stop]
        first = next(text_of(cell) for cell in own if not is_blank(cell))
        names = [name for i in self._names if (name := text_of(cell_at(cells, i)))]
        labels = names or [text_of(c) for c in own if not is_blank(c) and not is_figure(c)]
        is_whole = any(i in figures for i in self._inlets + self._prices)
        is_total = headings.is_total if is_whole else headings.mentions_total
        if (
            any(map(headings.is_comment, {first, *names[:1]}))
            or any(map(is_total, {first, *labels}))
            or (len(figures) == 1 and is_setting(own))
            or (len(figures) == 1 and figures != self._prices and self._is_remark(first, cells))
            or (not labels and self._is_sum(cells, figures))
            or (_STATISTIC.fullmatch(" ".join(labels)) and not self._has_kind(cells))
            or (not is_whole and _is_spare(labels, [cells[i] for i in figures]))
            or (not self.table.rows and _numbers_the_columns(own))
            or self._is_off(cells)
        ):
            return False
        self._keep(index, cells)
        return True

    def take_words(self, index: int, cells: list[Cell]) -> bool:
        """A row without figures: a title, a note, or a stream that is not filled in and is kept."""
        table = self.table
        inside = {i: text_of(cells[i]) for i in table.span if not is_blank(cell_at(cells, i))}
        if not inside or any(is_figure(cell_at(cells, i)) for i in table.numeric):
            return False
        first = next(iter(inside.values()))
        if headings.is_total(first) or self._is_off(cells):
            return False
        in_numeric = [inside[i] for i in table.numeric if i in inside]
        if (
            (self._has_kind(cells) and any(i in inside for i in self._names))
            or any(_UNFILLED.fullmatch(text) for text in in_numeric)
            or sum(bool(re.search(r"\d", text)) for text in in_numeric) >= 2
        ):
            self._keep(index, cells)
            return True
        if len(in_numeric) >= 2:
            self._doubt = (
                index,
                (
                    f"It has words where the table has numbers: {listed(in_numeric)}. If the rows "
                    f"below have other columns or units, give them a whole header. {SWITCH_OFF}"
                ),
            )
        elif len(inside) == 1 and _NUMBERS_IN_ONE_CELL.search(first):
            message = f"{excerpt(first)} is all in one cell. Separate it as the other rows are."
            self._faults.append((index, f"{message} {SWITCH_OFF}"))
        elif len(inside) == 1:
            kind = headings.parse_title(first) or Kind(None, self._kind.is_utility)
            self._kind = Kind(kind.side, kind.is_utility or not table.holds_streams)
        return False

    def _keep(self, index: int, cells: list[Cell]) -> None:
        table = self.table
        if self._doubt:
            self._faults.append(self._doubt)
            self._doubt = None
        if table.sheet.separator and len(cells) > self._width:
            spare = (i for i in range(table.numeric[0], len(cells)) if i not in table.numeric)
            if any(is_figure(cells[i]) for i in spare) and not is_setting(cells[self._width :]):
                message = (
                    f"It has {len(cells)} cells, and the header has {self._width}. Put quotes "
                    f"round a number or name that has {excerpt(table.sheet.separator)} in it, "
                    "or give the last column a heading."
                )
                self._faults.append((index, message))
                return
        table.rows.append(Row(index, cells, self._kind))

    def _is_remark(self, label: str, cells: list[Cell]) -> bool:
        return headings.is_remark(label) and not self._has_kind(cells)

    def _has_kind(self, cells: list[Cell]) -> bool:
        kinds = (text_of(cell_at(cells, i)) for i in self.table.indices("kind"))
        return any(map(headings.parse_kind, kinds))

    def _is_off(self, cells: list[Cell]) -> bool:
        return any(
            len(text := text_of(cell_at(cells, i))) >= shortest and _NO.fullmatch(text)
            for i, shortest in self._switches.items()
        )

    def _is_sum(self, cells: list[Cell], figures: list[int]) -> bool:
        """Whether a row with no name, under one that has, is the total of those above."""
        above = [row.cells for row in self.table.rows[-1000:]] if self._names else []
        if len(above) < 2 or is_blank(cell_at(above[-1], self._names[0])):
            return False
        try:
            columns = [
                [x.ends[0] for row in (*above, cells) if (x := numbers.parse(cell_at(row, i), "."))]
                for i in figures
            ]
        except InputError:
            return False
        return all(math.isclose(sum(c[:-1]), c[-1], rel_tol=1e-3) for c in columns)


def _is_spare(labels: list[str], figures: list[Cell]) -> bool:
    """A row of a form that nobody filled in has only its number, and what its formulas give."""
    are_nothing = all(re.fullmatch(r"0(?:[.,]0+)?|#DIV/0!", text_of(cell)) for cell in figures)
    return are_nothing and all(label.isdigit() for label in labels)


def _numbers_the_columns(cells: list[Cell]) -> bool:
    texts = [text_of(cell).strip("()") for cell in cells if not is_blank(cell)]
    return len(texts) > 3 and texts == [str(n + 1) for n in range(len(texts))]
