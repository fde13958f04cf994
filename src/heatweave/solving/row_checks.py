"""Whether a constraint holds at the variables' present values."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression

ROW_TOLERANCE = 1e-6
"""How far a constraint may be missed, relative to its largest term if that exceeds one."""


def evaluated(expression: Any) -> float:
    """The value at the present point, or NaN where there is none."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def violation(row: Any) -> float:
    """By how much a constraint is missed, relative to its largest term if that exceeds one."""
    body = evaluated(row.body)
    low, high = row.lb, row.ub
    miss = max(0.0 if low is None else low - body, 0.0 if high is None else body - high)
    if not math.isfinite(body):
        return math.inf
    if miss <= ROW_TOLERANCE:
        return miss
    return miss / max(1.0, _largest_term(row.body))


def is_violated(row: Any) -> bool:
    return violation(row) > ROW_TOLERANCE


def _largest_term(expression: Any) -> float:
    if isinstance(expression, SumExpression):
        return max(map(_largest_term, expression.args))
    return abs(evaluated(expression))
