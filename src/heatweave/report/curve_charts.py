"""A zone's composite curves and grand composite curve, as charts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatweave.pinch import curves
from heatweave.pinch.cascade import SettledStream
from heatweave.report.chart import (
    COLD,
    COLD_UTILITY,
    GREY,
    HOT,
    HOT_UTILITY,
    INK,
    Axis,
    Chart,
    Note,
    Scale,
    Series,
)
from heatweave.report.display import Display, shortened
from heatweave.report.view import Pinch, ZoneView

_MOST_PINCHES = 12
_MOST_MEMBERS = 1000
_LINE = 0.075  # of the temperatures shown: the height that a note needs


def composite_chart(zone: ZoneView, display: Display) -> Chart:
    heat, degrees = display.heat, display.temperature
    sides = [[s for s in zone.streams if s.is_hot == is_hot] for is_hot in (True, False)]
    hot, cold = map(curves.composite, sides)
    cold = cold._replace(heat=cold.heat + zone.cooling)
    series = [
        Series(
            label,
            heat(curve.heat),
            degrees(curve.temperature),
            colour,
            members=_members(side, display),
        )
        for label, curve, colour, side in (
            ("Hot streams", hot, HOT, sides[0]),
            ("Cold streams", cold, COLD, sides[1]),
        )
        if len(curve.heat)
    ]
    reach = Scale.around(degrees(np.append(hot.temperature, cold.temperature)), 0.04)
    given = sum(stream.duty for stream in sides[0])
    width = heat(given + zone.heating) or 1.0
    notes = []
    for word, start, duty, y, colour, end in (
        ("Heating", given, zone.heating, reach.high, HOT_UTILITY, slice(-1, None)),
        ("Cooling", 0.0, zone.cooling, reach.low, COLD_UTILITY, slice(1)),
    ):
        is_heating, x = word == "Heating", heat(np.array([start, start + duty]))
        text = f"{word} {heat.text(duty)}" if duty else f"No {word.lower()}"
        notes.append(Note(text, x[int(is_heating)], y, below=not is_heating, leftward=is_heating))
        if duty:
            series.append(Series(word, x, [y, y], colour, "heavy", name=text))
            for at, curve in zip(x, (hot, cold), strict=True):
                series += [
                    Series("", [at, at], [degrees(t), y], colour, "guide")
                    for t in curve.temperature[end]
                ]

    marks, pinches = [], [p for p in zone.pinches if not p.is_of_utilities][:_MOST_PINCHES]
    if zone.cascade is not None and len(hot.heat) and len(cold.heat):
        places = heat(curves.hot_heat_below(zone.cascade))
        for pinch in pinches:
            x = places[pinch.position]
            series.append(Series("Pinch", [x, x], [reach.low, reach.high], GREY, "guide"))
            # Nothing is ever drawn above the hot curve to the left, or below the cold to the right.
            is_right = x > width / 2
            y = degrees(pinch.hot if is_right else pinch.cold)
            marks.append(Note(_named(pinch, display), x, y, below=not is_right, leftward=is_right))
    caption = (
        "Where the curves overlap, hot streams can heat cold ones. What juts out on the right "
        "needs heating, and on the left cooling."
    )
    if len({stream.dt for stream in zone.streams}) > 1:
        caption += " Some streams have their own approach, so the gap at a pinch is not the HRAT."
    return Chart(
        "Composite curves",
        Axis("Heat flow", heat.label),
        Axis("Temperature", degrees.label),
        series,
        notes + _those_that_fit(marks, reach),
        caption,
        (marks[0].x, marks[0].y) if marks else None,
    )


def grand_composite_chart(zone: ZoneView, display: Display) -> Chart | None:
    """None for a saved result that does not tell the approach."""
    if (cascade := zone.cascade) is None:
        return None
    heat, degrees = display.heat, display.temperature
    process = curves.grand_composite(cascade, zone.heating)
    served = {} if zone.duties is None else curves.utility_curves(cascade, zone.duties)
    drawn = [process, *served.values()]
    reach = Scale.around(degrees(np.concatenate([curve.temperature for curve in drawn])), 0.0)
    width = heat(max(np.nanmax(curve.heat) for curve in drawn)) or 1.0
    series, notes = [], []
    for j, curve in served.items():
        assert zone.duties is not None
        utility, x, y = cascade.utilities[j], heat(curve.heat), degrees(curve.temperature)
        is_hot, text = (
            utility.kind == "hot",
            f"{shortened(utility.name)} {heat.text(zone.duties[j])}",
        )
        label, colour = ("Hot utility", HOT_UTILITY) if is_hot else ("Cold utility", COLD_UTILITY)
        name = text if utility.t_in is not None else f"{text}, at any temperature"
        series.append(Series(label, x, y, colour, "heavy", name))
        is_right = bool(np.nanmin(x) > width / 2)
        place = np.nanmax(x) if is_right else np.nanmin(x)
        notes.append(Note(text, place, y[0 if is_hot else -1], not is_hot, is_right))
    series.append(Series("Process", heat(process.heat), degrees(process.temperature), INK))
    focus = None
    for pinch in sorted(zone.pinches, key=lambda p: p.is_of_utilities)[:_MOST_PINCHES]:
        x = heat(max(zone.heating - cascade.deficit[pinch.position], 0.0))
        y, name = degrees((pinch.hot + pinch.cold) / 2), _named(pinch, display)
        series.append(Series("Pinch", [x], [y], INK, "dots", name))
        if not pinch.is_of_utilities:
            series.append(Series("", [0, width], [y, y], GREY, "guide"))
            notes.append(Note(name, width, y, leftward=True))
            focus = focus or (x, y)
    caption = (
        "The heat that flows down past each temperature, with hot streams shifted down and cold "
        "ones up by their share of the approach. "
    ) + (
        "The saved result lacks those shares, so each is taken as half the gap at the pinch."
        if zone.duties is None
        else "Each utility lies at the level where it serves."
    )
    return Chart(
        "Grand composite curve",
        Axis("Net heat flow", heat.label),
        Axis("Shifted temperature", degrees.label),
        series,
        _those_that_fit(notes, reach),
        caption,
        focus,
    )


def _named(pinch: Pinch, display: Display) -> str:
    hot, cold = display.temperature.number(pinch.hot, 4), display.temperature.text(pinch.cold, 4)
    return f"{'Utility pinch' if pinch.is_of_utilities else 'Pinch'} {hot} / {cold}"


def _members(streams: Sequence[SettledStream], display: Display) -> list[tuple[str, float, float]]:
    if len(streams) > _MOST_MEMBERS:
        return []
    ends = {s.name: display.temperature(np.array([s.t_in, s.t_out])) for s in streams if s.duty}
    return [(shortened(name), min(pair), max(pair)) for name, pair in ends.items()]


def _those_that_fit(notes: Sequence[Note], reach: Scale) -> list[Note]:
    """A note that would cover an earlier one moves across its point, or is left out."""
    kept: list[Note] = []

    def middle(note: Note) -> float:
        return reach.share(note.y) + (-_LINE if note.below else _LINE) / 2

    for note in notes:
        for option in (note, replace(note, below=not note.below)):
            if all(abs(middle(option) - middle(other)) >= 0.99 * _LINE for other in kept):
                kept.append(option)
                break
    return kept
