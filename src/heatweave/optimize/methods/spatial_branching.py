"""SCIP, started from the best point so far: a proof, a better point, or a valid bound."""

import math
from typing import Any

from heatweave.optimize.methods.local_search import match_formulation, polish
from heatweave.optimize.search import Search
from heatweave.solvers.scip import scip_name, solve_globally
from heatweave.solvers.scip_terms import UnsupportedError


def prove(search: Search) -> None:
    run = search.run
    search.doing("SCIP")
    run.used(scip_name())
    search.use_nonlinear_solver("global")
    tolerances = [1e-6, 1e-8]
    while tolerances and not search.is_settled():
        if search.best is not None:
            search.working.move_to(search.best.point)
        start = search.best is not None and match_formulation(search)
        try:
            outcome = solve_globally(
                search.model,
                search.criterion.objective,
                run.clock,
                gap=run.gap / 2,
                absolute_gap=search.allowance(0.0) / 2,
                tolerance=tolerances[0],
                start=start,
                cutoff=math.inf if search.best is None else search.best.objective,
                verbose=run.verbose,
                on_bound=search.show_bound,
            )
        except UnsupportedError as error:
            search.trouble = (
                f"SCIP cannot bound {error.what} in {_place(search, error.row)}, so there is no "
                f"proof. {error.advice}"
            )
            return
        if outcome.status == "infeasible":
            search.declare_infeasible("SCIP")
            return
        if outcome.status == "unbounded" and search.complete():
            continue
        if outcome.status in ("unbounded", "failed"):
            search.trouble = (
                "SCIP finds no floor to the objective. Look for a variable that lacks a bound."
                if outcome.status == "unbounded"
                else "SCIP ran into numerical trouble."
            )
            return
        search.raise_bound(outcome.bound)
        verdict = search.offer() if outcome.has_point else None
        run.clock.check()
        if verdict is None:
            return
        if not search.is_settled() and search.add_rows(verdict):
            continue
        # SCIP's point is only as exact as its tolerance, which is looser than a tie.
        polish(search)
        tolerances.pop(0)


def _place(search: Search, row: Any) -> str:
    if row is None:
        return "the objective"
    return search.working.flat.origin(row) or "a stream's temperature, FCp or duty"
