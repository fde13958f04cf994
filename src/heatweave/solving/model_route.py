"""From a Pyomo model to its Result: baseline, search, and an honest status."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from heatweave.block.formulations.compact import Compact
from heatweave.optimize.analysis.limits import limit_fields
from heatweave.pinch.cascade import Cascade
from heatweave.problem.errors import listed
from heatweave.problem.garbage import collector_slowed
from heatweave.solving import goals
from heatweave.solving.backends.extensions import naming_external_calls
from heatweave.solving.baseline import find_baseline
from heatweave.solving.curves.model_curves import Judged, Layout, ModelCurves, pinch_slack
from heatweave.solving.curves.refinement import (
    explain_failure,
    refine,
    search_nearby,
    warn_of_straight_lines,
)
from heatweave.solving.diagnosis import explain_no_floor, explain_no_point, has_conflicting_rows
from heatweave.solving.process_faults import units_against_their_kind, unmet_specifications
from heatweave.solving.pursuit import pursue
from heatweave.solving.recheck import Answer, recheck
from heatweave.solving.result import Result, SolvedZone, heat_tables, with_notes
from heatweave.solving.row_checks import is_violated
from heatweave.solving.run import Run
from heatweave.solving.search import Search, searching
from heatweave.solving.sensitivity import priced_limits
from heatweave.solving.study import Study

_SHARE_BEFORE_REFINING = 0.8


def solve_model(model: Any, run: Run) -> Result:
    with naming_external_calls(model), collector_slowed():
        study = Study(model, run.clock)
        for read in study.zones:
            run.formulation.check_size(len(read.zone.segments))
        curves = ModelCurves(study, run)
        with curves.keeping_values():
            result, best = _solve(study, curves, run)
    if best is not None and best.answer is not None:
        best.search.study.write_back(best.answer.point)
    return with_notes(result, [u for read in study.zones for u in read.utilities])


def _solve(study: Study, curves: ModelCurves, run: Run) -> tuple[Result, Judged | None]:
    broken = [row.name for row in study.flat.constant_constraints if is_violated(row)]
    if broken:
        message = f"The fixed values break {listed(broken)}. Change or unfix one of them."
        method = "milp" if study.is_linear else "mindtpy"
        return run.without_answer("infeasible", message, method), None

    start = study.point()
    layout: Layout = {}
    with run.clock.stage():
        layout = curves.first_layout(start)
    baseline = find_baseline(study, start, run)
    starts = [start] if baseline is None else [start, baseline.point]
    if layout:
        with curves.laid(layout):
            knotted = Study(study.flat.source, run.clock)
        search = _search(knotted, [knotted.point()], run, curves)
    if not layout or search.best is None:  # the knots themselves may be what failed
        search, layout = _search(study, starts, run, curves), {}
    if search.best is None or search.proof == "unbounded":
        return _why_no_answer(search, start, bool(curves.followed)), None

    main = curves.judge(search, layout, search.best)
    # Knots may hinder Ipopt where straight lines would do, and may belittle a design far from them.
    straight = search_nearby(study, starts[-1], run, widely=True) if layout else search
    answers = [
        baseline,
        straight.best if layout else None,
        _at(start, straight) if curves.followed else None,
    ]
    before, *others = (answer and curves.judge(straight, {}, answer) for answer in answers)
    best, warnings = refine(curves, main, [j for j in (before, *others) if j and curves.followed])
    if best.answer is None:
        return run.without_answer("failed", explain_failure(best), search.method), None
    warnings += units_against_their_kind(study, start)
    warnings += warn_of_straight_lines(curves, best.search, best.answer)
    result = _with_answer(search, best, curves)
    if before and before.answer:
        result = replace(
            result,
            baseline=study.objective_unit * before.answer.objective + 0.0,
            baseline_decisions=study.decisions(before.answer.point),
        )
    return replace(result, warnings=warnings, seconds=run.clock.elapsed), best


def _at(point: np.ndarray, search: Search) -> Answer | None:
    search.study.move_to(point)
    return recheck(search.study, search.goal, search.precision).answer


def _search(study: Study, starts: list[np.ndarray], run: Run, curves: ModelCurves) -> Search:
    """The main search. Curves need time for refining, and a proof of chords would be of no use."""
    has_curves = bool(curves.followed)
    share = _SHARE_BEFORE_REFINING if has_curves else 1.0
    ending = "stopped"
    with (
        searching(study, goals.best_design, run, reports=True) as search,
        run.changed(prove=run.prove and (run.method == "global" or not has_curves)),
        run.clock.stage(share * run.clock.remaining),
    ):
        search.was_cut_short = True
        ending = pursue(search, run.formulation, starts)
        search.was_cut_short = run.clock.remaining <= 0
    if ending == "unbounded":
        search.proof = "unbounded" if search.best else _has_a_point(study, starts[0], run)
    return search


def _why_no_answer(search: Search, start: np.ndarray, has_curves: bool) -> Result:
    study, run = search.study, search.run
    if search.proof == "unbounded":
        return run.without_answer("unbounded", explain_no_floor(study), search.method)
    reason = ""
    if run.explains and not search.was_cut_short:
        reversed_units = units_against_their_kind(study, start)
        reason = " ".join([*reversed_units, explain_no_point(study, start, run)]).strip()
    elif run.explains and has_curves:  # some of the time is left, for the quickest check
        with run.clock.stage():
            reason = unmet_specifications(study, start, run)
    # Straight lines may lack heat that the true curves have.
    if search.proof and (not has_curves or has_conflicting_rows(study, run)):
        message = reason or "No design meets all the constraints."
        return run.without_answer(search.proof, message, search.method)
    notes = [
        run.why_cut_short if search.was_cut_short else search.trouble,
        "No design was found, and nothing is proven.",
        reason or run.last_failure,
    ]
    return run.without_answer("failed", " ".join(filter(None, notes)), search.method)


def _has_a_point(study: Study, start: np.ndarray, run: Run) -> str | None:
    """A linear relaxation with no floor means unbounded if there is any point, else infeasible."""
    with searching(study, goals.any_design, run) as search, run.clock.stage():
        pursue(search, Compact(), [start], is_main=False)
    return "unbounded" if search.best else search.proof


def _with_answer(search: Search, judged: Judged, curves: ModelCurves) -> Result:
    """What `search` proved holds for chords alone, and so for no curve that is followed."""
    study, run, best = judged.search.study, search.run, judged.answer
    assert best is not None
    has_bound = search.has_sound_bound() and not curves.followed
    is_proven = has_bound and search.is_settled()
    bound = gap = None
    if has_bound:
        distance = max(best.objective - search.bound, 0.0)
        distance = 0.0 if distance <= search.allowance(0.0) else distance
        bound = study.objective_unit * (best.objective - distance) + 0.0
        gap = distance / (abs(best.objective) or distance or 1.0)
    zones = [
        SolvedZone(
            read.zone.name,
            Cascade(c.streams, read.utilities, c.hrat, c.forbidden),
            duties,
            pinch_slack(c, duties, 100 * slack) if curves.followed else 100 * slack,
            read.exchanger_cost,
        )
        for read, c, duties, slack in zip(
            study.zones, best.cascades, best.duties, best.slacks, strict=True
        )
    ]
    solvers = list(run.solvers)
    with curves.laid(judged.layout):
        limits = priced_limits(study, judged.claimed, run) if run.explains else []
    return Result(
        status="optimal" if is_proven else "feasible",
        objective=study.objective_unit * best.objective + 0.0,
        bound=bound,
        gap=gap,
        decisions=study.decisions(best.point),
        decision_units=study.decision_units,
        formulation=run.formulation.name,
        method=search.method,
        solvers=solvers,
        seconds=run.clock.elapsed,
        message=_how_far_proven(search, is_proven, bool(curves.followed)),
        **limit_fields(limits),
        **heat_tables(zones),
    )


def _how_far_proven(search: Search, is_proven: bool, has_curves: bool) -> str:
    if is_proven:
        return "Proven globally optimal within the gap, and rechecked by the heat cascade."
    rechecked = "Rechecked by the heat cascade, but not proven optimal."
    if search.was_cut_short:
        return f"{search.run.why_cut_short} This is the best point so far. {rechecked}"
    if has_curves:
        return (
            "The best point of many searches, rechecked by the heat cascade on the units' true T-H "
            "curves. No proof covers those curves, even with --prove, so a better one may exist."
        )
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
