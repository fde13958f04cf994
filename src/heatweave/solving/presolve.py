"""Fixing what linear equations leave no choice about.

In a flowsheet with a fixed feed that is most flows. Every solve then has less to do, and products
with those flows become linear.
"""

from collections import defaultdict
from typing import Any

from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from heatweave.block.flat_model import FlatModel
from heatweave.solving.row_checks import is_violated

_SMALLEST_PIVOT = 1e-9


def fix_determined_variables(flat: FlatModel, keep_free: set[int]) -> None:
    """Rows that are left without a free variable, and hold, are switched off. The recheck still
    sees them."""
    rows_of: dict[int, list[Any]] = defaultdict(list)
    free_count = {}
    for copied in flat.constraints:
        variables = list(identify_variables(copied.copy.body))
        free_count[copied.copy] = len(variables)
        for variable in variables:
            rows_of[id(variable)].append(copied.copy)
    pending = [row for row, count in free_count.items() if count == 1]
    while pending:
        variable = _fix_by(pending.pop(), keep_free)
        for row in rows_of[id(variable)]:
            free_count[row] -= 1
            if free_count[row] == 1:
                pending.append(row)
            elif free_count[row] == 0 and not is_violated(row):
                row.deactivate()


def _fix_by(row: Any, keep_free: set[int]) -> Any:
    if not row.equality or row.body.polynomial_degree() != 1:
        return None
    terms = generate_standard_repn(row.body, quadratic=False)
    if len(terms.linear_vars) != 1 or abs(terms.linear_coefs[0]) < _SMALLEST_PIVOT:
        return None
    variable, value = terms.linear_vars[0], (row.ub - terms.constant) / terms.linear_coefs[0] + 0.0
    low, high = variable.bounds
    if (
        id(variable) in keep_free
        or variable.is_integer()
        or (low is not None and value < low)
        or (high is not None and value > high)
    ):
        return None
    variable.fix(value, skip_validation=True)
    return variable
