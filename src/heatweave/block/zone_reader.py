"""From what a block was told to a Zone: directions, shifts and segments."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from pyomo.repn import generate_standard_repn

from heatweave.block.flat_model import FlatModel
from heatweave.block.measures import DIFFERENCE
from heatweave.block.quantities import QuantityReader
from heatweave.block.rows import Rows
from heatweave.block.statements import StatedStream, StatedUtility
from heatweave.block.ties import with_exact_ties
from heatweave.block.zone import Bounded, Segment, Service, Zone
from heatweave.problem import table, values
from heatweave.problem.errors import InputError, figure, quoted
from heatweave.problem.values import TIE

if TYPE_CHECKING:
    from heatweave.block.heat_integration import HeatIntegration


@dataclass(frozen=True, eq=False)
class ReadStream:
    """A stream over the working copy's variables, as the user stated it: nothing is shifted.

    `is_hot` is a bool, or for an `either` stream the binary that chooses. A stream has `fcp` and
    two `temperatures`, or else one of `duties` for each piece between its `temperatures`.
    """

    name: str
    is_hot: Any
    dt: float
    temperatures: list[Any]
    duties: list[Any]
    fcp: Any = None
    is_curve: bool = False
    signed_duty: bool = False
    h: float | None = None
    ranges: dict[str, list[float]] | None = None


@dataclass(frozen=True, eq=False)
class ReadZone:
    """`zone` is for a formulation. The rest is for the recheck, which must not depend on it."""

    zone: Zone
    hrat: float
    streams: list[ReadStream]
    utilities: list[table.Utility]
    heat_unit: float
    exchanger_cost: dict[str, float] | None


class ZoneReader:
    """Adds to `block` the few variables and rows that every formulation needs.

    `in_place` states them over the user's own variables, and pins what was read from the model, so
    that a later change cannot make the formulation wrong.
    """

    def __init__(
        self,
        flat: FlatModel,
        block: Any,
        *,
        in_place: bool = False,
        heat_unit: float = 1.0,
    ) -> None:
        self._flat, self._in_place, self._heat_unit = flat, in_place, heat_unit
        self._rows = Rows(block)
        self._read = QuantityReader(flat, self._rows, in_place, heat_unit)
        self._segments: list[Segment] = []

    def read(self, block: "HeatIntegration") -> ReadZone:
        stated = block._stated
        if not stated.streams:
            raise InputError(f"{block.name} has no streams. Call add_stream or add_unit.")
        hrat = self._read.constant(
            DIFFERENCE.convert(block.hrat, block.name, "hrat"), block.name, "hrat"
        )
        hrat = values.magnitude(hrat, block.name, "hrat")
        streams = [self._stream(stream, hrat) for stream in stated.streams]
        kinds = dict(stated.kinds)
        kinds.update((s.name, _kind(s.is_hot)) for s in streams if kinds[s.name] is None)
        forbidden = [table.checked_pair(pair, kinds) for pair in stated.forbidden]
        if not stated.utilities:
            table.check_beside_default_utilities(forbidden)
        duties = [block.utility_duty[utility.name] for utility in block._utilities()]
        utilities = list(map(self._utility, block._utilities(), duties))
        services = [self._service(u, duty, hrat) for u, duty in zip(utilities, duties, strict=True)]
        zone = with_exact_ties(Zone(block.name, self._segments, services, forbidden))
        self._require_duty_bounds(zone, streams)
        return ReadZone(zone, hrat, streams, utilities, self._heat_unit, stated.exchanger_cost)

    def _require_duty_bounds(self, zone: Zone, streams: list[ReadStream]) -> None:
        """Where an isothermal stream's place is open, a binary multiplies its duty."""
        levels = [t for u in zone.services for t in (u.top, u.bottom)]
        for k in zone.segments:
            if (
                k.is_isothermal
                and not math.isfinite(k.duty.high)
                and (
                    any(k.inlet.low < level < k.inlet.high for level in levels)
                    or not all(
                        k is p or k.is_certainly_above(p) or p.is_certainly_above(k)
                        for p in zone.segments
                    )
                )
            ):
                duty = sum(next(s.duties for s in streams if s.name == k.stream))
                raise self._read.missing_bound(duty, f"stream {quoted(k.stream)}", "duty", "upper")

    def _utility(self, stated: StatedUtility, duty: Any) -> table.Utility:
        where = f"utility {quoted(stated.name)}"
        keys = ("price", "t_in", "t_out", "dt", "max_duty", "h")
        given = {key: self._read.constant(getattr(stated, key), where, key) for key in keys}
        utility = table.Utility(stated.name, kind=stated.kind, **given)
        limit = duty.value if duty.fixed else duty.ub
        if limit is not None and (utility.max_duty is None or limit < utility.max_duty):
            return replace(utility, max_duty=limit)
        return utility

    def _service(self, utility: table.Utility, duty: Any, hrat: float) -> Service:
        is_hot = utility.kind == "hot"
        cap = math.inf if utility.max_duty is None else utility.max_duty / self._heat_unit
        if not self._in_place:
            duty = self._flat.variables[id(duty)].copy
        elif math.isfinite(cap):
            self._rows.add("stated", duty <= cap)
        if utility.t_in is None:
            return Service.reaching_everything(utility.name, is_hot, duty, cap)
        shift = (hrat / 2 if utility.dt is None else utility.dt) * (-1 if is_hot else 1)
        ends = [t + shift for t in (utility.t_in, utility.t_out) if t is not None]
        return Service(utility.name, is_hot, duty, max(ends), min(ends), cap)

    def _stream(self, stated: StatedStream, hrat: float) -> ReadStream:
        where = f"{'unit' if stated.signed_duty else 'stream'} {quoted(stated.name)}"
        if stated.unit is not None and not self._flat.is_active(stated.unit):
            raise InputError(
                f"{where} is not an active part of this model, so nothing ties its duty to its "
                "temperatures. Activate it, or leave it out of the block."
            )
        dt = hrat / 2 if stated.dt is None else self._read.constant(stated.dt, where, "dt")
        dt = values.magnitude(dt, where, "dt")
        if stated.curve is None:
            given = {"t_in": stated.t_in, "t_out": stated.t_out}
            heats = {} if stated.duty is None else {"duty": stated.duty}
        else:
            points = list(enumerate(stated.curve, 1))
            given = {f"the temperature of curve point {i}": t for i, (t, _) in points}
            heats = {
                f"the heat up to curve point {i}": heat - before
                for (_, (_, before)), (i, (_, heat)) in pairwise(points)
            }
        given = {what: t for what, t in given.items() if t is not None}
        temperatures = [self._read.temperature(t, where, what) for what, t in given.items()]
        if len(temperatures) == 1:
            temperatures *= 2
        first, last = temperatures[0], temperatures[-1]
        kind = table.direction(where, stated.kind, (first.low, first.high), (last.low, last.high))

        is_hot: Any = self._rows.binary() if kind == "either" else kind == "hot"
        fcp = None
        if stated.fcp is not None:
            fcp = self._read.heat(stated.fcp, where, "fcp")
        if kind == "either" and stated.signed_duty:
            duties = [self._split_signed(stated.duty, is_hot, where)]
        else:
            sign = -1 if stated.signed_duty and is_hot else 1
            what = f"the heat that a {kind} stream {'gives' if is_hot is True else 'takes'}"
            sized = [
                self._read.heat(sign * heat, where, what if stated.signed_duty else key)
                for key, heat in heats.items()
            ]
            duties = [self._split(duty, is_hot, where) for duty in sized]
        for k, piece in enumerate(pairwise(temperatures)):
            for hot, (inlet, outlet) in self._directed(*piece, is_hot, where).items():
                duty = duties[k][hot] if duties else None
                self._add_segment(stated.name, hot, inlet, outlet, dt, fcp, duty)

        def copied(expression: Any) -> Any:
            return None if expression is None else self._flat.copy(expression, where)

        ends = {"t_in": first} if first is last else {"t_in": first, "t_out": last}
        exact = [copied(t) for t in given.values()]
        return ReadStream(
            stated.name,
            is_hot,
            dt,
            exact * 2 if len(exact) == 1 else exact,
            [copied(heat) for heat in heats.values()],
            copied(stated.fcp),
            stated.curve is not None,
            stated.signed_duty,
            self._read.constant(stated.h, where, "h"),
            {key: [t.low, t.high] for key, t in ends.items() if not t.is_fixed},
        )

    def _split(self, duty: Bounded, is_hot: Any, where: str) -> dict[bool, Bounded]:
        """The duty of the hot and of the cold reading of a stream, only one of which holds."""
        if isinstance(is_hot, bool):
            return {is_hot: duty}
        given = self._rows.product(_with_bounds(duty, where), is_hot, exact=True)
        return {
            True: Bounded(given, 0, duty.high),
            False: Bounded(duty.value - given, 0, duty.high),
        }

    def _split_signed(self, heat_in: Any, is_hot: Any, where: str) -> dict[bool, Bounded]:
        heat = _with_bounds(self._read.heat(heat_in, where, "duty", floor=-math.inf), where)
        given, taken = self._rows.positive_parts(heat.times(-1), is_hot)
        return {True: given, False: taken}

    def _directed(
        self, inlet: Bounded, outlet: Bounded, is_hot: Any, where: str
    ) -> dict[bool, tuple[Bounded, Bounded]]:
        """Keep a hot stream from warming and a cold one from cooling, where ranges overlap."""
        if outlet is inlet:
            readings = [is_hot] if isinstance(is_hot, bool) else [True, False]
            return dict.fromkeys(readings, (inlet, inlet))
        if isinstance(is_hot, bool):
            upper, lower = (inlet, outlet) if is_hot else (outlet, inlet)
            if upper.high < lower.low - TIE:
                raise InputError(
                    f"{where} turns back between {figure(upper.high)} and {figure(lower.low)} °C. "
                    "Put its points in order from inlet to outlet."
                )
            if upper.low < lower.high:
                self._rows.add("direction", upper.value >= lower.value, tolerance=TIE)
            upper, lower = upper.within(lower.low, math.inf), lower.within(-math.inf, upper.high)
            return {is_hot: (upper, lower) if is_hot else (lower, upper)}
        fall = Bounded(inlet.value - outlet.value, inlet.low - outlet.high, inlet.high - outlet.low)
        drop, rise = self._rows.positive_parts(fall, is_hot)
        lows, highs = (inlet.low, outlet.low), (inlet.high, outlet.high)
        cooled = Bounded(inlet.value - drop.value, min(lows), min(highs))
        warmed = Bounded(inlet.value + rise.value, max(lows), max(highs))
        return {True: (inlet, cooled), False: (inlet, warmed)}

    def _add_segment(
        self,
        name: str,
        is_hot: bool,
        inlet: Bounded,
        outlet: Bounded,
        dt: float,
        fcp: Bounded | None,
        duty: Bounded | None,
    ) -> None:
        sign = -1 if is_hot else 1
        upper, lower = (inlet, outlet) if is_hot else (outlet, inlet)
        span = Bounded(
            upper.value - lower.value, max(upper.low - lower.high, 0), upper.high - lower.low
        )
        if isinstance(span.value, float):
            span = Bounded.at(max(span.value, 0.0))
        elif duty is not None and (terms := generate_standard_repn(span.value)).is_constant():
            span = Bounded.at(max(terms.constant, 0.0))
        inlet, outlet = inlet.times(1, sign * dt), outlet.times(1, sign * dt)
        if fcp is not None:
            most = fcp.high * span.high if span.high > 0 else 0.0
            duty = Bounded(fcp.value * span.value, fcp.low * span.low, most)
            if span.is_fixed and 0 < span.high <= TIE:
                outlet, fcp = inlet, None
        elif span.high <= TIE:
            outlet = inlet
        elif span.is_fixed:
            assert duty is not None
            fcp = duty.times(1 / span.high)
        assert duty is not None
        if duty.high > 0:
            segment = Segment(name, len(self._segments), is_hot, inlet, outlet, duty, fcp)
            self._segments.append(segment)


def _kind(is_hot: Any) -> str:
    return ("hot" if is_hot else "cold") if isinstance(is_hot, bool) else "either"


def _with_bounds(duty: Bounded, where: str) -> Bounded:
    if not math.isfinite(duty.high - duty.low):
        raise InputError(
            f'{where} is of kind "either", so its duty needs bounds. Set them with setlb and setub.'
        )
    return duty
