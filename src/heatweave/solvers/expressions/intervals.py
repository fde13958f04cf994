"""Interval arithmetic: the range of an operation, and of an argument given its result.

A range holds every value at the points where the operation is defined. Where there is no such
point, or nothing is known, it is `EVERYTHING`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from heatweave.problem.values import Range

INF = math.inf
EVERYTHING = (-INF, INF)
_NOT_NEGATIVE = (0.0, INF)


def product(x: Range, y: Range) -> Range:
    (a, b), (c, d) = x, y
    if a >= 0 and c >= 0:
        return a * c, b * d if b and d else 0.0
    corners = [p * q if p and q else 0.0 for p in x for q in y]  # 0 × ∞ is 0
    return min(corners), max(corners)


def quotient(x: Range, y: Range) -> Range:
    """x / y, where y is not zero."""
    (a, b), (c, d) = x, y
    if c < 0 < d or c == d == 0:
        return EVERYTHING
    if d <= 0:
        a, b, c, d = -b, -a, -d, -c
    low = a / d if a >= 0 else a / c if c else -INF
    return low, b / d if b <= 0 else b / c if c else INF


def factor(result: Range, other: Range) -> Range:
    """x, where x · other = result. Zero times anything is zero."""
    if other[0] <= 0 <= other[1] and result[0] <= 0 <= result[1]:
        return EVERYTHING
    return quotient(result, other)


def magnitude(x: Range) -> Range:
    return max(x[0], -x[1], 0.0), max(-x[0], x[1])


def with_magnitude(size: Range, x: Range) -> Range:
    """The part of x whose absolute value can lie in `size`."""
    least, most = max(size[0], 0.0), size[1]
    # Rounding in `size` must not lose the far side of zero.
    reach = least * (1 - 1e-9)
    return -most if x[0] <= -reach else least, most if x[1] >= reach else -least


def power(base: Range, exponent: Range) -> Range:
    low, high = base
    if exponent[0] != exponent[1]:
        corners = [_raised(x, n) for x in magnitude(base) for n in exponent]
        # A negative number has whole powers, of either sign.
        return min(corners) if low >= 0 else -max(corners), max(corners)
    n = exponent[0]
    if n % 2 == 1:
        rising = _odd(low, abs(n)), _odd(high, abs(n))
        return rising if n > 0 else quotient((1.0, 1.0), rising)
    low, high = magnitude(base) if n % 2 == 0 else (max(low, 0.0), high)
    if high < 0:
        return EVERYTHING
    return (_raised(low, n), _raised(high, n)) if n > 0 else (_raised(high, n), _raised(low, n))


def base_of(result: Range, base: Range, exponent: Range) -> Range:
    n = exponent[0]
    if n != exponent[1]:
        if base[0] <= 0:
            return EVERYTHING
        return MONOTONE["exp"].image(factor(MONOTONE["log"].image(result), exponent))
    if n % 2 == 1:
        low, high = result if n > 0 else quotient((1.0, 1.0), result)
        return _odd(low, 1 / abs(n)), _odd(high, 1 / abs(n))
    if n == 0 or result[1] < 0:
        return EVERYTHING
    least, most = sorted(_raised(max(end, 0.0), 1 / n) for end in result)
    return with_magnitude((least, most), base) if n % 2 == 0 else (least, most)


def exponent_of(result: Range, base: Range) -> Range:
    logarithm = MONOTONE["log"].image
    return factor(logarithm(result), logarithm(base)) if base[0] > 0 else EVERYTHING


def _raised(size: float, exponent: float) -> float:
    try:
        return float(size**exponent)
    except (OverflowError, ZeroDivisionError):
        return INF


def _odd(x: float, exponent: float) -> float:
    return math.copysign(_raised(abs(x), exponent), x)


@dataclass(frozen=True)
class Monotone:
    """A function with its domain, and its values or limits at the two ends of that."""

    function: Callable[[float], float]
    inverse: Callable[[float], float]
    domain: Range = EVERYTHING
    ends: Range = EVERYTHING

    def image(self, x: Range) -> Range:
        return _mapped(self.function, x, self.domain, self.ends)

    def preimage(self, y: Range) -> Range:
        order = 1 if self.ends[0] < self.ends[1] else -1
        return _mapped(self.inverse, y, self.ends[::order], self.domain[::order])


def _mapped(
    function: Callable[[float], float], x: Range, domain: tuple[float, ...], ends: tuple[float, ...]
) -> Range:
    def at(point: float) -> float:
        if not domain[0] < point < domain[1]:
            return ends[point > domain[0]]
        try:
            return function(point)
        except OverflowError:
            return ends[point > 0]

    if x[1] < domain[0] or x[0] > domain[1]:
        return EVERYTHING
    first, last = at(x[0]), at(x[1])
    return (first, last) if first <= last else (last, first)


MONOTONE = {
    "exp": Monotone(math.exp, math.log, ends=_NOT_NEGATIVE),
    "log": Monotone(math.log, math.exp, _NOT_NEGATIVE),
    "log10": Monotone(math.log10, lambda y: 10.0**y, _NOT_NEGATIVE),
    "sqrt": Monotone(math.sqrt, lambda y: y * y, _NOT_NEGATIVE, _NOT_NEGATIVE),
    "asin": Monotone(math.asin, math.sin, (-1, 1), (-math.pi / 2, math.pi / 2)),
    "acos": Monotone(math.acos, math.cos, (-1, 1), (math.pi, 0)),
    "atan": Monotone(math.atan, math.tan, ends=(-math.pi / 2, math.pi / 2)),
    "sinh": Monotone(math.sinh, math.asinh),
    "tanh": Monotone(math.tanh, math.atanh, ends=(-1, 1)),
    "asinh": Monotone(math.asinh, math.sinh),
    "acosh": Monotone(math.acosh, math.cosh, (1, INF), _NOT_NEGATIVE),
    "atanh": Monotone(math.atanh, math.tanh, (-1, 1)),
}


def _wave(function: Callable[[float], float], peak: float, x: Range) -> Range:
    if not x[1] - x[0] < math.tau:
        return -1.0, 1.0
    ends = function(x[0]), function(x[1])
    low = -1.0 if _meets(x, peak + math.pi, math.tau) else min(ends)
    return low, 1.0 if _meets(x, peak, math.tau) else max(ends)


def _tangent(x: Range) -> Range:
    if not x[1] - x[0] < math.pi or _meets(x, math.pi / 2, math.pi):
        return EVERYTHING
    return math.tan(x[0]), math.tan(x[1])


def _meets(x: Range, point: float, period: float) -> bool:
    margin = 1e-12 * max(1.0, abs(x[0]))
    return (point - x[0] + margin) % period <= x[1] - x[0] + 2 * margin


def _stepped(step: Callable[[float], float], x: Range) -> Range:
    """A bound that rounding has moved past a whole number must not lose that step."""
    low, high = x[0] - 1e-9 * max(1.0, abs(x[0])), x[1] + 1e-9 * max(1.0, abs(x[1]))
    return step(low) if math.isfinite(low) else -INF, step(high) if math.isfinite(high) else INF


IMAGES: dict[str, Callable[..., Range]] = {
    "product": product,
    "division": quotient,
    "power": power,
    "abs": magnitude,
    "sin": lambda x: _wave(math.sin, math.pi / 2, x),
    "cos": lambda x: _wave(math.cos, 0.0, x),
    "tan": _tangent,
    "cosh": lambda x: MONOTONE["acosh"].preimage(magnitude(x)),
    "ceil": lambda x: _stepped(math.ceil, x),
    "floor": lambda x: _stepped(math.floor, x),
    "Expr_if": lambda _, x, y: (min(x[0], y[0]), max(x[1], y[1])),
    **{name: function.image for name, function in MONOTONE.items()},
}
"""The range of a result, from those of the arguments."""

PREIMAGES: dict[str, Callable[..., tuple[Range, ...]]] = {
    "product": lambda z, x, y: (factor(z, y), factor(z, x)),
    "division": lambda z, x, y: (product(z, y), factor(x, z)),
    "power": lambda z, x, n: (base_of(z, x, n), EVERYTHING if n[0] == n[1] else exponent_of(z, x)),
    "abs": lambda z, x: (with_magnitude(z, x),),
    **{name: lambda z, _, f=function: (f.preimage(z),) for name, function in MONOTONE.items()},
}
"""The ranges of the arguments, from that of the result and their own."""
