"""Closed forms, in casadi, of the functions that IDAES takes from the libraries of idaes-ext."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import casadi

_GRID = 2.0**80  # finer than a double's last digit, for any root above 1e-8
_LEAST_SLOPE = 1e-8  # as a share of the slope's terms; about the root of the rounding error
_ROUNDED_CORNER = 1e-30


def cube_root(x: Any) -> Any:
    """The real cube root, with a finite slope at 0. It is exact for |x| above 1e-7."""
    return x * (x**2 + _ROUNDED_CORNER) ** (-1 / 3)


def cubic_root(b: Any, c: Any, d: Any, *, highest: bool) -> Any:
    """The highest or the lowest real root of z³ + b·z² + c·z + d.

    Cardano's formula gives the value only: its branches have infinite slopes where the root has
    none. From a constant start at the root, k Newton steps have the root's own derivatives up to
    order 2^k − 1, so two steps give the first and the second.
    """
    z = _constant(_cardano(b, c, d, highest))
    # The slope is never negative at an outer root. At a double root it is rounding noise.
    least = _constant(_LEAST_SLOPE * (3 * z**2 + casadi.fabs(2 * b * z) + casadi.fabs(c)))
    for _ in range(2):
        slope = (3 * z + 2 * b) * z + c
        z = z - (((z + b) * z + c) * z + d) / casadi.fmax(slope, least + 1 / _GRID)
    return z


def _cardano(b: Any, c: Any, d: Any, highest: bool) -> Any:
    """With z = t − b/3, the cubic is t³ + 3·p·t − 2·q."""
    p, q = c / 3 - b**2 / 9, b * c / 6 - b**3 / 27 - d / 2
    # This is q² + p³. Written out, it keeps its digits at low pressure, where c and d are small.
    gap = (27 * d**2 + 4 * c**3 + 4 * b**3 * d - 18 * b * c * d - (b * c) ** 2) / 108
    spread = casadi.sqrt(casadi.fabs(gap))
    u = casadi.copysign((casadi.fabs(q) + spread) ** (1 / 3), q)
    angle = (casadi.atan2(spread, q) + (0 if highest else 2 * math.pi)) / 3
    of_three = 2 * casadi.sqrt(casadi.fabs(p)) * casadi.cos(angle)
    return casadi.if_else(gap > 0, u - p / u, of_three) - b / 3


def _constant(value: Any) -> Any:
    """The same number with no derivative, since `floor` has none."""
    return casadi.floor(value * _GRID) / _GRID


_FORMULAS: dict[str, Callable[..., Any]] = {
    "cbrt": cube_root,
    "cubic_root_h": partial(cubic_root, highest=True),
    "cubic_root_l": partial(cubic_root, highest=False),
}


def expanded(name: str, arguments: Sequence[Any]) -> Any:
    """As an SX expression. casadi copies a function's nodes far faster than Python makes them."""
    return _compiled(name, len(arguments), 0)(*map(casadi.SX, arguments))


def evaluate_fgh(name: str, arguments: Sequence[float], order: int) -> tuple[Any, Any, Any]:
    """In numbers, as Pyomo's method of this name gives them."""
    parts = _compiled(name, len(arguments), order)(*arguments).nonzeros()
    slopes, curvatures = parts[1 : len(arguments) + 1], parts[len(arguments) + 1 :]
    return parts[0], slopes or None, curvatures or None


@cache
def _compiled(name: str, size: int, order: int) -> Any:
    x = casadi.SX.sym("x", size)
    value = _FORMULAS[name](*casadi.vertsplit(x))
    hessian, gradient = casadi.hessian(value, x)
    triangle = casadi.vertcat(*(hessian[i, j] for j in range(size) for i in range(j + 1)))
    parts = casadi.vertcat(*[value, gradient, triangle][: order + 1])
    return casadi.Function(name, casadi.vertsplit(x), [casadi.densify(parts)])
