"""A problem from a file's sheets."""

from typing import Any

from heatweave._runtime.errors import figure, listed
from heatweave.io.faults import Faults, check_names, made, value_faults
from heatweave.io.problem_json import check_version, saved_result
from heatweave.io.spreadsheet import notes, prices
from heatweave.io.spreadsheet.choice import chosen_layouts
from heatweave.io.spreadsheet.columns import Converter
from heatweave.io.spreadsheet.curves import join_curves
from heatweave.io.spreadsheet.entries import Draft, Drafter
from heatweave.io.spreadsheet.layout import Layout
from heatweave.io.spreadsheet.names import name_in
from heatweave.io.spreadsheet.options import Options
from heatweave.io.spreadsheet.settings import take_settings, units_mentioned
from heatweave.io.spreadsheet.sheet import Sheet
from heatweave.problem.table import Origin, Problem, Stream, Utility


def assemble(
    sheets: list[Sheet], name: str, hrat: float | None, sheet: str | None, faults: Faults
) -> Problem | None:
    """None if there are faults. `hrat` replaces the file's own."""
    if any(s.title == "Heatweave result" or "Solve status" in (s.rows or [[]])[0] for s in sheets):
        raise saved_result(name)
    layouts = chosen_layouts(sheets, sheet, faults)
    tables = [table for layout in layouts for table in layout.tables]
    settings = {x.sheet.title: take_settings(x.sheet, x.loose) for x in layouts}
    options = Options([setting for found in settings.values() for setting in found], faults)
    if (version := options.number("version")) is not None:
        check_version(int(version) if version.is_integer() else version)
        for saved in (x.sheet for x in layouts if x.sheet.separator != ";"):
            saved.usual_decimal = "."
    mentioned = [unit for x in layouts if x.tables for unit in units_mentioned(x.loose)]
    mentioned = mentioned or [unit for x in layouts for unit in units_mentioned(x.loose)]
    converter = Converter(tables, options.decimal_mark(), mentioned, faults)
    converter.hours = options.number("hours") or converter.hours

    said = [note for layout in layouts for note in layout.sheet.notes]
    drafts: list[Draft] = []
    for table in tables:
        columns = converter.columns[id(table)]
        drafter = Drafter(table, columns, faults, is_saved=version is not None)
        rows = drafter.drafts(converter.records(table))
        options.add_column(rows)
        rows, from_segments = join_curves(rows, faults)
        said += notes.on_table(drafter, rows, converter)
        if from_segments:
            said.append(f"Joined the rows of {listed(from_segments)} into a T-H curve each.")
        drafts += rows
    if converter.thousands:
        said.append(f"Took {converter.thousands} for thousands, by the file's decimal mark.")
    said += _settle_prices([draft for draft in drafts if draft.is_utility], converter, faults)
    stated = options.for_problem(hrat, layouts, converter)

    entries = [_entry(draft, faults) for draft in drafts]
    forbidden = [
        (x.sheet.place(row), (name_in(hot), name_in(cold)))
        for x in layouts
        for row, hot, cold in x.forbidden
    ]
    names = {draft.name for draft in drafts}
    if forbidden or len(names) < len(drafts):
        named = ((d.place, d.name, entry) for d, entry in zip(drafts, entries, strict=True))
        check_names(faults, named, forbidden)
    if faults:
        return None
    said += options.notes + _passed_over(sheets, layouts, settings)
    temperature_unit, duty_unit = converter.defaults.shown()
    origin = Origin(
        name=name,
        notes=tuple(said),
        hrat_note=options.hrat_note,
        temperature_unit=temperature_unit,
        duty_unit=duty_unit,
    )
    return Problem(
        streams=[entry for entry in entries if isinstance(entry, Stream)],
        utilities=[entry for entry in entries if isinstance(entry, Utility)],
        forbidden=[pair for _, pair in forbidden],
        origin=origin,
        **stated,
    )


def _entry(draft: Draft, faults: Faults) -> Stream | Utility | None:
    make: Any = Utility if draft.is_utility else Stream
    entry, found = (
        (None, value_faults(make, draft.given)) if draft.is_broken else made(make, draft.given)
    )
    for fault in found:
        faults.add(draft.place, fault)
    return entry


def _settle_prices(utilities: list[Draft], converter: Converter, faults: Faults) -> list[str]:
    unpriced = [u for u in utilities if "price" not in u.given and "price" not in u.record.faults]
    for draft in unpriced:
        draft.given["price"] = 1.0
        if len(unpriced) < len(utilities):
            faults.add(draft.place, f"{draft.label} has no price. Give one, or 0 if it is free.")
    currencies = {prices.currency_and_basis(unit)[0] for unit in converter.price_units} - {""}
    if len(currencies) > 1:
        faults.add("", f"The prices are in {listed(sorted(currencies))}. Give all in one currency.")
    if unpriced:
        return ["No utility has a price, so each costs 1 per kW and their sum is minimised."]
    if any(map(prices.is_for_energy, converter.price_units)):
        return [
            f"Prices of energy are for {figure(converter.hours)} hours, so costs are for a year. "
            'A row "Operating hours" sets the hours.'
        ]
    return []


def _passed_over(
    sheets: list[Sheet], layouts: list[Layout], settings: dict[str, list[Any]]
) -> list[str]:
    used = [x for x in layouts if x.tables or x.forbidden or settings[x.sheet.title]]
    titles = {layout.sheet.title for layout in used}
    unused = [sheet.title for sheet in sheets if sheet.title not in titles and any(sheet.rows)]
    said = [note for layout in used for note in notes.on_loose_cells(layout)]
    if unused:
        said.append(f"Passed over the sheet{'s' * (len(unused) > 1)} {listed(unused, most=20)}.")
    return said
