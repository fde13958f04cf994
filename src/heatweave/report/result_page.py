"""A result as a report to send, or as a shorter view in a notebook."""

from typing import Any

from heatweave.report import findings
from heatweave.report.curve_charts import zone_charts
from heatweave.report.page import MOST_ROWS, render
from heatweave.report.result_tables import TABLES, alternatives, streams
from heatweave.report.stream_bars import RANGES, stream_bars
from heatweave.report.view import View

_MOST_NOTEBOOK_STREAMS = 30


def result_page(view: View) -> str:
    tables = {name: make(view) for name, make in TABLES.items() if name != "streams"}
    tables["alternatives"] = alternatives(view, remarks=False)
    return render("result.html", **_shared(view, MOST_ROWS), tables=tables)


def notebook_view(view: View) -> str:
    tables = {name: TABLES[name](view) for name in ("choices", "decisions", "utilities")}
    return render("notebook.html", **_shared(view, _MOST_NOTEBOOK_STREAMS), tables=tables)


def _shared(view: View, most_streams: int) -> dict[str, Any]:
    bars, scale = stream_bars(view, view.result.streams, most_streams)
    return {
        "view": view,
        "result": view.result,
        "findings": findings,
        "charts": [zone_charts(view, zone).values() for zone in view.zones],
        "streams": streams(view, [bar.row for bar in bars]),
        "bars": bars,
        "scale": scale,
        "ranges_label": RANGES,
    }
