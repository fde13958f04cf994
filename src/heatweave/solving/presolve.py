"""Fixing what linear equations leave no choice about.

In a flowsheet with a fixed feed that is most flows. Every solve then has less to do, and products
with those flows become linear.
"""

from collections import defaultdict
from typing import Any

from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from heatweave.block.flat_model import ContradictionError, FlatModel
from heatweave.block.ranges import as_range
from heatweave.solving.row_checks import is_violated

_SMALLEST_PIVOT = 1e-9


def fix_determined_variables(
    flat: FlatModel, keep_free: set[int], objective: Any, *, by_limits: bool = False
) -> None:
    """Rows that are left without a free variable, and hold, are switched off. The recheck still
    sees them. With `by_limits`, a row such as flow ≤ 100·y fixes the flow too, once y is 0."""
    rows_of: dict[int, list[Any]] = defaultdict(list)
    free_count = {}
    for copied in flat.constraints:
        variables = list(identify_variables(copied.copy.body))
        free_count[copied.copy] = len(variables)
        for variable in variables:
            rows_of[id(variable)].append(copied.copy)
    curved = {c.copy: c.original for c in flat.constraints if c.copy.body.polynomial_degree() != 1}
    is_curved = not isinstance(objective, float) and objective.polynomial_degree() not in (1, 2)
    in_objective = set(map(id, identify_variables(objective))) if is_curved else set()
    pending = [row for row, count in free_count.items() if count == 1]
    while pending:
        variable = _fix_by(pending.pop(), keep_free, by_limits)
        if variable is None:
            continue
        for row in rows_of[id(variable)]:
            if row in curved:
                _require_defined(row.body, f"constraint {curved[row]}", variable, flat)
        if id(variable) in in_objective:
            _require_defined(objective, "the objective", variable, flat)
        for row in rows_of[id(variable)]:
            free_count[row] -= 1
            if free_count[row] == 1:
                pending.append(row)
            elif free_count[row] == 0 and not is_violated(row):
                row.deactivate()


def _require_defined(expression: Any, place: str, variable: Any, flat: FlatModel) -> None:
    try:
        generate_standard_repn(expression, quadratic=False)
    except (ArithmeticError, TypeError, ValueError) as error:
        copied = next(c for c in flat.variables.values() if c.copy is variable)
        raise ContradictionError(
            f"The constraints force {copied.original.name} to be "
            f"{variable.value / copied.scale:g}, where {place} cannot be evaluated ({error}). "
            "Change one or the other."
        ) from None


def _fix_by(row: Any, keep_free: set[int], by_limits: bool) -> Any:
    if not (row.equality or by_limits) or row.body.polynomial_degree() != 1:
        return None
    terms = generate_standard_repn(row.body, quadratic=False)
    if len(terms.linear_vars) != 1 or abs(terms.linear_coefs[0]) < _SMALLEST_PIVOT:
        return None
    variable, slope = terms.linear_vars[0], terms.linear_coefs[0]
    least, most = sorted((x - terms.constant) / slope + 0.0 for x in as_range(row.lb, row.ub))
    low, high = as_range(*variable.bounds)
    if id(variable) in keep_free or variable.is_integer() or max(low, least) != min(high, most):
        return None
    variable.fix(max(low, least), skip_validation=True)
    return variable
