"""A piece of a stream that exists only when a switch is on, as one that always exists.

When it is off, its size is zero, or its outlet meets its inlet, or both. So it has no heat and no
direction, and no formulation needs to know of switches. A fixed FCp stays fixed, and only the span
closes, which keeps a linear model linear.
"""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from heatweave.model.rows import Rows
from heatweave.model.zone import Bounded, IfOn
from heatweave.problem.values import TIE


@dataclass(frozen=True, eq=False)
class Piece:
    """Unshifted, with `fcp` or else `duty`. `is_hot` is a bool, or the binary that decides."""

    is_hot: Any
    inlet: Bounded
    outlet: Bounded
    fcp: Bounded | None
    duty: Bounded | None
    signed_duty: bool = False
    if_on: IfOn | None = None


def switched(piece: Piece, switch: Any, rows: Rows) -> Piece:
    inlet, outlet, fcp, duty = piece.inlet, piece.outlet, piece.fcp, piece.duty
    is_either, sign = not isinstance(piece.is_hot, bool), -1 if piece.is_hot is True else 1
    span = _rise(inlet, outlet).times(sign)
    is_step = span.is_fixed and abs(span.low) <= TIE
    if duty is not None and duty.is_fixed and span.is_fixed and span.low > TIE and not is_either:
        fcp, duty = duty.times(1 / span.low), None
    keeps_fcp = fcp is not None and fcp.is_fixed and not is_step
    if keeps_fcp or (not is_step and (is_either or span.low < 0)):
        outlet = Bounded(
            inlet.value + sign * _gated(span, switch, rows, is_signed=is_either).value,
            inlet.low if piece.is_hot is False else min(inlet.low, outlet.low),
            inlet.high if piece.is_hot is True else max(inlet.high, outlet.high),
        )
    if fcp is not None and not keeps_fcp:
        fcp = _gated(fcp, switch, rows, is_signed=False)
    if duty is None:
        return Piece(piece.is_hot, inlet, outlet, fcp, None)
    if_on = None if is_either else IfOn(switch, duty.value, span.value)
    duty = _gated(duty, switch, rows, is_signed=piece.signed_duty)
    return Piece(piece.is_hot, inlet, outlet, None, duty, piece.signed_duty, if_on)


def _rise(inlet: Bounded, outlet: Bounded) -> Bounded:
    terms = generate_standard_repn(outlet.value - inlet.value)
    if terms.is_constant():
        return Bounded.at(terms.constant)
    return Bounded(outlet.value - inlet.value, outlet.low - inlet.high, outlet.high - inlet.low)


def _gated(amount: Bounded, switch: Any, rows: Rows, *, is_signed: bool) -> Bounded:
    """amount × switch. Unless `is_signed`, the amount may be negative only when it is off."""
    least = amount.low if is_signed else max(amount.low, 0.0)
    low, high = min(least, 0.0), max(amount.high, 0.0)
    if amount.is_fixed and least == amount.low:
        return Bounded(amount.low * switch, low, high)
    part = rows.variable(low, high)
    start = pyo.value(amount.value * switch, exception=False) or 0.0
    part.set_value(min(max(start, low), high))
    rows.add("switch", part <= amount.high * switch)
    if least:
        rows.add("switch", part >= least * switch)
    rows.add("switch", part <= amount.value - amount.low * (1 - switch))
    rows.add("switch", part >= amount.value - amount.high * (1 - switch))
    return Bounded(part, low, high)
