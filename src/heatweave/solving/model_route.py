"""From a Pyomo model to its Result: baseline, search, and an honest status."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from heatweave.block.formulations.compact import Compact
from heatweave.pinch.cascade import Cascade
from heatweave.problem.errors import listed
from heatweave.solving import goals
from heatweave.solving.baseline import find_baseline
from heatweave.solving.diagnosis import explain_no_floor, explain_no_point
from heatweave.solving.pursuit import pursue
from heatweave.solving.recheck import Answer
from heatweave.solving.result import Result, SolvedZone, heat_tables, with_notes
from heatweave.solving.row_checks import is_violated
from heatweave.solving.run import Run
from heatweave.solving.search import Search, searching
from heatweave.solving.sensitivity import active_bounds
from heatweave.solving.study import Study


def solve_model(model: Any, run: Run) -> Result:
    study = Study(model, run.clock)
    return with_notes(_solve(study, run), [u for read in study.zones for u in read.utilities])


def _solve(study: Study, run: Run) -> Result:
    for read in study.zones:
        run.formulation.check_size(len(read.zone.segments))
    broken = [row.name for row in study.flat.constant_constraints if is_violated(row)]
    if broken:
        message = f"The fixed values break {listed(broken)}. Change or unfix one of them."
        return _without_answer("infeasible", "milp" if study.is_linear else "mindtpy", message, run)

    start = study.point()
    baseline = find_baseline(study, start, run)
    starts = [start] if baseline is None else [start, baseline.point]
    ending = "stopped"
    with searching(study, goals.best_design, run, reports=True) as search, run.clock.stage():
        ending = pursue(search, run.formulation, starts)
    was_cut_short = run.clock.remaining <= 0
    if ending == "unbounded":
        search.proof = "unbounded" if search.best else _has_a_point(study, start, run)

    if search.proof == "unbounded":
        return _without_answer("unbounded", search.method, explain_no_floor(study), run)
    if search.best is None:
        reason = explain_no_point(study, start, run) if run.explains and not was_cut_short else ""
        if search.proof:
            message = reason or "No design meets all the constraints."
        else:
            opening = _cut_short(run) if was_cut_short else search.trouble
            notes = [
                opening,
                "No design was found, and nothing is proven.",
                reason or run.last_failure,
            ]
            message = " ".join(filter(None, notes))
        return _without_answer(search.proof or "failed", search.method, message, run)
    result = _with_answer(search, search.best, baseline, was_cut_short)
    study.write_back(search.best.point)
    return result


def _has_a_point(study: Study, start: np.ndarray, run: Run) -> str | None:
    """A linear relaxation with no floor means unbounded if there is any point, else infeasible."""
    with searching(study, goals.any_design, run) as search, run.clock.stage():
        pursue(search, Compact(), [start], is_main=False)
    return "unbounded" if search.best else search.proof


def _without_answer(status: str, method: str, message: str, run: Run) -> Result:
    return Result(
        status=status,
        formulation=run.formulation.name,
        method=method,
        solvers=run.solvers,
        seconds=run.clock.elapsed,
        message=message,
    )


def _with_answer(
    search: Search, best: Answer, baseline: Answer | None, was_cut_short: bool
) -> Result:
    study, run = search.study, search.run
    is_proven = search.has_sound_bound() and search.is_settled()
    bound = gap = None
    if search.has_sound_bound():
        distance = max(best.objective - search.bound, 0.0)
        distance = 0.0 if distance <= search.allowance(0.0) else distance
        bound = study.objective_unit * (best.objective - distance) + 0.0
        gap = distance / (abs(best.objective) or distance or 1.0)
    zones = [
        SolvedZone(
            read.zone.name,
            Cascade(c.streams, read.utilities, c.hrat, c.forbidden),
            duties,
            100 * slack,
            read.exchanger_cost,
        )
        for read, c, duties, slack in zip(
            study.zones, best.cascades, best.duties, best.slacks, strict=True
        )
    ]
    solvers = list(run.solvers)
    result = Result(
        status="optimal" if is_proven else "feasible",
        objective=study.objective_unit * best.objective + 0.0,
        bound=bound,
        gap=gap,
        decisions=study.decisions(best.point),
        decision_units=study.decision_units,
        active_bounds=active_bounds(study, best, run) if run.explains else [],
        formulation=run.formulation.name,
        method=search.method,
        solvers=solvers,
        seconds=run.clock.elapsed,
        message=_how_far_proven(search, is_proven, was_cut_short),
        **heat_tables(zones),
    )
    if baseline is None:
        return result
    before = study.decisions(baseline.point)
    return replace(
        result, baseline=study.objective_unit * baseline.objective + 0.0, baseline_decisions=before
    )


def _how_far_proven(search: Search, is_proven: bool, was_cut_short: bool) -> str:
    if is_proven:
        return "Proven globally optimal within the gap, and rechecked by the heat cascade."
    rechecked = "Rechecked by the heat cascade, but not proven optimal."
    if was_cut_short:
        return f"{_cut_short(search.run)} This is the best point so far. {rechecked}"
    if math.isfinite(search.bound) and not search.has_sound_bound():
        return f"The solver's bound contradicts this point, and was dropped. {rechecked}"
    if search.trouble:
        return f"{search.trouble} {rechecked}"
    if search.method == "mindtpy":
        return (
            "The best point of many local searches, rechecked by the heat cascade. The model is "
            "not known to be convex, so a better one may exist: --prove (prove=True) settles that."
        )
    return f"The solver did not close the gap. {rechecked}"


def _cut_short(run: Run) -> str:
    return "Interrupted." if run.clock.interrupted else "The time limit was reached."
