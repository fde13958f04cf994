"""Making near-ties exact.

The cascade lets a condenser heat a reboiler that is up to 1e-6 K too hot, so that rounding in the
user's figures loses no match. A formulation has no such tolerance, and would prove a dearer design
optimal. So it is given the steps at one and the same temperature.
"""

import math
from dataclasses import replace

from heatweave.model.zone import EXACT, Bounded, Segment, ShiftedUtility, Zone
from heatweave.problem.values import TIE


def with_exact_ties(zone: Zone) -> Zone:
    steps = [k for k in zone.segments if k.fcp is None]
    levels = {end for k in steps for end in (k.inlet.low, k.inlet.high)}
    levels |= {end for u in zone.supplies if u.has_temperature for end in (u.top, u.bottom)}
    clusters: list[list[float]] = []
    for level in sorted(levels):
        if not clusters or level - clusters[-1][-1] > TIE:
            clusters.append([])
        clusters[-1].append(level)
    moved = {
        level: (cluster[0] + cluster[-1]) / 2
        for cluster in clusters
        if cluster[-1] - cluster[0] > EXACT
        for level in cluster
    }
    segments = [_moved_step(k, moved) if k.fcp is None else k for k in zone.segments]
    return replace(zone, segments=segments, supplies=[_moved(u, moved) for u in zone.supplies])


def _moved(utility: ShiftedUtility, moved: dict[float, float]) -> ShiftedUtility:
    top, bottom = (moved.get(end, end) for end in (utility.top, utility.bottom))
    return replace(utility, top=top, bottom=bottom)


def _moved_step(k: Segment, moved: dict[float, float]) -> Segment:
    old = k.inlet
    low, high = moved.get(old.low, old.low), moved.get(old.high, old.high)
    if (low, high) == (old.low, old.high):
        return k
    if math.isclose(low, high, rel_tol=0, abs_tol=EXACT):
        inlet = Bounded.at(low)
    else:
        stretch = (high - low) / (old.high - old.low)
        inlet = Bounded(low + stretch * (old.value - old.low), low, high)
    if k.is_isothermal:
        return replace(k, inlet=inlet, outlet=inlet)
    nudges = low - old.low, high - old.high
    span_kept = k.outlet.value + inlet.value - old.value
    outlet = Bounded(span_kept, k.outlet.low + min(nudges), k.outlet.high + max(nudges))
    return replace(k, inlet=inlet, outlet=outlet)
