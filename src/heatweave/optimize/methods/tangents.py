"""A true lower bound on a convex quadratic objective: HiGHS on tangents that lie below it.

Ipopt stops where the slope is small, which on a flat objective is far above the least. So its
value is no bound, and nor is MindtPy's, which rests on it.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from heatweave._runtime.clock import Clock
from heatweave.model.rows import Rows
from heatweave.solvers.highs import QUICK_SEARCH, HighsModel

Square = tuple[list[Any], np.ndarray]
"""Variables and their weights, which stand for (weights · x)²."""


def as_squares(terms: Any) -> list[Square] | None:
    """The quadratic part of a standard representation as a sum of squares, if it is one."""
    variables = list({id(v): v for pair in terms.quadratic_vars for v in pair}.values())
    if not variables:
        return []
    index = {id(variable): i for i, variable in enumerate(variables)}
    places = np.array([[index[id(v)] for v in pair] for pair in terms.quadratic_vars]).T
    upper = coo_array((np.array(terms.quadratic_coefs, float), places), (len(index),) * 2)
    hessian = ((upper + upper.T) / 2).tocsr()
    diagonal = hessian.diagonal()
    if np.any(diagonal <= 0):
        return None
    sizes, squares = np.sqrt(diagonal), []
    count, group_of = connected_components(hessian, directed=False)
    for members in (np.flatnonzero(group_of == group) for group in range(count)):
        own, size = [variables[i] for i in members], sizes[members]
        if len(own) == 1:
            squares.append((own, size))
            continue
        # With a unit diagonal, the test does not depend on the variables' units.
        scaled = hessian[members][:, members].toarray() / np.outer(size, size)
        (curvatures, directions), noise = np.linalg.eigh(scaled), 1e-14 * len(own)
        if curvatures[0] < -noise:
            return None
        pairs = zip(curvatures, directions.T, strict=True)
        squares += [(own, math.sqrt(c) * direction * size) for c, direction in pairs if c > noise]
    return squares


class TangentBound:
    """The objective, written round the present point c so that no large terms cancel:

        f(x) = f(c) + ∇f(c)·(x − c) + Σ u_k²,   u_k = w_k·(x − c)

    In `highs`, each u_k² is a variable that lies above its tangents:  s_k ≥ 2·a·u_k − a².
    """

    def __init__(self, objective: Any, clock: Clock, verbose: bool = False) -> None:
        terms = generate_standard_repn(objective)
        squares = as_squares(terms)
        assert squares is not None
        self._block = pyo.ConcreteModel()
        rows = Rows(self._block)
        self._block.tangents = pyo.ConstraintList()
        self._offsets, self._heights = [], [rows.variable() for _ in squares]
        self._stated = [_from_here(variables, weights.tolist()) for variables, weights in squares]
        for stated in self._stated:
            self._offsets.append(rows.variable(-math.inf))
            rows.add("offsets", self._offsets[-1] == stated)
        slopes = {id(v): [v, c] for v, c in zip(terms.linear_vars, terms.linear_coefs, strict=True)}
        for (x, y), coefficient in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
            slopes.setdefault(id(x), [x, 0.0])[1] += coefficient * y.value
            slopes.setdefault(id(y), [y, 0.0])[1] += coefficient * x.value
        plane = _from_here([v for v, _ in slopes.values()], [c for _, c in slopes.values()])
        self.highs = HighsModel(pyo.value(objective) + plane + sum(self._heights), clock, verbose)
        # A slope below HiGHS's usual tolerance still adds up over a wide range.
        self.highs.set_options(dual_feasibility_tolerance=1e-10, **QUICK_SEARCH)
        self.highs.update(self._block)

    def add_on_both_sides(self, heights: Iterable[float]) -> None:
        """For each square, where it has these values."""
        offsets = [side * math.sqrt(height) for height in heights for side in (-1, 1)]
        self._add((k, a) for k in range(len(self._offsets)) for a in offsets)

    def add_round_present_point(self, tolerance: float) -> None:
        """With one on each side too, an error in that point costs the bound at most `tolerance`."""
        step = math.sqrt(tolerance / max(len(self._stated), 1))
        offsets = enumerate(map(pyo.value, self._stated))
        self._add((k, a + side * step) for k, a in offsets for side in (-1, 0, 1))

    def add_at_solution(self, tolerance: float) -> bool:
        """Where HiGHS's last point lies too far below the objective. Says if it does."""
        offsets = [offset.value for offset in self._offsets]
        misses = np.square(offsets) - [height.value for height in self._heights]
        if misses.sum() <= tolerance:
            return False
        worst = np.flatnonzero(misses > tolerance / len(misses)).tolist()
        self._add((k, offsets[k]) for k in worst)
        return True

    def _add(self, places: Iterable[tuple[int, float]]) -> None:
        rows = (self._heights[k] - 2 * a * self._offsets[k] >= -a * a for k, a in places if a)
        self.highs.add_rows([self._block.tangents.add(row) for row in rows])


def _from_here(variables: list[Any], slopes: list[float]) -> Any:
    present = math.fsum(slope * v.value for slope, v in zip(slopes, variables, strict=True))
    return LinearExpression(constant=-present, linear_coefs=slopes, linear_vars=variables)
