"""Linear rows with a convex quadratic objective, where a local optimum is the global one."""

import math

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from heatweave.optimize.methods.outer_approximation import run_mindtpy
from heatweave.solving.backends.nlp import solve_locally
from heatweave.solving.search import Search


def solve_convex(search: Search) -> None:
    """Here the outer approximation is a proof, for as long as the rows added keep it convex."""
    search.doing("MindtPy")
    while has_convex_rows(search) and not search.is_settled(0.0):
        if search.discrete_variables():
            bound = run_mindtpy(search, is_convex=True)
        else:
            converged = solve_locally(search.model, search.run)
            bound = pyo.value(search.goal.objective) if converged else -math.inf
        search.raise_bound(bound)
        if not math.isfinite(bound) or not search.add_rows(search.offer()):
            return


def has_convex_rows(search: Search) -> bool:
    rows = search.model.search.component_data_objects(pyo.Constraint)
    return is_convex_process(search) and all(r.body.polynomial_degree() in (0, 1) for r in rows)


def is_convex_process(search: Search) -> bool:
    """Linear rows, and at most a quadratic objective whose Hessian is positive semidefinite."""
    terms = generate_standard_repn(search.goal.objective)
    if terms.nonlinear_expr is not None or not search.study.has_linear_rows:
        return False
    pairs = list(zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True))
    coupled = {id(v): None for (x, y), _ in pairs if x is not y for v in (x, y)}
    index = {key: i for i, key in enumerate(coupled)}
    hessian = np.zeros((len(index), len(index)))
    for (x, y), coefficient in pairs:
        if id(x) in index:
            hessian[index[id(x)], index[id(y)]] += coefficient
        elif coefficient < 0:
            return False
    diagonal = hessian.diagonal()
    if np.any(diagonal <= 0):
        return False
    # With a unit diagonal, the test does not depend on the variables' units.
    scaled = (hessian + hessian.T) / 2 / np.sqrt(np.outer(diagonal, diagonal))
    return bool(np.all(np.linalg.eigvalsh(scaled) >= -1e-14 * len(diagonal)))
