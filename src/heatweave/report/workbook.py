"""A result as the sheets of a workbook: the answer first, then a sheet for each table."""

from heatweave._runtime.cells import Cell, HeadingCell
from heatweave.report import findings
from heatweave.report.output import FIRST_SHEET
from heatweave.report.result_tables import TABLES
from heatweave.report.table import Column
from heatweave.report.view import View

Sheet = list[list[Cell]]


def result_sheets(view: View) -> dict[str, Sheet]:
    tables = (make(view) for make in TABLES.values())
    return {FIRST_SHEET: _answer(view)} | {table.title: table.cells() for table in tables if table}


def _answer(view: View) -> Sheet:
    result = view.result
    figures: Sheet = []
    for key in findings.key_figures(view) + findings.capital_figures(view):
        others = {f"{key.title}, {case.lower()}": value for case, value in key.against.items()}
        for title, value in ({key.title: key.value} | others).items():
            figures.append([title, _rounded(key.unit(value)), key.unit.label or None])
    if result.bound is not None:
        unit = view.objective_unit
        figures.append(["No design can beat", _rounded(unit(result.bound)), unit.label or None])
        figures.append(["Gap", _rounded(100 * (result.gap or 0.0)), "%"])
    proof = [findings.STATUSES[result.status], view.message]
    sections: dict[str, Sheet] = {
        findings.title(view): [[line] for line in findings.conclusion(view)],
        "Warnings": [[warning] for warning in view.warnings],
        "Figures": figures,
        "How far it is proven": [[line] for line in proof],
        "Inputs": [list(fact) for fact in findings.inputs(view)],
        "How the file was read": [[note] for note in result.source.get("notes", [])],
        "Versions": [list(fact) for fact in findings.versions(view)],
    }
    sheet: Sheet = []
    for heading, rows in sections.items():
        if rows:
            sheet += [[HeadingCell(heading)], *rows, []]
    return sheet


def _rounded(value: float) -> Cell:
    return Column("", [value]).cell(value)
