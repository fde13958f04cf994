"""A sweep in the terminal, and in each kind of file."""

from typing import Any

from heatweave._runtime.cells import HeadingCell
from heatweave.report.display import plain
from heatweave.report.output import FIRST_SHEET, Contents
from heatweave.report.summary import shown, table, wrapped
from heatweave.report.table import Table
from heatweave.sweep.charts import Charts
from heatweave.sweep.result import Sweep
from heatweave.sweep.view import SweepView

_MOST_POINTS = 100
_MOST_NOTES = 5


def summary(sweep: Sweep) -> str:
    view = SweepView(sweep)
    best = [[key.title, key.unit.text(key.value, 6)] for key in view.best_figures()]
    best += [list(map(plain, fact)) for fact in view.best_decisions()]
    notes = view.notes()
    if (more := len(notes) - _MOST_NOTES) > 0:
        notes[_MOST_NOTES:] = [f"... and {more:,} more (--json lists them all)"]
    sections = [
        _paragraphs([view.headline]),
        _paragraphs([f"Warning: {warning}" for warning in view.warnings]),
        table(best, 2),
        shown(_text_first(view.series())),
        shown(_text_first(view.points(brief=True)), _MOST_POINTS),
        _paragraphs(notes),
        _paragraphs(sweep.source.get("notes", [])),
        _paragraphs([sweep.message, view.origin()]),
    ]
    return "\n\n".join(filter(None, sections))


def plot(sweep: Sweep) -> Any:
    from heatweave.report.drawing import charts_figure

    view = SweepView(sweep)
    charts = Charts(view)
    lines = [view.title, f"{view.headline} {sweep.message}"]
    lines += [f"Warning: {warning}" for warning in view.warnings]
    return charts_figure([charts.energy(), charts.cost()], lines)


def page(sweep: Sweep, template: str = "sweep.html") -> str:
    from heatweave.report.page import render

    view = SweepView(sweep)
    charts = Charts(view)
    drawn = list(filter(None, [charts.energy(), charts.cost(), charts.area()]))
    return render(template, view=view, sweep=sweep, charts=drawn)


def sweep_contents(sweep: Sweep) -> Contents:
    return Contents(
        data=sweep.to_dict,
        page=lambda: page(sweep),
        sheets=lambda: _sheets(SweepView(sweep)),
        rows=lambda: SweepView(sweep).points().cells(),
        figure=lambda: plot(sweep),
    )


def _sheets(view: SweepView) -> dict[str, Any]:
    sweep = view.sweep
    best = [[key.title, key.unit(key.value), key.unit.label or None] for key in view.best_figures()]
    sections: dict[str, list[Any]] = {
        view.title: [[view.headline], [sweep.message]],
        "Warnings": [[warning] for warning in view.warnings],
        "At the best point": [*best, *map(list, view.best_decisions())],
        "Inputs": [*map(list, view.constants()), *([x] for x in sweep.source.get("notes", []))],
        "Versions": [["Heatweave", sweep.version]],
    }
    answer = [
        row for title, rows in sections.items() if rows for row in ([HeadingCell(title)], *rows, [])
    ]
    tables = view.points(), view.series(), view.points(refined=True)
    return {FIRST_SHEET: answer} | {each.title: each.cells() for each in tables if each}


def _text_first(given: Table) -> Table:
    return Table(given.title, sorted(given.columns, key=lambda column: not column.is_text))


def _paragraphs(texts: list[str]) -> str:
    return "\n".join(wrapped(plain(text)) for text in texts if text)
