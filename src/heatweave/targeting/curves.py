"""Composite curves and the problem table, as numbers to draw or to list."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatweave.targeting.cascade import ROUNDING, Cascade, SettledStream


class Curve(NamedTuple):
    """The corners of a curve, in kW and °C. NaN parts its pieces."""

    heat: np.ndarray
    temperature: np.ndarray


class ProblemTable(NamedTuple):
    """One entry for each interval or isothermal step, from the top, in shifted °C and kW.

    `utility` is what the utilities add, and `passed` what flows on down. A utility with no
    temperature has an entry whose temperatures are NaN.
    """

    top: np.ndarray
    bottom: np.ndarray
    given: np.ndarray
    taken: np.ndarray
    utility: np.ndarray
    passed: np.ndarray


def composite(streams: Sequence[SettledStream]) -> Curve:
    """The streams as one, at their real temperatures, from the cold end."""
    cascade = Cascade([s._replace(dt=0.0) for s in streams if s.duty > 0], (), 0.0)
    if not cascade.streams:
        return Curve(np.zeros(0), np.zeros(0))
    above = _heat_above(cascade)[:-1]
    return _corners((above[-1] - above)[::-1], np.repeat(cascade.levels, 2)[::-1])


def grand_composite(cascade: Cascade, heating: float) -> Curve:
    """The heat that passes each shifted temperature, if all `heating` enters at the top."""
    span = _process_positions(cascade)
    passed = _without_noise(cascade, heating - cascade.deficit)
    return _corners(passed[span], np.repeat(cascade.levels, 2)[span])


def utility_outline(cascade: Cascade, duties: np.ndarray) -> Curve:
    """Heating − the net utility heat above, which touches the grand composite at each pinch."""
    levels, (lowest, highest) = np.repeat(cascade.levels, 2), _reach(cascade, duties)
    shown = (lowest <= levels) & (levels <= highest)
    return _corners(_still_to_come(cascade, duties)[:-1][shown], levels[shown])


def utility_curves(cascade: Cascade, duties: np.ndarray) -> dict[int, Curve]:
    """The part of the outline that belongs to each utility in use, by its index.

    One with no temperature lies level with the highest or lowest thing there is.
    """
    net = cascade.signs * duties
    heating, left = net[net > 0].sum(), _still_to_come(cascade, duties)
    levels, used = np.repeat(cascade.levels, 2), np.flatnonzero(duties > 0).tolist()
    lowest, highest = _reach(cascade, duties)
    curves: dict[int, Curve] = {}
    stacked: dict[int, float] = {}
    for j in sorted(used, key=lambda j: net[j] < 0):
        if j not in cascade.utility_levels:
            before, temperature = (-1, highest) if net[j] > 0 else (len(left) - 2, lowest)
        else:
            top, bottom = sorted(cascade.utility_levels[j])
            if top < bottom:
                glide = slice(2 * top + 1, 2 * bottom + 1)
                curves[j] = _without_steps(_corners(left[glide], levels[glide]))
                continue
            before, temperature = 2 * top, cascade.levels[top]
        start = stacked.get(before, heating if before < 0 else left[before])
        stacked[before] = start - net[j]
        curves[j] = Curve(np.array([start, start - net[j]]), np.full(2, temperature))
    return curves


def problem_table(cascade: Cascade, duties: np.ndarray) -> ProblemTable:
    is_hot = cascade.pieces.is_hot
    totals = (
        _heat_above(cascade, is_hot),
        _heat_above(cascade, ~is_hot),
        (cascade.signs * duties) @ cascade.shares,
    )
    heats = [_without_noise(cascade, np.diff(total, prepend=0.0)) for total in totals]
    bottom = np.append(np.repeat(cascade.levels, 2), np.nan)
    top = np.roll(bottom, 1)
    bottom[0] = top[-1] = np.nan
    passed = _without_noise(cascade, cascade.residual(duties))
    kept = np.any(heats, axis=0)
    placed = kept & np.isfinite(top)
    is_within = np.logical_or.accumulate(placed) & np.logical_or.accumulate(placed[::-1])[::-1]
    kept |= is_within & (top > bottom)
    return ProblemTable(*(column[kept] for column in (top, bottom, *heats, passed)))


def hot_heat_below(cascade: Cascade) -> np.ndarray:
    """For each position, its place along the heat axis of the composite curves."""
    above = _heat_above(cascade, cascade.pieces.is_hot)
    return above[-1] - above


def _still_to_come(cascade: Cascade, duties: np.ndarray) -> np.ndarray:
    net = cascade.signs * duties
    return net[net > 0].sum() - net @ cascade.shares


def _reach(cascade: Cascade, duties: np.ndarray) -> tuple[float, float]:
    """The lowest and highest level of the streams and of the utilities in use."""
    used = [cascade.levels[ends] for j, ends in cascade.utility_levels.items() if duties[j] > 0]
    levels = np.concatenate([np.repeat(cascade.levels, 2)[_process_positions(cascade)], *used])
    return levels.min(), levels.max()


def _heat_above(cascade: Cascade, counted: np.ndarray | bool = True) -> np.ndarray:
    return cascade.heat_above(np.ones(len(cascade.pieces.heat)) * counted)


def _process_positions(cascade: Cascade) -> slice:
    pieces = cascade.pieces
    counted = (pieces.heat > 0) | (cascade.total_heat == 0)
    return slice(2 * pieces.top[counted].min(), 2 * pieces.bottom[counted].max() + 2)


def _without_noise(cascade: Cascade, heat: np.ndarray) -> np.ndarray:
    return np.where(np.abs(heat) > ROUNDING * cascade.total_heat, heat, 0.0)


def _corners(heat: np.ndarray, temperature: np.ndarray) -> Curve:
    is_new = np.append(True, (np.diff(heat) != 0) | (np.diff(temperature) != 0))
    return Curve(heat[is_new], temperature[is_new])


def _without_steps(curve: Curve) -> Curve:
    """A step within a glide belongs to another utility."""
    steps = np.flatnonzero(np.diff(curve.temperature) == 0) + 1
    return Curve(*(np.insert(values, steps, np.nan) for values in curve))
