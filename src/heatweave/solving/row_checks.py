"""Whether a constraint holds at the variables' present values."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression, identify_variables

ROW_TOLERANCE = 1e-6
_SHARE_OF_LARGEST_TERM = 1e-8


def evaluated(expression: Any) -> float:
    """The value at the present point, or NaN where there is none."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def violation(row: Any) -> float:
    """By how much a constraint is missed, in units of what it may be missed by."""
    body = evaluated(row.body)
    if not math.isfinite(body):
        return math.inf
    low, high = row.lb, row.ub
    miss = max(0.0 if low is None else low - body, 0.0 if high is None else body - high)
    if miss <= ROW_TOLERANCE:
        return miss / ROW_TOLERANCE
    return miss / max(ROW_TOLERANCE, _leeway(row.body))


def is_violated(row: Any) -> bool:
    return violation(row) > 1


def _leeway(expression: Any) -> float:
    """A big-M times a binary is exact, so it earns no more leeway than rounding needs."""
    if isinstance(expression, SumExpression):
        return max(map(_leeway, expression.args))
    is_exact = not any(variable.is_continuous() for variable in identify_variables(expression))
    return abs(evaluated(expression)) * (1e-14 if is_exact else _SHARE_OF_LARGEST_TERM)
