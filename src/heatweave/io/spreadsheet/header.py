"""Recognising a header of one row or several."""

import re
from dataclasses import dataclass

from heatweave.io.spreadsheet.headings import (
    NAMES,
    WORDS,
    Heading,
    is_comment,
    parse_heading,
    parse_kind,
)
from heatweave.io.spreadsheet.numbers import is_figure, is_not_applicable
from heatweave.io.spreadsheet.sheet import Cell, cell_at, is_blank, text_of
from heatweave.problem import units

DEEPEST = 4
WIDEST = 300
# "In" and "Out" under such a word are not the stream's temperatures.
_OTHER_SUBJECT = re.compile(r"(?i)pressure|shift|enthalp|fraction")


@dataclass(frozen=True)
class SheetColumn:
    index: int
    text: str
    heading: Heading | None

    @property
    def field(self) -> str:
        return self.heading.fields[0] if self.heading else ""

    @property
    def is_numeric(self) -> bool:
        return self.field not in ("", *WORDS)


def read_header(rows: list[list[Cell]]) -> tuple[list[SheetColumn], int]:
    """The columns of a header that starts in the first of these rows, and how many rows it has."""
    best: tuple[list[SheetColumn], int] = [], 0
    texts: list[list[str]] = []
    columns: list[SheetColumn] = []
    for cells in rows[:DEEPEST]:
        line = _texts(cells[:WIDEST])
        if not (_may_continue(columns, cells, line) if texts else _may_start(cells, line)):
            break
        for column in columns:
            if column.field in NAMES and _is_word_for_units(text_of(cell_at(cells, column.index))):
                line[column.index] = ""
        if not texts and _is_word_for_units(line[0]) and sum(map(_is_unit, line)) > 1:
            line[0] = ""
        texts.append(line)
        columns, uses_top = _stacked(texts)
        if uses_top and _worth(columns) > _worth(best[0]):
            best = columns, len(texts)
    return best


def _may_start(cells: list[Cell], line: list[str]) -> bool:
    """A row of units may stand above the names. One unit after a label is a setting."""
    texts = [text for text in line if text]
    count = sum(map(_is_unit, texts))
    if count and count >= len(texts) - 1 and (count == 1 or not all(map(parse_heading, texts))):
        return count > 1 and not any(map(is_figure, cells))
    return any(parse_heading(text) or _OTHER_SUBJECT.search(text) for text in texts)


def _may_continue(columns: list[SheetColumn], cells: list[Cell], line: list[str]) -> bool:
    """A row with figures or a kind under the headings is no part of the header."""
    if not any(line) or is_comment(text_of(cells[0])):
        return False
    below = [(c, cell_at(cells, c.index)) for c in columns if c.text and c.field != "hrat"]
    kinds = [text_of(cell) for column, cell in below if column.field == "kind"]
    has_kind = any(parse_kind(kind) and "/" not in kind for kind in kinds)
    return not has_kind and not any(is_figure(cell) for _, cell in below)


def _is_word_for_units(text: str) -> bool:
    return bool(re.fullmatch(r"(?i)\W*(?:units?|uom)\W*", text))


def _is_unit(text: str) -> bool:
    return len(text) < 30 and units.is_common(text.strip("[]"))


def _texts(cells: list[Cell]) -> list[str]:
    """A label with its number beside it is a setting, and no heading."""
    return [
        ""
        if is_blank(cell) or is_not_applicable(cell) or is_figure(cell) or is_figure(beside)
        else text_of(cell)
        for cell, beside in zip(cells, [*cells[1:], None], strict=True)
    ]


def _stacked(texts: list[list[str]]) -> tuple[list[SheetColumn], bool]:
    """A heading stands over the cells to its right too, as far as the next heading or gap."""
    columns, uses_top = [], False
    carried = [""] * len(texts)
    was_empty = True
    for index in range(max(map(len, texts))):
        own = [row[index] if index < len(row) else "" for row in texts]
        if not any(own):
            carried, was_empty = (carried if was_empty else [""] * len(texts)), True
            columns.append(SheetColumn(index, "", None))
            continue
        was_empty = not own[-1] and len(texts) > 1 and was_empty
        first = next(depth for depth, text in enumerate(own) if text)
        carried = carried[:first] + own[first:]
        heading, parts = _joined(carried, own)
        uses_top |= carried[0] in parts and bool(heading or _OTHER_SUBJECT.search(carried[0]))
        columns.append(SheetColumn(index, " ".join(parts), heading))
    return columns, uses_top


def _joined(stack: list[str], own: list[str]) -> tuple[Heading | None, list[str]]:
    """The most of a stack of cells that makes a heading. Titles above it make none."""
    parts, own = (list(dict.fromkeys(filter(None, texts))) for texts in (stack, own))
    if len(own) > 1 and _is_unit(own[0]) and not parse_heading(own[0]):  # units above the names
        parts = own = [*own[1:], own[0]]
    if own[-1].casefold() in ("stream", "streams") and (above := parse_heading(own[0])):
        parts = own[-1:] if above.unit else parts  # a title such as "Heat loads (MW)"
    for start in range(len(parts)):
        if start and _OTHER_SUBJECT.search(parts[start - 1]):
            heading = parse_heading(" ".join(parts[start:]))
            if heading and heading.fields[0] in ("t_in", "t_out"):
                return None, parts
        if heading := parse_heading(" ".join(parts[start:])) or _under_a_unit(*parts[start:]):
            return heading, parts[start:]
    # What is left under a heading must be its unit, even one that nobody knows.
    for start in range(len(own) - 1):
        if heading := parse_heading(f"{' '.join(own[start:-1])} [{own[-1].strip('[]')}]"):
            return heading, own[start:]
    return None, own


def _under_a_unit(top: str, *below: str) -> Heading | None:
    """As "In" is under "Temperature, K". Above the names, such words are only a note."""
    above, own = parse_heading(top), parse_heading(" ".join(below))
    if not above or not above.unit or (own and own.fields[0] in WORDS):
        return None
    return parse_heading(" ".join([*below, top]))


def _worth(columns: list[SheetColumn]) -> tuple[int, int]:
    numeric = [c.heading for c in columns if c.heading and c.is_numeric]
    details = sum(len(h.unit) + bool(h.end) + (h.fields != ("temperature",)) for h in numeric)
    return len(numeric), details
