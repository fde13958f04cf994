"""Recognising a header of one row or several, and the tables that stand side by side under it."""

import re
from dataclasses import dataclass, field, replace

from heatweave.files.tables.headings import NAMES, WORDS, Heading, Kind, is_comment, parse_heading
from heatweave.files.tables.numbers import is_figure, is_not_applicable
from heatweave.files.tables.sheet import Cell, Sheet, cell_at, is_blank, text_of

DEEPEST = 4
WIDEST = 300
_SIZES = {"fcp", "duty", "cp", "latent"}
# "In" and "Out" under such a word are not the stream's temperatures.
_OTHER_SUBJECT = re.compile(r"(?i)pressure|shift|enthalp|fraction|\*$")


@dataclass(frozen=True)
class Column:
    index: int
    text: str
    heading: Heading | None

    @property
    def field(self) -> str:
        return self.heading.fields[0] if self.heading else ""

    @property
    def is_numeric(self) -> bool:
        return self.field not in ("", *WORDS)


@dataclass(frozen=True, slots=True)
class Row:
    index: int
    cells: list[Cell]
    kind: Kind


@dataclass
class Table:
    """`kind` is what its title or headings say of its rows, until a later title says otherwise."""

    sheet: Sheet
    header_row: int
    columns: list[Column]
    kind: Kind
    rows: list[Row] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.span = range(self.columns[0].index, self.columns[-1].index + 1)
        self.numeric = [column.index for column in self.columns if column.is_numeric]
        self.holds_streams = _fits_streams(self.columns) and not self.kind.is_utility
        if not self.holds_streams:
            self.kind = Kind(self.kind.side, True)

    def indices(self, *fields: str) -> list[int]:
        return [c.index for name in fields for c in self.columns if c.field == name]


def read_header(rows: list[list[Cell]]) -> tuple[list[Column], int]:
    """The columns of a header that starts in the first of these rows, and how many rows it has."""
    best: tuple[list[Column], int] = [], 0
    texts: list[list[str]] = []
    columns: list[Column] = []
    for cells in rows[:DEEPEST]:
        below = [cell_at(cells, c.index) for c in columns if c.is_numeric and c.field != "hrat"]
        if texts and (any(map(is_figure, below)) or is_comment(text_of(cells[0]))):
            break
        texts.append(_texts(cells[:WIDEST]))
        columns, uses_top = _stacked(texts)
        if uses_top and _worth(columns) > _worth(best[0]):
            best = columns, len(texts)
    return best


def _texts(cells: list[Cell]) -> list[str]:
    """A label with its number beside it is a setting, and no heading."""
    return [
        ""
        if is_blank(cell) or is_not_applicable(cell) or is_figure(cell) or is_figure(beside)
        else text_of(cell)
        for cell, beside in zip(cells, [*cells[1:], None], strict=True)
    ]


def _stacked(texts: list[list[str]]) -> tuple[list[Column], bool]:
    """A heading stands over the cells to its right too, as far as the next heading or gap."""
    columns, uses_top = [], False
    carried = [""] * len(texts)
    was_empty = True
    for index in range(max(map(len, texts))):
        own = [row[index] if index < len(row) else "" for row in texts]
        if not any(own):
            carried, was_empty = (carried if was_empty else [""] * len(texts)), True
            columns.append(Column(index, "", None))
            continue
        was_empty = not own[-1] and len(texts) > 1 and was_empty
        first = next(depth for depth, text in enumerate(own) if text)
        carried = carried[:first] + own[first:]
        heading, parts = _joined(carried, own)
        uses_top |= heading is not None and carried[0] in parts
        columns.append(Column(index, " ".join(parts), heading))
    return columns, uses_top


