"""The area target: the Bath formula on the balanced composite curves.

    area = Σ_intervals (1 / ΔT_LM) · Σ_k q_k / h_k

The curves hold the utilities too, at their real temperatures, and heat passes straight down from
the hot curve to the cold one. An interval ends wherever either curve bends.
"""

import math
from typing import NamedTuple

import numpy as np

from heatweave.problem.values import TIE
from heatweave.targeting.cascade import Cascade, running_slope

_SOLVER_MARGIN = 1e3 * TIE
"""With no approach asked for, curves this close, in K, touch."""


class _Lines(NamedTuple):
    """Straight lines in real temperatures. `resistance` is 1/h, in m²K/kW."""

    low: np.ndarray
    high: np.ndarray
    heat: np.ndarray
    resistance: np.ndarray


def bath_area(cascade: Cascade, duties: np.ndarray, noise: float) -> float:
    """In m², and infinite where the curves touch. Heat below `noise`, in kW, is rounding.

    Whatever has a duty needs a film coefficient and, if it is a utility, a temperature.
    """
    is_hot, dt, lines = _real_lines(cascade, duties)
    if is_hot.all() or not is_hot.any():
        return 0.0
    hot, cold = (_composite(_Lines(*(x[side] for x in lines))) for side in (is_hot, ~is_hot))
    ends = np.cumsum(hot.heat), np.cumsum(cold.heat)
    edges = np.unique(np.minimum([0.0, *ends[0], *ends[1]], min(ends[0][-1], ends[1][-1])))
    (hot_t, hot_resistance), (cold_t, cold_resistance) = _cut(hot, edges), _cut(cold, edges)
    heat = np.diff(edges)

    # Where both curves jump at one heat, rounding leaves a sliver in which they seem to cross.
    approach = dt[is_hot].min() + dt[~is_hot].min()
    narrow, wide = np.sort(np.maximum(hot_t - cold_t, approach), axis=0)
    apart = narrow > (0.0 if approach > TIE else _SOLVER_MARGIN)
    if (heat[~apart] > noise).any():
        return math.inf
    conductance = heat * (hot_resistance + cold_resistance)
    return float((conductance[apart] / _log_mean(narrow[apart], wide[apart])).sum())


def _real_lines(cascade: Cascade, duties: np.ndarray) -> tuple[np.ndarray, np.ndarray, _Lines]:
    """Side, share of the approach and line of each piece of stream and each utility in use."""
    pieces, streams, used = cascade.pieces, cascade.streams, np.flatnonzero(duties).tolist()
    utilities = [cascade.utilities[j] for j in used]
    ends = np.array([sorted(cascade.utility_levels[j]) for j in used], dtype=np.intp).reshape(-1, 2)
    half = cascade.hrat / 2
    dts = np.array([s.dt for s in streams] + [half if u.dt is None else u.dt for u in utilities])
    films = np.array([s.h for s in streams] + [u.h for u in utilities], float)

    heat = np.concatenate([pieces.heat, duties[used]])
    kept = heat > 0
    owner = np.concatenate([pieces.owner, len(streams) + np.arange(len(used))])[kept]
    is_hot = np.concatenate([pieces.is_hot, cascade.signs[used] > 0])[kept]
    shift = np.where(is_hot, dts[owner], -dts[owner])
    high = cascade.levels[np.concatenate([pieces.top, ends[:, 0]])[kept]] + shift
    low = cascade.levels[np.concatenate([pieces.bottom, ends[:, 1]])[kept]] + shift
    return is_hot, dts[owner], _Lines(low, high, heat[kept], 1 / films[owner])


def _composite(lines: _Lines) -> _Lines:
    """The lines summed into one curve, from cold to hot. A gap in it has no line."""
    levels, index = np.unique([*lines.low, *lines.high], return_inverse=True)
    low, high = np.split(index, 2)
    glides, count = low != high, len(levels)

    def spread(amount: np.ndarray) -> np.ndarray:
        """At each level, then between it and the next."""
        slopes = amount[glides] / (lines.high - lines.low)[glides]
        parts = np.zeros(2 * count - 1)
        parts[0::2] = np.bincount(low[~glides], amount[~glides], count)
        parts[1::2] = running_slope(slopes, low[glides], high[glides], count)[:-1] * np.diff(levels)
        return parts

    heat, weighted = spread(lines.heat), spread(lines.heat * lines.resistance)
    kept, twice = heat > 1e-15 * heat.sum(), np.repeat(levels, 2)
    return _Lines(twice[:-1][kept], twice[1:][kept], heat[kept], weighted[kept] / heat[kept])


def _cut(curve: _Lines, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The temperatures at both ends of each interval of heat, and the resistance in it."""
    ends = np.cumsum(curve.heat)
    line = np.searchsorted(ends, edges[1:])
    left = np.minimum((ends[line] - [edges[:-1], edges[1:]]) / curve.heat[line], 1.0)
    return curve.high[line] - left * (curve.high - curve.low)[line], curve.resistance[line]


def _log_mean(narrow: np.ndarray, wide: np.ndarray) -> np.ndarray:
    excess = np.maximum((wide - narrow) / narrow, 1e-30)  # parallel curves are the limit
    return narrow * excess / np.log1p(excess)
