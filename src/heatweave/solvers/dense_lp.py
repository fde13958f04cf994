"""A small linear program, given as dense arrays."""

from typing import Any, NamedTuple

import highspy
import numpy as np

# Nearly parallel rows now and then defeat the first.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"presolve": "off", "dual_feasibility_tolerance": 1e-9},
    {"presolve": "on", "dual_feasibility_tolerance": 1e-7},
    {"solver": "ipm"},
)


class LpSolution(NamedTuple):
    x: np.ndarray
    objective: float
    row_duals: np.ndarray


def minimise(
    costs: np.ndarray, matrix: np.ndarray, row_limits: np.ndarray, bounds: np.ndarray
) -> LpSolution | None:
    """`row_limits` and `bounds` each hold the lower ends, and then the upper ones."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(costs), bounds[0], bounds[1])
    highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
    rows, columns = np.nonzero(np.abs(matrix) > 1e-9)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    entries = matrix[rows, columns]
    highs.addRows(len(matrix), row_limits[0], row_limits[1], len(rows), starts, columns, entries)
    for options in _ATTEMPTS:
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            break
        highs.clearSolver()
    else:
        return None
    solution = highs.getSolution()
    x = np.array(solution.col_value)
    return LpSolution(x, float(costs @ x), np.array(solution.row_dual))
