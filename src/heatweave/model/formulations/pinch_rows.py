"""One row for each inlet that could be the pinch: what `compact` and `pinch-location` share.

Above inlet p, the utilities must cover what the process lacks. The two formulations differ in how
they find the heat of a gliding segment above p. The rest is here:

- An isothermal duty Q counts when the pair's binary y puts it above p. In its own row a cold one
  counts and a hot one does not.
- A segment given by its duty may shrink to no span, so nothing divides by the span. A hot one
  gives Q·s with s·span ≤ max(inlet − p, 0) and s ≤ y. A cold one is the mirror image.
- Utility temperatures cut the scale into bands, and p has a row for each band that it can be in.
  So no utility duty needs a bound: a row that is off is relaxed by process heat alone.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

from heatweave.model.formulations.base import Built, Checkpoint
from heatweave.model.formulations.heat_balance import Flows, HeatBalance
from heatweave.model.formulations.ordering import Ordering
from heatweave.model.rows import Rows, equals, is_number
from heatweave.model.zone import EXACT, Bounded, Group, IfOn, Segment, ShiftedUtility, Zone


@dataclass(eq=False)
class _Edge:
    """A utility temperature. Its `marker` has a place in the order of inlets, and no heat."""

    level: float
    marker: Segment | None = None
    flows_before: Flows = field(default_factory=dict)
    flows_after: Flows = field(default_factory=dict)


@dataclass(eq=False)
class _Band:
    top: _Edge
    bottom: _Edge
    gliding: list[ShiftedUtility]
    flows: dict[Segment, Flows] = field(default_factory=dict)


class PinchRows(Built, ABC):
    """Starts with the overall balance and the rows at the utilities' temperatures."""

    def __init__(self, block: Any, zone: Zone, checkpoint: Checkpoint) -> None:
        self.zone, self.checkpoint = zone, checkpoint
        self.rows = Rows(block)
        self.ordering = Ordering(self.rows)
        self.balances = HeatBalance(self.rows, zone)
        self.waiting = dict.fromkeys(zone.segments if _can_pinch(zone) else ())
        floor = _Edge(-math.inf, flows_before=self.balances.add_balance())
        self.utility_levels = _utility_levels(zone)
        edges = [_Edge(math.inf), *map(self._add_edge, self.utility_levels), floor]
        self._bands = [
            _Band(top, bottom, [u for u in zone.supplies if _glides_in(u, top.level, bottom.level)])
            for top, bottom in pairwise(edges)
        ]

    @abstractmethod
    def span_above(self, k: Segment, p: Segment) -> Any:
        """How many kelvin of the gliding segment k lie above p's inlet.

        It may also be able to take a value that is worse for recovery.
        """

    def complete(self, *, lean: bool = False) -> bool:
        chosen = [p for p in self.waiting if not (lean and self.meets_gliding_utility(p))]
        for p in chosen:
            self.add_row(p)
        return bool(chosen)

    def pass_ties(self) -> bool:
        return self.ordering.pass_ties()

    def meets_gliding_utility(self, p: Segment) -> bool:
        """Whether p's row is bilinear: a free duty times a share that moves with p."""
        return not p.inlet.is_fixed and any(
            _glides_in(u, p.inlet.high, p.inlet.low) for u in self.zone.supplies
        )

    def add_row(self, p: Segment) -> None:
        self.checkpoint()
        del self.waiting[p]
        deficits = self._deficits(p)
        if p.fcp is None:
            self.ordering.forbid_cycles(p)
        for band in self._bands:
            over, on_or_over = (self._is_above(p, edge) for edge in (band.top, band.bottom))
            off = over + 1 - on_or_over
            if equals(over, 1) or equals(on_or_over, 0):
                continue
            reach = p.inlet.low, p.inlet.high
            most = 0 if is_number(off) else sum(k.most_heat_between(*reach) for k in deficits)
            shares = {u: self._share(u, p, band) for u in self.zone.supplies}
            flows = self.balances.add_level(deficits, shares.__getitem__, off=off, most=most)
            if flows:
                self._order_flows(p, flows, band)

    def _add_edge(self, level: float) -> _Edge:
        self.checkpoint()
        at, nothing = Bounded.at(level), Bounded.at(0.0)
        marker = Segment("", -1, True, at, at, nothing, fcp=nothing)
        deficits = self._deficits(marker)
        self.ordering.forbid_cycles(marker)

        def add(place: int, inclusive: bool) -> Flows:
            shares = {u: u.share_above(level, inclusive=inclusive) for u in self.zone.supplies}
            return self.balances.add_level(deficits, shares.__getitem__, (-level, place))

        return _Edge(level, marker, add(1, False), add(2, True))

    def _is_above(self, p: Segment, edge: _Edge) -> Any:
        return int(edge.level < 0) if edge.marker is None else self.ordering.above(p, edge.marker)

    def _share(self, utility: ShiftedUtility, p: Segment, band: _Band) -> Any:
        """The share of a utility above p's inlet, once that is clipped to the band."""
        if utility not in band.gliding:
            return float(utility.bottom >= band.top.level - EXACT)
        assert band.top.marker is not None and band.bottom.marker is not None
        excess = self.ordering.excess
        clipped = band.bottom.level + excess(p, band.bottom.marker) - excess(p, band.top.marker)
        return (utility.top - clipped) / (utility.top - utility.bottom)

    def _order_flows(self, p: Segment, flows: Flows, band: _Band) -> None:
        self.balances.keep_growing(band.top.flows_after, flows)
        self.balances.keep_growing(flows, band.bottom.flows_before)
        for k, others in band.flows.items():
            self.checkpoint()
            reach = min(k.inlet.low, p.inlet.low), max(k.inlet.high, p.inlet.high)
            most = partial(_most_taken, reach, band)
            k_is_above = self.ordering.above(k, p)
            self.balances.keep_growing(others, flows, 1 - k_is_above, most)
            self.balances.keep_growing(flows, others, k_is_above, most)
        band.flows[p] = flows

    def _deficits(self, p: Segment) -> dict[Segment, Any]:
        """What each segment that can reach p's inlet adds to the deficit above it."""
        floor = p.inlet.low - EXACT
        return {
            k: k.sign * self._heat_above(k, p)
            for k in self.zone.segments
            if k.inlet.high >= floor or k.outlet.high >= floor
        }

    def _heat_above(self, k: Segment, p: Segment) -> Any:
        if k is p:
            return 0.0 if k.is_hot else k.duty.value
        if min(k.inlet.low, k.outlet.low) > p.inlet.high + EXACT:
            return k.duty.value
        if k.fcp is not None:
            return k.fcp.value * self.span_above(k, p)
        # The part that helps recovery: a hot segment's heat above p, a cold one's below it.
        starts_there = self.ordering.above(k, p) if k.is_hot else self.ordering.above(p, k)
        if k.is_isothermal:
            helping = self.rows.product(k.duty, starts_there)
        elif equals(starts_there, 0):
            helping = 0.0
        else:
            share = self.rows.variable(0, 1)
            room = self.ordering.excess(k, p) if k.is_hot else self.ordering.excess(p, k)
            # An optional segment's share is switched, and not its duty: a tangent taken where the
            # duty is zero would not show what switching it on brings.
            own = k.if_on or IfOn(1, k.duty.value, k.span)
            self.rows.add("share", share * own.span <= room)
            for limit in (starts_there, own.switch):
                if not is_number(limit):
                    self.rows.add("share", share <= limit)
            helping = own.duty * share
        return helping if k.is_hot else k.duty.value - helping


def _most_taken(reach: tuple[float, float], band: _Band, cold: Group) -> float:
    """The most heat that a cold group can take between two levels of a band."""
    process = sum(segment.most_heat_between(*reach) for segment in cold.segments)
    return process + sum(utility.cap for utility in cold.supplies if utility in band.gliding)


def _glides_in(utility: ShiftedUtility, top: float, bottom: float) -> bool:
    return utility.glides and utility.top > bottom + EXACT and utility.bottom < top - EXACT


def _utility_levels(zone: Zone) -> list[float]:
    ends = {t for u in zone.supplies if u.has_temperature for t in (u.top, u.bottom)}
    ordered = [math.inf, *sorted(ends, reverse=True)]
    return [level for higher, level in pairwise(ordered) if higher - level > EXACT]


def _can_pinch(zone: Zone) -> bool:
    """Streams all of one kind, served from beyond their reach, need the overall balance alone."""
    kinds = {segment.is_hot for segment in zone.segments}
    return len(kinds) > 1 or any(supply.has_temperature for supply in zone.supplies)
