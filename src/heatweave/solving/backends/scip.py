"""SCIP's global solve of a Pyomo model.

Pyomo's `scip_direct` can start from the integers alone, shows no bound until it ends, and reads
SCIP's output through a pipe that stalls when it fills. So the model is handed over directly.
"""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
import pyscipopt
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import UnaryFunctionExpression

from heatweave.block.translation import Translator
from heatweave.solving.backends.outcome import Outcome
from heatweave.solving.clock import Clock

_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "abs": abs,
    "cos": pyscipopt.cos,
    "exp": pyscipopt.exp,
    "log": pyscipopt.log,
    "log10": lambda x: pyscipopt.log(x) / math.log(10),
    "sin": pyscipopt.sin,
    "sqrt": pyscipopt.sqrt,
    "tanh": lambda x: 1 - 2 / (pyscipopt.exp(2 * x) + 1),
}
_STATUSES = {
    "optimal": "solved",
    "gaplimit": "solved",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
    "timelimit": "stopped",
    "userinterrupt": "stopped",
    "memlimit": "stopped",
}


class UnsupportedError(Exception):
    """The model has a function that SCIP cannot bound."""


def scip_name() -> str:
    solver = pyscipopt.Model()
    return f"SCIP {solver.getMajorVersion()}.{solver.getMinorVersion()}.{solver.getTechVersion()}"


def solve_globally(
    model: Any,
    objective: Any,
    clock: Clock,
    *,
    gap: float,
    absolute_gap: float = 0.0,
    tolerance: float = 1e-6,
    start: bool = False,
    verbose: bool = False,
    on_bound: Callable[[float], None] = lambda _: None,
) -> Outcome:
    """Minimise `objective`. With `start`, the variables' present values are a known point."""
    solver = pyscipopt.Model()
    solver.hideOutput(not verbose)
    columns: dict[int, tuple[Any, Any]] = {}

    def column(variable: Any) -> Any:
        if id(variable) not in columns:
            kind = "B" if variable.is_binary() else "I" if variable.is_integer() else "C"
            columns[id(variable)] = (
                variable,
                solver.addVar(vtype=kind, lb=variable.lb, ub=variable.ub),
            )
        return columns[id(variable)][1]

    translate = Translator(column, _function, power=_power)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        clock.check()
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        solver.addCons(pyscipopt.ExprCons(pyscipopt.Expr() + translate(body), lhs=low, rhs=high))
    cost, epigraph = pyscipopt.Expr() + translate(objective), None
    if cost.degree() > 1:
        epigraph = solver.addVar(lb=None)
        solver.addCons(cost <= epigraph)
    solver.setObjective(cost if epigraph is None else epigraph)
    if start:
        known = solver.createSol()
        for variable, own in columns.values():
            solver.setSolVal(known, own, variable.value)
        if epigraph is not None:
            solver.setSolVal(known, epigraph, pyo.value(objective))
        solver.addSol(known)

    def report_bound(*_: Any) -> None:
        on_bound(_real(solver, solver.getDualbound()))

    solver.attachEventHandlerCallback(report_bound, [pyscipopt.SCIP_EVENTTYPE.DUALBOUNDIMPROVED])
    limits = {"gap": gap, "absgap": absolute_gap, "time": min(clock.remaining, 1e20)}
    solver.setParams({f"limits/{name}": limit for name, limit in limits.items()})
    solver.setParam("numerics/feastol", tolerance)
    with clock.watched_by_solver():
        try:
            solver.optimizeNogil()
        except Exception:  # pyscipopt raises plain Exceptions on numerical trouble
            return Outcome("failed")
    clock.interrupted |= solver.getStatus() == "userinterrupt"
    status = _STATUSES.get(solver.getStatus(), "failed")
    if status not in ("solved", "stopped"):
        return Outcome(status)
    bound = _real(solver, solver.getDualbound())
    if not solver.getNSols():
        return Outcome(status, bound=bound)
    best = solver.getBestSol()
    for variable, own in columns.values():
        variable.set_value(solver.getSolVal(best, own), skip_validation=True)
    return Outcome(status, True, solver.getSolObjVal(best), bound)


def _real(solver: Any, bound: float) -> float:
    return bound if abs(bound) < 1e-2 * solver.infinity() else -math.inf


def _power(base: Any, exponent: Any) -> Any:
    if type(exponent) in native_types:
        return base**exponent
    logarithm = math.log(base) if type(base) in native_types else pyscipopt.log(base)
    return pyscipopt.exp(exponent * logarithm)


def _function(node: Any, arguments: list[Any]) -> Any:
    name = "Expr_if" if node.is_logical_type() else node.getname()
    if not isinstance(node, UnaryFunctionExpression) or name not in _FUNCTIONS:
        raise UnsupportedError(f"SCIP cannot bound the function {name}")
    return _FUNCTIONS[name](arguments[0])