def _joined(stack: list[str], own: list[str]) -> tuple[Heading | None, list[str]]:
    """The most of a stack of cells that makes a heading. Titles above it make none."""
    parts, own = (list(dict.fromkeys(filter(None, texts))) for texts in (stack, own))
    for start in range(len(parts)):
        if start and _OTHER_SUBJECT.search(parts[start - 1]):
            heading = parse_heading(" ".join(parts[start:]))
            if heading and heading.fields[0] in ("t_in", "t_out"):
                return None, parts
        if heading := parse_heading(" ".join(parts[start:])):
            return heading, parts[start:]
    # What is left under a heading must be its unit, even one that nobody knows.
    for start in range(len(own) - 1):
        if heading := parse_heading(f"{' '.join(own[start:-1])} [{own[-1].strip('[]')}]"):
            return heading, own[start:]
    return None, own


def _worth(columns: list[Column]) -> tuple[int, int]:
    numeric = [c.heading for c in columns if c.heading and c.is_numeric]
    details = sum(len(h.unit) + bool(h.end) + (h.fields != ("temperature",)) for h in numeric)
    return len(numeric), details


def side_by_side(columns: list[Column], title: Kind) -> list[list[Column]]:
    """The columns of each table. A second starts at a gap, or where the headings start again."""
    blocks: list[list[Column]] = [[]]
    for position, column in enumerate(columns):
        block = blocks[-1]
        repeats = column.heading and any(_role(c) == _role(column) for c in block)
        rest = columns[position:]
        if (repeats or not column.text) and is_table(block, title):
            names = [c for c in block if c.field in NAMES]
            lead = [block[-1]] if len(names) > 1 and block[-1] is names[-1] and repeats else []
            if is_table(lead + rest, title):
                blocks[-1:] = [block[: len(block) - len(lead)], lead]
        blocks[-1].append(column)
    return [_trimmed(block) for block in blocks if any(c.is_numeric for c in block)]


def _role(column: Column) -> tuple[str, str]:
    return column.field, column.heading.end if column.heading else ""


def _trimmed(block: list[Column]) -> list[Column]:
    """Without what stands apart from the table. Its names may have no heading."""
    known = [i for i, column in enumerate(block) if column.heading]
    start, stop = known[0], known[-1] + 1
    while start and block[start - 1].text:
        start -= 1
    while stop < len(block) and block[stop].text:
        stop += 1
    if not any(c.field in NAMES for c in block):
        start = max(start - 1, 0) if block[start].heading else start
        if not block[start].heading:
            block[start] = replace(block[start], heading=Heading(("tag",)))
    return block[start:stop]


def kind_of(columns: list[Column], title: Kind) -> Kind:
    """What the headings say of all the rows, or else the sheet's title does."""
    named = [c for name in NAMES for c in columns if c.field == name][:1]
    kinds = [c.heading.kind for c in named if c.heading]
    shared = {c.heading.kind for c in columns if c.heading and c.field in ("t_in", "t_out")}
    kinds += [*shared] if len(shared) == 1 else []
    return next((kind for kind in kinds if kind != Kind()), title)


def is_table(columns: list[Column], title: Kind) -> bool:
    fields = {column.field for column in columns}
    signs = ["price" in fields, kind_of(columns, title).is_utility]
    signs.append(bool(fields & {"kind", "t_in", "temperature"}))
    return _fits_streams(columns) or sum(signs) >= 2


def _fits_streams(columns: list[Column]) -> bool:
    return not missing_for_streams(columns)


def missing_for_streams(columns: list[Column]) -> list[str]:
    """Headings that would make a stream table of these columns."""
    fields = {column.field for column in columns}
    if "heat" in fields and fields & {"t_in", "temperature"}:
        return []
    # These two can be a duty or an FCp as well, by their units.
    has_size = fields & _SIZES or any(
        c.heading
        and c.field in ("h", "flow")
        and re.search("(?i)W|J|btu|cal", c.heading.unit)
        and "m" not in c.heading.unit.partition("/")[2].replace("min", "")
        for c in columns
    )
    needs = {"T in": "t_in" in fields, "T out": "t_out" in fields, "FCp or Duty": has_size}
    return [heading for heading, is_there in needs.items() if not is_there]
