"""A small linear program on HiGHS, stated in arrays."""

import highspy
import numpy as np

from heatweave.targeting.cascade import ROUNDING

HIGHS = f"HiGHS {highspy.Highs().version()}"
_FEASIBILITY = 1e-9
_Status = highspy.HighsModelStatus


def balanced(costs: np.ndarray) -> np.ndarray:
    """Scaled so that the dearest and the cheapest lie equally far from one."""
    sizes = np.abs(costs[costs != 0])
    return (
        costs / np.sqrt(sizes.max() * max(sizes.min(), 1e-14 * sizes.max()))
        if len(sizes)
        else costs
    )


class LinearProgram:
    """Variables from zero to `upper`, all in kW, so that one scale serves the whole program.

    HiGHS's tolerances are absolute. The scale makes them `ROUNDING` of `total_heat`.
    """

    def __init__(self, upper: np.ndarray, total_heat: float) -> None:
        self._unit = 2.0 ** np.ceil(np.log2((total_heat or 1.0) * ROUNDING / _FEASIBILITY))
        self._count = len(upper)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("small_matrix_value", 1e-12)
        self._highs.setOptionValue("primal_feasibility_tolerance", _FEASIBILITY)
        self._highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
        self._highs.addVars(self._count, np.zeros(self._count), upper / self._unit)

    def limit_time(self, seconds: float) -> None:
        self._highs.setOptionValue("time_limit", max(seconds, 1.0))

    def add_rows(
        self, entries: tuple[np.ndarray, np.ndarray, np.ndarray], low: np.ndarray, high: np.ndarray
    ) -> None:
        """`entries` are the row, column and value of each nonzero, with rows counted from zero."""
        order = np.argsort(entries[0], kind="stable")
        rows, columns, values = (part[order] for part in entries)
        starts = np.searchsorted(rows, np.arange(len(low)))
        low, high = low / self._unit, high / self._unit
        self._highs.addRows(len(low), low, high, len(values), starts, columns, values)

    def add_dense_rows(self, matrix: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        rows, columns = np.nonzero(matrix)
        self.add_rows((rows, columns, matrix[rows, columns]), low, high)

    def minimise(self, costs: np.ndarray) -> str:
        """`costs` are those of the first variables. Gives optimal, infeasible or unbounded."""
        padded = np.zeros(self._count)
        padded[: len(costs)] = balanced(costs)
        self._highs.changeColsCost(self._count, np.arange(self._count), padded)
        for presolve in ("off", "on"):
            self._highs.setOptionValue("presolve", presolve)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (_Status.kOptimal, _Status.kInfeasible, _Status.kUnbounded):
                return self._highs.modelStatusToString(status).lower()
            self._highs.clearSolver()
        return "failed"

    @property
    def values(self) -> np.ndarray:
        return np.maximum(self._highs.getSolution().col_value, 0) * self._unit

    @property
    def duals(self) -> np.ndarray:
        return np.array(self._highs.getSolution().row_dual)
