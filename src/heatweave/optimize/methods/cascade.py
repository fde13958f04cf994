"""Tables with nothing to choose but the utilities: the numeric cascade, and no Pyomo."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatweave._runtime.clock import Clock
from heatweave._runtime.garbage import collector_paused
from heatweave.optimize.heat_tables import SolvedZone, heat_tables
from heatweave.problem.table import DEFAULT_UTILITIES, TABLE_ZONE, Problem
from heatweave.results.heat_key import WHOLE_YEAR, HeatKey
from heatweave.results.records import LimitRow
from heatweave.results.result import Result, active_bound, with_notes
from heatweave.targeting.cascade import Cascade, SettledStream
from heatweave.targeting.reasons import why_infeasible, why_unbounded
from heatweave.targeting.targets import cheapest_utilities


def solve_fixed(problem: Problem, clock: Clock) -> Result:
    with collector_paused():
        return with_notes(_solve(problem, clock), problem.utilities)


def _solve(problem: Problem, clock: Clock) -> Result:
    utilities = problem.utilities or DEFAULT_UTILITIES
    cascade = Cascade(_settled(problem), utilities, problem.hrat, problem.forbidden)
    targets = cheapest_utilities(cascade, seconds=clock.remaining)
    if targets.duties is None:
        explain = {"infeasible": why_infeasible, "unbounded": why_unbounded}.get(targets.status)
        message = explain(cascade) if explain else "The utilities' linear program did not finish."
        return Result(
            status=targets.status, method="cascade", seconds=clock.elapsed, message=message
        )
    key = HeatKey(WHOLE_YEAR, TABLE_ZONE)
    tables = heat_tables([SolvedZone(key, cascade, targets.duties, 0.0, problem.exchanger_cost)])
    cost = tables["utility_cost"]
    return Result(
        status="optimal",
        objective=cost,
        bound=cost,
        gap=0.0,
        baseline=cost,
        active_bounds=_full_utilities(cascade, targets.duties),
        method="cascade",
        solvers=targets.solvers,
        seconds=clock.elapsed,
        message="Every stream is fixed, so the heat cascade gives the exact targets.",
        **tables,
    )


def _settled(problem: Problem) -> list[SettledStream]:
    half, settled = problem.hrat / 2, []
    stream: Any
    for stream in problem.streams:
        t_in, t_out = stream.ends
        if stream.curve is not None:
            duty = stream.curve[-1][1] - stream.curve[0][1]
        else:
            duty = stream.duty if stream.fcp is None else stream.fcp * abs(t_in - t_out)
        dt = half if stream.dt is None else stream.dt
        is_hot = t_in > t_out if stream.kind == "either" else stream.kind == "hot"
        settled.append(
            SettledStream(stream.name, is_hot, t_in, t_out, duty, dt, stream.curve, stream.h)
        )
    return settled


def _full_utilities(cascade: Cascade, duties: np.ndarray) -> list[LimitRow]:
    """Each cap that is reached, and what a little more of it would save."""
    found = []
    for j, utility in enumerate(cascade.utilities):
        cap = utility.max_duty
        if cap is None or duties[j] < cap * (1 - 1e-9):
            continue
        step = max(1e-6 * cap, 1e-8 * cascade.total_heat, 1e-9)
        eased = list(cascade.utilities)
        eased[j] = replace(utility, max_duty=cap + step)
        after = cheapest_utilities(Cascade(cascade.streams, eased, cascade.hrat, cascade.forbidden))
        worth = None
        if after.duties is not None:
            worth = float(f"{max(cascade.prices @ (duties - after.duties), 0) / step:.5g}")
        found.append(active_bound(f"max_duty[{utility.name}]", "upper", cap, worth))
    return found
