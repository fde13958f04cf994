"""The sentences that say how a file was read."""

from heatweave.io.spreadsheet.columns import Converter
from heatweave.io.spreadsheet.entries import Draft, Drafter
from heatweave.io.spreadsheet.layout import Layout
from heatweave.io.spreadsheet.settings import is_label
from heatweave.io.spreadsheet.sheet import Sheet, excerpt, text_of

_MOST_QUOTED = 6


def on_table(drafter: Drafter, drafts: list[Draft], converter: Converter) -> list[str]:
    table, sheet = drafter.table, drafter.table.sheet
    if not drafts:
        return []
    utilities = sum(draft.is_utility for draft in drafts)
    counts = ((len(drafts) - utilities, "stream", "streams"), (utilities, "utility", "utilities"))
    what = " and ".join(f"{n:,} {one if n == 1 else many}" for n, one, many in counts if n)
    rows = [row.index for row in table.rows]
    read, unread = [], []
    quiet = {column.unit_column for column in converter.columns[id(table)] if column.unit_column}
    for column in table.columns:
        if role := drafter.word_columns.get(column.index):
            read.append(f"{_column(sheet, column.index, column.text)} as {role}")
        elif said := converter.read_as.get((id(table), column.index)):
            read.append(said)
        elif column.index not in quiet and any(
            text_of(cell) for row in table.rows for cell in row.cells[column.index :][:1]
        ):
            unread.append(_column(sheet, column.index, column.text))
    notes = [f"Read {what} from {sheet.within(sheet.rows_named(rows))}: {', '.join(read)}."]
    if unread:
        notes.append(f"Passed over the column{'s' * (len(unread) > 1)} {', '.join(unread)}.")
    remarks = dict(drafter.remarks)
    if hidden := sheet.hidden_rows.intersection(rows):
        remarks["Read although hidden"] = list(hidden)
    return notes + [
        f"{note}: {sheet.within(sheet.rows_named(at))}." for note, at in remarks.items()
    ]


def _column(sheet: Sheet, index: int, text: str) -> str:
    return excerpt(text) if text else sheet.columns_named([index]).split()[1]


def on_loose_cells(layout: Layout) -> list[str]:
    """Whole rows that were passed over, and cells beside the rows that were read."""
    sheet = layout.sheet
    read = {row.index for table in layout.tables for row in table.rows}
    read |= {table.header_row for table in layout.tables}
    rows = {i: cells for i, cells in layout.loose.items() if cells and i not in read}
    # A setting that was left empty has nothing to pass over.
    rows = {i: c for i, c in rows.items() if not all(is_label(text_of(x)) for x in c.values())}
    shown = [
        f"{sheet.rows_named([i])} ({excerpt(text_of(next(iter(rows[i].values()))))})"
        for i in list(rows)[:_MOST_QUOTED]
    ]
    if rest := [*list(rows)[_MOST_QUOTED:], *layout.unsearched]:
        shown.append(sheet.rows_named(rest))
    for table in (table for table in layout.workings if table.rows):
        shown.append(f"the workings in {sheet.rows_named(row.index for row in table.rows)}")
    if beside := {column for i in read for column in layout.loose.get(i, ())}:
        shown.append(f"cells beside the table in {sheet.columns_named(beside)}")
    return [f"Passed over {sheet.within(', '.join(shown))}."] if shown else []
