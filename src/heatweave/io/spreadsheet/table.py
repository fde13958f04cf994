"""A table on a sheet: what makes some columns one, and where the next one beside it starts."""

from dataclasses import dataclass, field, replace

from heatweave.io.spreadsheet.header import SheetColumn
from heatweave.io.spreadsheet.headings import NAMES, Heading, Kind
from heatweave.io.spreadsheet.sheet import Cell, Sheet
from heatweave.problem import units

_SIZES = {"fcp", "duty", "cp", "latent"}


@dataclass(frozen=True, slots=True)
class Row:
    index: int
    cells: list[Cell]
    kind: Kind


@dataclass
class SheetTable:
    """`kind` is what its title or headings say of its rows, until a later title says otherwise."""

    sheet: Sheet
    header_row: int
    columns: list[SheetColumn]
    kind: Kind
    rows: list[Row] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.span = range(self.columns[0].index, self.columns[-1].index + 1)
        self.numeric = [column.index for column in self.columns if column.is_numeric]
        self.holds_streams = not (missing_for_streams(self.columns) or self.kind.is_utility)
        if not self.holds_streams:
            self.kind = Kind(self.kind.side, True)

    def indices(self, *fields: str) -> list[int]:
        return [c.index for name in fields for c in self.columns if c.field == name]


def side_by_side(columns: list[SheetColumn], title: Kind) -> list[list[SheetColumn]]:
    """The columns of each table. A second starts at a gap, or where the headings start again."""
    blocks: list[list[SheetColumn]] = [[]]
    for position, column in enumerate(columns):
        block = blocks[-1]
        repeats = column.heading and any(_role(c) == _role(column) for c in block)
        rest = columns[position:]
        if (repeats or not column.text) and is_table(block, title):
            names = [c for c in block if c.field in NAMES]
            lead = [block[-1]] if len(names) > 1 and block[-1] is names[-1] and repeats else []
            if is_table(lead + rest, title) and _is_another(block, lead + rest):
                blocks[-1:] = [block[: len(block) - len(lead)], lead]
        blocks[-1].append(column)
    return [_trimmed(block) for block in blocks if any(c.is_numeric for c in block)]


def _is_another(block: list[SheetColumn], rest: list[SheetColumn]) -> bool:
    """Without names or a kind of its own, it is the same streams again, as in other units."""
    kinds = [{c.heading.kind for c in part if c.heading} - {Kind()} for part in (block, rest)]
    are_named = all(any(c.field in NAMES for c in part) for part in (block, rest))
    return are_named or bool(kinds[1] - kinds[0])


def _role(column: SheetColumn) -> tuple[str, str]:
    return column.field, column.heading.end if column.heading else ""


def _trimmed(block: list[SheetColumn]) -> list[SheetColumn]:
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


def kind_of(columns: list[SheetColumn], title: Kind) -> Kind:
    """What the headings say of all the rows, or else the sheet's title does."""
    named = [c for name in NAMES for c in columns if c.field == name][:1]
    kinds = [c.heading.kind for c in named if c.heading]
    shared = {c.heading.kind for c in columns if c.heading and c.field in ("t_in", "t_out")}
    kinds += [*shared] if len(shared) == 1 else []
    return next((kind for kind in kinds if kind != Kind()), title)


def is_table(columns: list[SheetColumn], title: Kind) -> bool:
    fields = {column.field for column in columns}
    signs = ["price" in fields, kind_of(columns, title).is_utility]
    signs.append(bool(fields & {"kind", "t_in", "temperature"}))
    return not missing_for_streams(columns) or sum(signs) >= 2


def missing_for_streams(columns: list[SheetColumn]) -> list[str]:
    """Headings that would make a stream table of these columns."""
    fields = {column.field for column in columns}
    if "heat" in fields and fields & {"t_in", "temperature"}:
        return []
    # These two can be a duty or an FCp as well, by their units.
    others = [c.heading.unit for c in columns if c.heading and c.field in ("h", "flow")]
    has_size = fields & _SIZES or any(units.measure_among(u, ("duty", "fcp")) for u in others)
    needs = {"T in": "t_in" in fields, "T out": "t_out" in fields, "FCp or Duty": has_size}
    return [heading for heading, is_there in needs.items() if not is_there]
