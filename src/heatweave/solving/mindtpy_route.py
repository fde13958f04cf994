"""Nonlinear models: MindtPy's outer approximation, with restarts where the model is not convex."""

import math

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from heatweave.problem.errors import InputError
from heatweave.solving.backends.highs import HighsModel
from heatweave.solving.backends.nlp import outer_approximation, solve_locally
from heatweave.solving.local_search import LocalSearch, match_formulation, polish
from heatweave.solving.search import Search

MOST_SEGMENTS = 500
ALL_ROWS_UP_TO = 16  # segments; a larger model gets its pinch rows on demand
_EFFORT = 8_000  # restarts × variables, so that a large flowsheet gets fewer restarts
_RESTARTS = (6, 12)
_MINDTPY_SECONDS = 60.0  # where it proves nothing; or twice the time so far, if that is more
_PATIENCE = 6  # restarts in a row that find nothing new


def solve_nonlinear(search: Search, starts: list[np.ndarray], *, thorough: bool = True) -> None:
    """`starts` are points of the study. Without `thorough` there are only a few restarts."""
    segments = sum(len(area.zone.segments) for area in search.goal.areas)
    if segments > MOST_SEGMENTS:
        raise InputError(
            f"The model is nonlinear and has {segments:,} stream segments. The limit for that is "
            f"{MOST_SEGMENTS}. A linear model (fixed FCp, no deviation_cost) may have many more."
        )
    search.use_nonlinear_solver("mindtpy")
    if segments <= ALL_ROWS_UP_TO:
        search.complete(lean=True)
    search.study.move_to(starts[0])
    if _is_convex(search):
        _solve_convex(search)
    if search.is_settled():
        return
    proven = search.bound
    try:
        _bound_by_linear_rows(search)
        _solve_nonconvex(search, starts, thorough)
    finally:
        if not search.is_settled():  # short of a proof, that bound is too weak to be of use
            search.bound = proven


def solve_nearby(search: Search) -> None:
    """From the present point to a local optimum, after a wider search has chosen the region."""
    search.use_nonlinear_solver("mindtpy")
    start, local = search.study.point(), LocalSearch(search)
    cost = local.descend()  # which offers the start too, and may step past a match that it has
    if search.best is None or cost > search.best.objective + search.allowance(1e-6):
        search.study.move_to(start)
        local.leap()


def _bound_by_linear_rows(search: Search) -> None:
    """Enough to prove a design that needs no utility, or bounds and rows that conflict."""
    is_linear = generate_standard_repn(search.goal.objective, quadratic=False).is_linear()
    highs = HighsModel(search.goal.objective if is_linear else 0.0, search.run.clock)
    highs.update(search.model)
    outcome = highs.solve(relaxed=True, load=False)
    if outcome.status == "infeasible":
        search.declare_infeasible("HiGHS")
    elif is_linear:
        search.bound = max(search.bound, outcome.bound)


def _solve_convex(search: Search) -> None:
    """Here the outer approximation is a proof, for as long as the rows added keep it convex."""
    search.doing("MindtPy")
    while _is_convex(search) and not search.is_settled(0.0):
        if search.discrete_variables():
            bound = _run_mindtpy(search, is_convex=True)
        else:
            converged = solve_locally(search.model, search.run)
            bound = pyo.value(search.goal.objective) if converged else -math.inf
        search.raise_bound(bound)
        if not math.isfinite(bound) or not search.add_rows(search.offer()):
            return


def _solve_nonconvex(search: Search, starts: list[np.ndarray], thorough: bool) -> None:
    study = search.study
    study.move_to(starts[0])
    local = LocalSearch(search)
    search.doing("first local solves")
    for start in starts:
        if not search.is_settled():
            study.move_to(start)
            local.descend()
    if search.is_settled():
        return
    if search.discrete_variables():
        search.doing("MindtPy")
        study.move_to(search.best.point if search.best else starts[0])
        match_formulation(search)
        with search.run.clock.stage(max(_MINDTPY_SECONDS, 2 * search.run.clock.elapsed)):
            _run_mindtpy(search, is_convex=False)

    thorough = thorough and not (local.is_smooth and search.best)
    restarts = int(np.clip(_EFFORT // len(study.variables), *_RESTARTS)) if thorough else 4
    fruitless = 0
    for attempt in range(restarts):
        if search.is_settled():
            return
        search.doing(f"restart {attempt + 1}")
        fruitless = 0 if local.restart(attempt) else fruitless + 1
        if fruitless == _PATIENCE:
            break
    if not thorough or search.best is None:
        return
    search.doing("trying other matches")
    search.study.move_to(search.best.point)
    local.leap()
    local.try_matches(restarts)


def _run_mindtpy(search: Search, *, is_convex: bool) -> float:
    """Leaves the variables at the point that MindtPy itself rates best."""
    variables = list(search.model.component_data_objects(pyo.Var))
    points: list[tuple[float, list[float]]] = []

    def on_point() -> None:
        points.append((pyo.value(search.goal.objective), [v.value for v in variables]))
        search.offer()

    bound = outer_approximation(
        search.model,
        search.run,
        is_convex=is_convex,
        iterations=200 if is_convex else 10,
        # At MindtPy's own 1e15, HiGHS may never finish.
        floor=1e15
        if is_convex
        else 1e3 * max(abs(search.best.objective if search.best else 1e3), 1),
        on_point=on_point,
    )
    if points:
        claimed, values = min(points, key=lambda point: point[0])
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
        disagrees = search.best is None or search.best.objective > claimed + search.allowance(1e-7)
        if disagrees and not is_convex:
            polish(search)
    return bound


def _is_convex(search: Search) -> bool:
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
