"""Newton's method on a small square Pyomo model that is solved many times over."""

from collections.abc import Sequence
from typing import Any
from warnings import catch_warnings

import casadi
import numpy as np
import pyomo.environ as pyo
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from heatweave.block.translation import Translator
from heatweave.solving.backends.casadi_rows import casadi_function

_MOST_STEPS = 30
_LEAST_DAMPING = 1e-3
_TOLERANCE = 1e-9
_TO_BOUND = 0.999
_SLACK = 1e-6  # by which a bound or an inequality may be missed


class Newton:
    """The model's active equalities, with the fixed variables `inputs` as parameters."""

    def __init__(self, model: Any, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        self.variables: list[Any] = []
        self._inputs = inputs
        given = casadi.SX.sym("given", len(inputs))
        parameters = {id(variable): given[i] for i, variable in enumerate(inputs)}
        symbols: dict[int, Any] = {}

        def symbol(variable: Any) -> Any:
            if id(variable) not in symbols:
                symbols[id(variable)] = casadi.SX.sym("x")
                self.variables.append(variable)
            return symbols[id(variable)]

        def constant(node: Any) -> Any:
            return parameters[id(node)] if id(node) in parameters else pyo.value(node)

        translate = Translator(symbol, casadi_function, fixed=constant)
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        self.rows = [row for row in rows if row.equality]
        self._residual = casadi.vertcat(*(translate(row.body - row.upper) for row in self.rows))
        slacks = [
            sign * translate(row.body - limit)
            for row in rows
            for sign, limit in ((1, row.lower), (-1, row.upper))
            if limit is not None and not row.equality
        ]
        shown = casadi.vertcat(*map(translate, outputs))
        self._x = casadi.vertcat(*symbols.values())
        self._jacobian = casadi.jacobian(self._residual, self._x)
        arguments = [self._x, given]
        self._evaluate = casadi.Function("f", arguments, [casadi.densify(self._residual)])
        self._differentiate = casadi.Function("j", arguments, [casadi.densify(self._jacobian)])
        self._show = casadi.Function("y", arguments, [shown, casadi.vertcat(0, *slacks)])
        self._low = np.array([-np.inf if v.lb is None else v.lb for v in self.variables])
        self._high = np.array([np.inf if v.ub is None else v.ub for v in self.variables])

    @property
    def is_square(self) -> bool:
        return len(self.rows) == len(self.variables)

    def solve(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The solution and the outputs there, at the inputs' present values.

        A step is damped until the next correction is smaller, a test that no scaling affects.
        """
        given, x = [variable.value for variable in self._inputs], start

        def correction(factors: Any, point: np.ndarray) -> np.ndarray:
            residual = self._evaluate(point, given).full().ravel()
            return -lu_solve(factors, residual, check_finite=False)

        with np.errstate(all="ignore"), catch_warnings(action="ignore"):  # a singular matrix
            for _ in range(_MOST_STEPS):
                factors = lu_factor(self._differentiate(x, given).full(), check_finite=False)
                step, scale = correction(factors, x), 1 + np.abs(x)
                size = np.linalg.norm(step / scale)
                if size < _TOLERANCE:
                    outputs, slacks = (y.full().ravel() for y in self._show(x, given))
                    return (x, outputs) if slacks.min() > -_SLACK else None
                damping = 1.0
                while True:
                    trial = self._within_bounds(x, damping * step)
                    if np.linalg.norm(correction(factors, trial) / scale) < size:
                        break
                    if (damping := damping / 4) < _LEAST_DAMPING:
                        return None
                x = trial
        return None

    def _within_bounds(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        return x + step.clip(_TO_BOUND * (self._low - x), _TO_BOUND * (self._high - x))

    def is_linear_in_effects_of(self, moved: Sequence[Any]) -> bool:
        """Whether every row is linear in the variables that a change to `moved` reaches."""
        size = len(self.rows)
        rows, columns = self._jacobian.sparsity().get_triplet()
        pattern = csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
        solved_by = maximum_bipartite_matching(pattern, perm_type="column")
        if solved_by.min() < 0:
            return False
        feeds = csr_array(pattern[:, solved_by].T)  # from a row to those that use its variable
        starts = [i for i, row in enumerate(self.rows) if any(row is own for own in moved)]
        reached = {i for start in starts for i in breadth_first_order(feeds, start)[0].tolist()}
        effects = self._x[solved_by[sorted(reached)].tolist()]
        return not any(casadi.which_depends(self._residual, effects, 2, False))
