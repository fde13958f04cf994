"""A result as a matplotlib figure: its curves, its streams, or all of them on one sheet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from heatweave.problem.errors import InputError, quoted, suggestion
from heatweave.report import PLOTS, findings
from heatweave.report.chart import COLD, GREY, HOT, Chart, Scale
from heatweave.report.curve_charts import composite_chart, grand_composite_chart
from heatweave.report.display import shortened
from heatweave.report.drawing import (
    PANEL,
    add_legend,
    charts_figure,
    draw_charts,
    style_axes,
    text_style,
    titled_figure,
)
from heatweave.report.stream_bars import Bar, stream_bars
from heatweave.report.view import View, ZoneView

_MOST_STREAMS = 300
_MOST_IN_ONE_COLUMN = 40
_RANGE_ALPHA = 0.22


def plot(view: View, kind: str = "all", zone: str | None = None) -> Figure:
    if kind not in PLOTS:
        raise InputError(f"There is no plot {quoted(kind)}. {suggestion(kind, PLOTS)}")
    result, display = view.result, view.display
    first, *savings = findings.conclusion(view)
    lines = [findings.title(view), f"{findings.STATUSES[result.status]}. {first}"]
    lines += [f"Warning: {warning}" for warning in view.warnings]
    if not view.has_answer:
        return charts_figure([], [*lines, view.message])
    if zone is not None and zone not in view.zone_names:
        raise InputError(f"There is no zone {quoted(zone)}. {suggestion(zone, view.zone_names)}")
    if kind == "all":
        lines.insert(2, " ".join(savings))

    zones = [each for each in view.zones if zone in (None, each.name)]
    rows = [charts for each in zones if (charts := _charts(view, each, kind))]
    if kind == "grand-composite" and len(rows) < len(zones):
        lines.append("The saved result lacks the approach that this curve needs. Solve it again.")
    streams = [row for row in result.streams if zone in (None, row["zone"])]
    bars, scale = stream_bars(view, streams if kind in ("all", "streams") else [], _MOST_STREAMS)
    columns = 1 if len(bars) <= _MOST_IN_ONE_COLUMN else 2
    length = math.ceil(len(bars) / columns)
    heights = [PANEL[1]] * len(rows) + [1.2 + length * (0.27 if columns == 1 else 0.16)] * bool(
        bars
    )
    width = PANEL[0] * (2 if kind == "all" or columns == 2 else 1.4 if bars else 1.1)
    figure, parts = titled_figure(width, heights, lines)
    for part, charts in zip(parts, rows, strict=False):
        draw_charts(part, charts)
    if bars:
        title = "Streams"
        if len(bars) < len(streams):
            title = f"The {len(bars)} streams with the largest duties, of {len(streams):,}"
        for i, axes in enumerate(parts[-1].subplots(1, columns, squeeze=False)[0]):
            style_axes(axes, "" if i else title, f"Temperature ({display.temperature.label})")
            _draw_bars(
                axes, view, bars[i * length : (i + 1) * length], scale, 9 - 1.5 * (columns - 1)
            )
            axes.set_ylim(length - 0.4, -0.6)
            add_legend(axes, [] if i else _bar_legend(bars))
    return figure


def _charts(view: View, zone: ZoneView, kind: str) -> list[Chart]:
    makers = {"composite": composite_chart, "grand-composite": grand_composite_chart}
    charts = [make(zone, view.display) for name, make in makers.items() if kind in (name, "all")]
    place = f": {shortened(zone.name)}" if view.has_zones else ""
    return [replace(chart, title=chart.title + place) for chart in charts if chart]


def _draw_bars(axes: Any, view: View, bars: Sequence[Bar], scale: Scale, size: float) -> None:
    axes.set(xlim=(scale.low, scale.high), yticks=[])
    axes.spines["left"].set_visible(False)
    for kind, colour, head in (("hot", HOT, "<"), ("cold", COLD, ">")):
        side = {y: bar for y, bar in enumerate(bars) if bar.row["kind"] == kind}
        glides = {y: bar for y, bar in side.items() if not bar.is_isothermal}
        steps = {y: bar for y, bar in side.items() if y not in glides}
        starts, ends = [b.t_in for b in glides.values()], [b.t_out for b in glides.values()]
        axes.hlines(list(glides), starts, ends, colour, linewidth=size / 5, zorder=3)
        for marker, places, rows, scaled in (
            ("o", starts, glides, 0.5),
            (head, ends, glides, 0.7),
            ("D", [bar.t_in for bar in steps.values()], steps, 0.6),
        ):
            axes.plot(places, list(rows), marker, color=colour, markersize=scaled * size, zorder=3)
        spans = [(y, *limits) for y, bar in side.items() for limits in bar.ranges.values()]
        if spans:
            axes.hlines(
                *zip(*spans, strict=True), colour, linewidth=1.15 * size, alpha=_RANGE_ALPHA
            )
    if marks := [(t, y - 0.5, y + 0.5) for y, bar in enumerate(bars) for t in bar.pinches]:
        axes.vlines(*zip(*marks, strict=True), GREY, linewidth=0.9)
    for y, bar in enumerate(bars):
        zone = f"{shortened(bar.row['zone'], 20)}: " if view.has_zones else ""
        for text, x, ha, style in (
            (zone + shortened(bar.row["name"]), -0.01, "right", text_style(size)),
            (view.display.heat.text(bar.row["duty"], 4), 1.01, "left", text_style(size, GREY)),
        ):
            axes.text(x, y, text, transform=axes.get_yaxis_transform(), ha=ha, va="center", **style)


def _bar_legend(bars: Sequence[Bar]) -> list[Any]:
    entries = [
        (Line2D([], [], color=HOT, marker="<", label="Hot"), True),
        (Line2D([], [], color=COLD, marker=">", label="Cold"), True),
        (
            Line2D([], [], color=GREY, marker="D", markersize=5, linestyle="", label="Isothermal"),
            any(bar.is_isothermal for bar in bars),
        ),
        (Patch(color=GREY, alpha=_RANGE_ALPHA, label="Allowed range"), any(b.ranges for b in bars)),
        (
            Line2D([], [], color=GREY, marker="|", markersize=10, linestyle="", label="Pinch"),
            any(bar.pinches for bar in bars),
        ),
    ]
    return [handle for handle, is_drawn in entries if is_drawn]
