"""Linear models: HiGHS on a relaxation that grows until the cascade accepts its optimum.

Each round gives a valid bound, and its point, recosted by the cascade, is a candidate answer.
"""

from heatweave.pinch.linear_program import HIGHS
from heatweave.solving.backends.highs import HighsModel
from heatweave.solving.search import Search

_FEW_INTEGERS = 25  # with no more than these, closing the gap completely costs nothing
_TIGHT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}


def solve_linear(search: Search) -> str:
    """Gives "done", "nonlinear" once a row that is needed is not linear, or "unbounded" if the
    whole formulation has no floor or no point."""
    run, highs = search.run, HighsModel(search.goal.objective, search.run.clock, search.run.verbose)
    run.used(HIGHS)
    relaxed, is_tight = True, False
    while True:
        highs.update(search.model)
        gap = 0.0 if highs.integer_count <= _FEW_INTEGERS else run.gap
        is_mip = bool(highs.integer_count) and not relaxed
        if is_mip and search.best is not None:
            search.study.move_to(search.best.point)
            if highs.solve_with_fixed(search.study.variables).has_point:
                highs.start_from_present_values()

        def is_enough(bound: float, gap: float = gap) -> bool:
            search.show_bound(bound)
            best = search.best
            return best is not None and best.objective - bound <= search.allowance(gap)

        outcome = highs.solve(relaxed=relaxed, gap=0.9 * gap, is_enough=is_enough)
        if outcome.status == "infeasible":
            search.declare_infeasible("HiGHS")
            return "done"
        if outcome.status == "unbounded" and search.complete():
            continue
        if outcome.status in ("unbounded", "failed"):
            search.trouble = "HiGHS ran into numerical trouble." * (outcome.status == "failed")
            return "nonlinear" if highs.nonlinear_rows else outcome.status
        search.raise_bound(outcome.bound)
        if not outcome.has_point:
            run.clock.check()
            return "done"
        is_fractional = relaxed and highs.is_fractional()
        verdict = search.offer()
        if search.is_settled(gap):
            return "done"
        run.clock.check()
        if search.add_rows(verdict, pinch_rows=not is_fractional):
            relaxed = True
        elif is_fractional:
            relaxed = False
        elif highs.nonlinear_rows:
            return "nonlinear"
        else:
            # The tolerance on a binary, times its big-M, can fake a match. A vertex cannot.
            if highs.solve_with_fixed(search.discrete_variables(), relaxed=True).has_point:
                search.offer()
            if search.is_settled() or (is_tight and not search.complete()):
                return "done"
            highs.set_options(**_TIGHT)
            is_tight = True
