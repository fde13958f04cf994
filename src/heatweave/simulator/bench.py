"""A copy of the user's model, solved with either the fits or the true outputs in it."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from heatweave.block.formulations.compact import Compact
from heatweave.block.rows import Rows
from heatweave.problem.errors import InputError, listed
from heatweave.simulator.block import simulators_in
from heatweave.simulator.region import Region, Wall
from heatweave.simulator.runs import Runs, key_of
from heatweave.simulator.stand_in import add_fits, stand_in
from heatweave.solving.diagnosis import explain_no_point
from heatweave.solving.goals import Goal
from heatweave.solving.local_search import LocalSearch
from heatweave.solving.pursuit import pursue
from heatweave.solving.row_checks import evaluated, is_violated
from heatweave.solving.run import Run
from heatweave.solving.search import Search, fixed, searching
from heatweave.solving.study import Study

MakeGoal = Callable[[Study, Rows], Goal]
Values = list[float | None]


@dataclass(frozen=True, eq=False)
class Point:
    """A place for each simulator, and `values` for all the model's variables.

    `objective` is to be minimised. It is the true one, and infinite unless the constraints are
    known to hold at the simulators' own outputs.
    """

    places: list[np.ndarray]
    values: Values
    objective: float = math.inf

    @property
    def joined(self) -> np.ndarray:
        return np.concatenate(self.places)


@dataclass(frozen=True, eq=False)
class Proposal:
    """The best point by the fits, its `objective` by them, and by how much it must `miss` them."""

    point: Point
    objective: float
    miss: float


class Bench:
    """`sizes` holds, for each simulator, how much each output varies."""

    def __init__(self, source: Any, runs: list[Runs], run: Run) -> None:
        self.runs, self.run = runs, run
        copies: dict[Any, Any] = {}
        root = source.model() or source
        self._root = root.clone(copies)  # held, as a block has only a weak link to its parent
        self.model = copies[id(source)]
        self._originals = [v for v in _variables(root) if not v.fixed]
        self._variables = [copies[id(variable)] for variable in self._originals]
        self._blocks = simulators_in(self.model)
        for block, own in zip(self._blocks, runs, strict=True):
            block.del_component("_guard")
            _state_limits_as_rows(block)
            for name, value in own.inputs_at(np.zeros(len(own.ranges))).items():
                if name not in own.ranges:
                    block.inputs[name].fix(value, skip_validation=True)
        self.sizes: list[np.ndarray] = []
        self.start = self._present()

    def measure_outputs(self) -> None:
        tables = [np.array(list(runs.good.values())) for runs in self.runs]
        sizes = [np.maximum(np.ptp(table, axis=0), 1e-3 * abs(table[0])) for table in tables]
        self.sizes = [np.where(size > 0, size, 1.0) for size in sizes]

    def has_run(self, point: Point) -> bool:
        return all(r.at(x) is not None for r, x in zip(self.runs, point.places, strict=True))

    def judge(self, point: Point, make_goal: MakeGoal) -> Point:
        """The best that the rest of the model can do with the simulators' outputs at the point."""
        rejected = replace(point, objective=math.inf)
        with self.holding(point):
            try:
                study = Study(self.model, self.run.clock)
            except InputError:  # such as a hot stream that warms there
                return rejected
            if any(map(is_violated, study.flat.constant_constraints)):
                return rejected
            with searching(study, make_goal, self.run) as search:
                self._solve(search, thorough=study.is_linear)
            if search.best is None:
                return rejected
            objective = _write_back(search)
            return replace(self._present(), places=point.places, objective=objective)

    def fault_at(self, point: Point) -> str:
        """Why the model has no answer at this point."""
        with self.holding(point):
            try:
                study = Study(self.model, self.run.clock)
            except InputError as error:
                return f"There, {error}"
            if broken := [row.name for row in study.flat.constant_constraints if is_violated(row)]:
                return f"That run breaks {listed(broken)}. Ease the limit, or widen the ranges."
            return explain_no_point(study, study.point(), self.run)

    def propose(
        self,
        centre: Point,
        regions: list[Region],
        walls: Sequence[Wall | None],
        make_goal: MakeGoal,
        weights: tuple[float, float],
        *,
        thorough: bool = False,
    ) -> Proposal | None:
        """`weights` are those of the stand-ins' `miss` and `distance` in the objective."""
        try:
            for block, region, sizes, wall in zip(
                self._blocks, regions, self.sizes, walls, strict=True
            ):
                inputs = [block.inputs[name] for name in region.runs.ranges]
                block._fit = stand_in(inputs, list(block.outputs.values()), region, sizes, wall)
            miss = sum(block._fit.miss for block in self._blocks)
            extra = weights[0] * miss + weights[1] * sum(b._fit.distance for b in self._blocks)

            def penalised(study: Study, rows: Rows) -> Goal:
                goal = make_goal(study, rows)
                penalty = study.flat.copy(extra, "the fit") / abs(study.objective_unit)
                return replace(goal, objective=goal.objective + penalty)

            for reach in (0.2, 20.0):
                self._move_to(centre)
                self._bound_outputs(reach)
                study = Study(self.model, self.run.clock)
                for block in self._blocks:
                    add_fits(block._fit, list(block.outputs.values()), study.flat)
                with searching(study, penalised, self.run) as search:
                    has_choices = any(v.is_integer() for v in study.process_variables)
                    self._solve(search, thorough=thorough and has_choices)
                if search.best is not None:
                    objective = _write_back(search)
                    return Proposal(self._present(), objective, max(pyo.value(miss), 0.0))
            return None
        finally:
            for block in self._blocks:
                block.del_component("_fit")
                for output in block.outputs.values():
                    output.bounds = None, None

    @contextmanager
    def holding(self, point: Point) -> Iterator[None]:
        """Fix the simulators' inputs at the point, and their outputs at what the runs gave."""
        self._move_to(point)
        variables = (v for b in self._blocks for v in (*b.inputs.values(), *b.outputs.values()))
        with fixed(list(variables)):
            yield

    def hand_over(self) -> None:
        """Leave the copy's present values in the user's own variables."""
        for original, copy in zip(self._originals, self._variables, strict=True):
            original.set_value(copy.value, skip_validation=True)

    def _solve(self, search: Search, *, thorough: bool) -> None:
        start = search.study.point()
        if thorough:
            pursue(search, Compact(), [start], is_main=False)
            return
        search.offer()
        search.formulate(Compact())
        search.use_nonlinear_solver("mindtpy")
        local = LocalSearch(search)
        local.descend()
        search.study.move_to(search.best.point if search.best else start)
        if search.discrete_variables():
            local.leap()

    def _bound_outputs(self, reach: float) -> None:
        """Streams need bounds. These lie `reach` sizes beyond all that the runs gave."""
        for block, runs, sizes in zip(self._blocks, self.runs, self.sizes, strict=True):
            table = np.array(list(runs.good.values()))
            lows, highs = table.min(axis=0) - reach * sizes, table.max(axis=0) + reach * sizes
            for output, low, high in zip(block.outputs.values(), lows, highs, strict=True):
                output.bounds = float(low), float(high)

    def _present(self) -> Point:
        places = []
        for block, runs in zip(self._blocks, self.runs, strict=True):
            inputs = np.array([block.inputs[name].value for name in runs.ranges], float)
            shares = np.nan_to_num((inputs - runs.low) / (runs.high - runs.low), nan=0.5)
            places.append(np.array(key_of(shares)))
        return Point(places, [variable.value for variable in self._variables])

    def _move_to(self, point: Point) -> None:
        for variable, value in zip(self._variables, point.values, strict=True):
            variable.set_value(value, skip_validation=True)
        for block, runs, place in zip(self._blocks, self.runs, point.places, strict=True):
            for name, value in runs.inputs_at(place).items():
                block.inputs[name].set_value(value, skip_validation=True)
            for output, value in zip(block.outputs.values(), runs.good[key_of(place)], strict=True):
                output.set_value(float(value), skip_validation=True)


def _variables(root: Any) -> Iterator[Any]:
    return root.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))


def _write_back(search: Search) -> float:
    """Move the copy to the search's best point, and give the user's objective there."""
    assert search.best is not None
    study = search.study
    study.write_back(search.best.point)
    return abs(study.objective_unit) * evaluated(study.objective)


def _state_limits_as_rows(block: Any) -> None:
    """An output that the user has bounded or fixed is a requirement, which a run may miss."""
    block.limits = pyo.Constraint(list(block.outputs))
    for name, output in block.outputs.items():
        if not output.is_continuous():
            raise InputError(f"{output.name} is what the function returns. Restore its domain.")
        if output.fixed:
            block.limits[name] = output == output.value
        elif output.bounds != (None, None):
            block.limits[name] = output.lb, output, output.ub
        output.unfix()
        output.domain, output.bounds = pyo.Reals, (None, None)
