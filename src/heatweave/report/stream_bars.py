"""Each stream as an arrow along a temperature axis, within the ranges that it was allowed."""

from collections.abc import Sequence
from typing import NamedTuple

from heatweave.report.chart import Scale
from heatweave.report.view import View
from heatweave.results.heat_key import key_of_row
from heatweave.results.records import StreamRow

_MOST_PINCHES = 6
RANGES = "Range: inlet above, outlet below"


class Bar(NamedTuple):
    """In the user's units. `pinches` are at this stream's own side of the approach.

    `ranges` are of the "inlet" and the "outlet", or of "both" where they are one temperature.
    """

    row: StreamRow
    t_in: float
    t_out: float
    ranges: dict[str, list[float]]
    pinches: list[float]

    @property
    def is_isothermal(self) -> bool:
        return abs(self.t_in - self.t_out) < 1e-3


def stream_bars(view: View, rows: Sequence[StreamRow], most: int) -> tuple[list[Bar], Scale]:
    """Hot streams before cold in each zone. Of too many, those with the largest duties."""
    degrees, order = view.display.temperature, {key: i for i, key in enumerate(view.streams)}
    pinches = {
        zone.key: [p for p in zone.pinches if not p.is_of_utilities][:_MOST_PINCHES]
        for zone in view.zones
    }
    largest = sorted(sorted(range(len(rows)), key=lambda k: -rows[k]["duty"])[:most])
    bars = []
    for row in sorted(
        (rows[k] for k in largest), key=lambda r: (order[key_of_row(r)], r["kind"] != "hot")
    ):
        given, sign = view.given(row, "streams"), 1 if row["kind"] == "hot" else -1
        allowed = given.get("ranges", {})
        is_one = row["t_in"] == row["t_out"] and "t_out" not in allowed
        places = {"t_in": "both" if is_one else "inlet", "t_out": "outlet"}
        ranges = {places[key]: list(map(degrees, allowed[key])) for key in places if key in allowed}
        levels = [
            degrees((p.hot + p.cold) / 2 + sign * given.get("dt", (p.hot - p.cold) / 2))
            for p in pinches[key_of_row(row)]
        ]
        bars.append(Bar(row, degrees(row["t_in"]), degrees(row["t_out"]), ranges, levels))
    chosen = [t for bar in bars for t in (bar.t_in, bar.t_out, *bar.pinches)]
    # A flowsheet's bounds can be thousands of degrees wide, and must not squeeze the streams.
    near = Scale.around(chosen, 0.5)
    limits = [t for bar in bars for ends in bar.ranges.values() for t in ends]
    return bars, Scale.around(chosen + [min(max(t, near.low), near.high) for t in limits], 0.04)
