"""The clearance between the hot and the cold composite curve, utilities included.

The heat that a cascade lacks jumps when a condenser passes a reboiler. The distance between the
curves along a diagonal does not, so a tangent to it shows a descent where that edge is. With H and
C the hot and cold heat above a temperature T, each curve is taken as a function of

    s = heat / total heat − T / 100 K,

and the utilities suffice if H(s) ≥ C(s) at every inlet, and both curves end with the same heat.

Every array here is *dual*: column 0 holds the values, and the others their slopes, if any.
"""

from typing import NamedTuple

import numpy as np

from heatweave.problem.values import TIE

_KELVIN = 100.0
_SAME = 1e-11


class CurvePieces(NamedTuple):
    """Straight pieces of one side, with shifted temperatures, and heat as a share of all."""

    top: np.ndarray
    bottom: np.ndarray
    heat: np.ndarray


class _Composite(NamedTuple):
    """At each corner from the hottest down: s, the heat above, and whether a piece begins there."""

    s: np.ndarray
    heat: np.ndarray
    is_inlet: np.ndarray


def clearances(hot: CurvePieces, cold: CurvePieces) -> tuple[np.ndarray, np.ndarray]:
    """The rows that must be ≥ 0, and the balance, which must be 0."""
    upper, lower = _composite(hot, inlet=0), _composite(cold, inlet=1)
    rows = np.vstack([_gaps(upper, lower, 1), _gaps(lower, upper, -1)])
    return rows, hot.heat.sum(axis=0) - cold.heat.sum(axis=0)


def _composite(pieces: CurvePieces, inlet: int) -> _Composite:
    top, heat, count = pieces.top, pieces.heat, len(pieces.top)
    bottom = np.where(top[:, :1] - pieces.bottom[:, :1] > TIE, pieces.bottom, top)
    ends = np.stack([top, bottom], axis=1).reshape(2 * count, top.shape[1])
    order = np.argsort(-ends[:, 0], kind="stable")
    ranks, t = np.argsort(order).reshape(count, 2), ends[order]
    position = np.arange(2 * count)[:, None]
    is_inside = (ranks[:, 0] < position) & (position < ranks[:, 1])
    inverse_span = is_inside / np.maximum(top[:, 0] - bottom[:, 0], TIE)
    inside = (top[:, 0] - t[:, :1]) * inverse_span
    above = (inside + (ranks[:, 1] <= position)) @ heat
    fcp = inverse_span * heat[:, 0]
    moved = (fcp * (1 - inside)) @ top + (fcp * inside) @ bottom - fcp.sum(axis=1)[:, None] * t
    above[:, 1:] += moved[:, 1:]
    s = above - t / _KELVIN
    is_new = np.abs(np.diff(s, axis=0, prepend=np.inf)).max(axis=1) > _SAME  # pieces share corners
    inlets = np.bincount(np.cumsum(is_new) - 1, order % 2 == inlet) > 0
    return _Composite(s[is_new], above[is_new], inlets)


def _gaps(own: _Composite, other: _Composite, sign: int) -> np.ndarray:
    """From each inlet to the line of the other curve's piece there.

    Where that curve bends towards the inlet, the line of the next piece is in the way too.
    """
    s, heat = own.s[own.is_inlet], own.heat[own.is_inlet]
    if not len(other.s):
        return sign * heat
    far = 1e3 * np.eye(1, s.shape[1])  # beyond its ends a curve gains no heat
    corners = np.vstack([other.s[:1] - far, other.s, other.s[-1:] + far])
    heats = np.vstack([other.heat[:1], other.heat, other.heat[-1:]])
    lengths = np.diff(corners[:, :1], axis=0).clip(_SAME)
    slopes = (np.diff(heats[:, :1], axis=0) / lengths).clip(0, 1)

    def gaps(inlets: np.ndarray, pieces: np.ndarray) -> np.ndarray:
        share = ((s[inlets, :1] - corners[pieces, :1]) / lengths[pieces]).clip(0, 1)
        first, second = (
            heats[k] + slopes[pieces] * (s[inlets] - corners[k]) for k in (pieces, pieces + 1)
        )
        return sign * (heat[inlets] - (1 - share) * first - share * second)

    present = (np.searchsorted(corners[:, 0], s[:, 0]) - 1).clip(0, len(lengths) - 1)
    rows = [gaps(np.arange(len(s)), present)]
    for side in (-1, 1):
        beside = (present + side).clip(0, len(lengths) - 1)
        bend = sign * side * (slopes[beside, 0] - slopes[present, 0])
        inlets = np.flatnonzero((bend > 1e-6) & (lengths[beside, 0] > _SAME))
        rows.append(gaps(inlets, beside[inlets]))
    return np.vstack(rows)
