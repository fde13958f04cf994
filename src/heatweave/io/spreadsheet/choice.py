"""Which of a workbook's sheets make up the problem."""

from heatweave._runtime.errors import InputError, listed, quoted, suggestion
from heatweave.io.faults import Faults
from heatweave.io.spreadsheet.layout import Layout, find_layout
from heatweave.io.spreadsheet.sheet import Sheet


def chosen_layouts(sheets: list[Sheet], wanted: str | None, faults: Faults) -> list[Layout]:
    """The sheet of streams, and each visible sheet that has none, for its utilities or settings."""
    chosen = None if wanted is None else _named(sheets, wanted)
    layouts = [find_layout(sheet) for sheet in sheets if sheet is chosen or not sheet.is_hidden]
    with_streams = [layout for layout in layouts if layout.holds_streams]
    if chosen is not None:
        layouts = [x for x in layouts if x.sheet.title == chosen.title or not x.holds_streams]
        with_streams = [layout for layout in layouts if layout.holds_streams]
    elif len(with_streams) > 1 and not _are_hot_and_cold(with_streams):
        titles = [layout.sheet.title for layout in with_streams]
        raise InputError(
            f"The sheets {listed(titles)} each have a table of streams. Choose one, as with "
            f"--sheet {quoted(titles[0])}, or put all the streams on one sheet."
        )
    for layout in layouts:
        layout.report(faults, is_meant=not with_streams)
    if not with_streams and not faults:
        raise InputError(_why_no_streams(layouts, sheets))
    if not faults and not any(table.rows for layout in with_streams for table in layout.tables):
        first = with_streams[0].tables[0]
        place = first.sheet.place(first.header_row)
        faults.add(place, "There are no streams under this header. Give at least one.")
    return layouts


def _named(sheets: list[Sheet], wanted: str) -> Sheet:
    titles = [sheet.title for sheet in sheets if sheet.title]
    if not titles:
        raise InputError("Only a workbook has sheets. Leave the sheet out.")
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    raise InputError(f"There is no sheet {quoted(wanted)}. {suggestion(wanted, titles)}")


def _are_hot_and_cold(layouts: list[Layout]) -> bool:
    sides = [{t.kind.side for t in layout.tables if t.holds_streams} for layout in layouts]
    return sides in ([{"hot"}, {"cold"}], [{"cold"}, {"hot"}])


def _why_no_streams(layouts: list[Layout], sheets: list[Sheet]) -> str:
    found = "only a table of utilities" if any(x.tables for x in layouts) else "no table of streams"
    hidden = [sheet.title for sheet in sheets if sheet.is_hidden]
    return (
        f"There is {found}. Streams need a header with a cell for each of Name, T in, T out, and "
        "FCp or Duty. `heatweave examples workbook` copies a workbook to fill in."
    ) + (f" Hidden sheets are read only with --sheet: {listed(hidden)}." if hidden else "")
