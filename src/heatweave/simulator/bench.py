"""Solves of the user's model, with either the fits or the simulators' true outputs in it."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from heatweave.block.formulations.compact import Compact
from heatweave.block.rows import Rows
from heatweave.problem.errors import InputError, listed
from heatweave.simulator.model_copy import ModelCopy, Point
from heatweave.simulator.region import Region, Wall
from heatweave.simulator.runs import Runs
from heatweave.simulator.stand_in import add_fits, stand_in
from heatweave.solving import goals
from heatweave.solving.baseline import find_baseline
from heatweave.solving.curves.model_curves import Layout, ModelCurves
from heatweave.solving.diagnosis import explain_no_floor, explain_no_point
from heatweave.solving.goals import Goal
from heatweave.solving.local_search import LocalSearch
from heatweave.solving.mindtpy_route import solve_nearby
from heatweave.solving.pursuit import pursue
from heatweave.solving.recheck import Answer
from heatweave.solving.row_checks import evaluated, is_violated
from heatweave.solving.run import Run
from heatweave.solving.search import Search, searching
from heatweave.solving.study import Study

MakeGoal = Callable[[Study, Rows], Goal]
_REACHES = (0.2, 20.0)  # tight bounds on the outputs solve best, but a constraint may lie far out


class Unbounded(Exception):
    """At a real run, and so for certain, the objective has no limit."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """The best point by the fits, its `objective` by them, and by how much it must `miss` them."""

    point: Point
    objective: float
    miss: float


class Bench:
    def __init__(self, source: Any, runs: list[Runs], run: Run) -> None:
        self.runs, self.run = runs, run
        self.copy = ModelCopy(source, runs)
        self._curves: ModelCurves | None = None
        self._layout: Layout = {}

    def has_run(self, point: Point) -> bool:
        return all(r.at(x) is not None for r, x in zip(self.runs, point.places, strict=True))

    def regions(self, centre: Point, radius: float) -> list[Region]:
        return [Region(r, x, radius) for r, x in zip(self.runs, centre.places, strict=True)]

    def follow_curves(self, point: Point) -> bool:
        """From now on, go by the true T-H curves of the model's IDAES units. Says if it has any.

        Their knots need the streams' ranges, which are known only once the outputs are sampled.
        """
        self.copy.move_to(point)
        with self.copy.bounded(_REACHES[0]):
            study = Study(self.copy.model, self.run.clock)
        curves = ModelCurves(study, self.run)
        self._layout = curves.first_layout(study.point())
        self._curves = curves if curves.followed else None
        return self._curves is not None

    def judge(self, point: Point, make_goal: MakeGoal) -> Point:
        """The best that the rest of the model can do with the simulators' outputs at the point."""
        rejected = replace(point, objective=math.inf)
        with self.copy.holding(point):
            try:
                study = self._study()
            except InputError:  # such as a hot stream that warms there
                return rejected
            if any(map(is_violated, study.flat.constant_constraints)):
                return rejected
            with searching(study, make_goal, self.run) as search:
                _solve(search, thorough=study.is_linear)
            if search.proof == "unbounded" and make_goal is goals.best_design:
                raise Unbounded(explain_no_floor(study))
            answer = search.best
            if answer and self._curves and make_goal is goals.best_design:
                judged = self._curves.judge(search, self._layout, answer)
                answer, self._layout = judged.answer, self._curves.next_layout(judged)
            if answer is None:
                return rejected
            objective = _write_back(study, answer)
            if make_goal is goals.best_design:  # for the progress line
                sense, shown = math.copysign(1, study.objective_unit), self.run.best
                self.run.best = sense * min(objective, math.inf if shown is None else sense * shown)
            return replace(self.copy.present(), places=point.places, objective=objective)

    def propose(
        self,
        centre: Point,
        radius: float,
        make_goal: MakeGoal,
        *,
        penalty: float,
        stiffness: float = 0.0,
        walls: Sequence[Wall | None] = (),
    ) -> Proposal | None:
        """The stand-ins' `miss` costs `penalty`, and their `distance` costs `stiffness`."""
        blocks = [block for block, _ in self.copy.simulators]
        with ExitStack() as stack:
            for i, region in enumerate(self.regions(centre, radius)):
                blocks[i]._fit = stand_in(blocks[i], region, walls[i] if walls else None)
                stack.callback(blocks[i].del_component, "_fit")
            miss = sum(block._fit.miss for block in blocks)
            extra = penalty * miss + stiffness * sum(block._fit.distance for block in blocks)

            def penalised(study: Study, rows: Rows) -> Goal:
                goal = make_goal(study, rows)
                cost = study.flat.copy(extra, "the fit") / abs(study.objective_unit)
                return replace(goal, objective=goal.objective + cost)

            for reach in _REACHES:
                self.copy.move_to(centre)
                with self.copy.bounded(reach):
                    study = self._study()
                for block in blocks:
                    add_fits(block, study.flat)
                has_choices = any(v.is_integer() for v in study.process_variables)
                with searching(study, penalised, self.run) as search:
                    _solve(search, thorough=has_choices and radius >= 1)
                if search.best is not None:
                    objective = _write_back(study, search.best)
                    return Proposal(self.copy.present(), objective, max(pyo.value(miss), 0.0))
        return None

    def baseline_at(self, point: Point) -> tuple[float | None, dict[str, float | None]]:
        """The objective and decisions with heat recovered only afterwards."""
        with self.copy.holding(point):
            study = self._study()
            answer, _ = find_baseline(study, study.point(), self.run)
            if answer and self._curves:
                with searching(study, goals.best_design, self.run) as search:
                    answer = self._curves.judge(search, self._layout, answer).answer
        if answer is None:
            return None, {}
        return study.objective_unit * answer.objective + 0.0, study.decisions(answer.point)

    def fault_at(self, point: Point) -> str:
        """Why the model has no answer at this point."""
        with self.copy.holding(point):
            try:
                study = self._study()
            except InputError as error:
                return f"There, {error}"
            if broken := [row.name for row in study.flat.constant_constraints if is_violated(row)]:
                return f"That run breaks {listed(broken)}. Ease the limit, or widen the ranges."
            return explain_no_point(study, study.point(), self.run)

    def _study(self) -> Study:
        with ExitStack() as stack:
            if self._curves:
                stack.enter_context(self._curves.laid(self._layout))
            return Study(self.copy.model, self.run.clock)


def _solve(search: Search, *, thorough: bool) -> None:
    if thorough:
        pursue(search, Compact(), [search.study.point()], is_main=False)
        return
    search.formulate(Compact())
    solve_nearby(search)
    # Ipopt may step past a match before its row is there, and then end worse than it began.
    if search.best is not None and search.discrete_variables():
        search.study.move_to(search.best.point)
        LocalSearch(search).leap()


def _write_back(study: Study, answer: Answer) -> float:
    """Move the copy to the answer, and give the user's objective there."""
    study.write_back(answer.point)
    return abs(study.objective_unit) * evaluated(study.objective)
