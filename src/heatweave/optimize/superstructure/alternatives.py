"""Superstructures: one solve picks an alternative, and solving each by itself ranks them.

An alternative is solved with its switches fixed. The others' constraints and streams are then
not in the model at all, so the answer that is reported owes nothing to a big-M.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from heatweave._runtime.errors import InputError
from heatweave.model.flat_model import ContradictionError, MissingBoundError
from heatweave.model.working_model import WorkingModel, active_objective
from heatweave.optimize.driver import solve_model
from heatweave.optimize.run import Run
from heatweave.optimize.superstructure.ranking import Alternative, Ranking
from heatweave.optimize.superstructure.switches import Selection, Switches
from heatweave.results.result import Result
from heatweave.results.warnings import warning

_SECONDS_TO_LIST = 20.0
_SECONDS_TO_PICK = 60.0  # where each alternative is solved afterwards anyway


def solve_alternatives(model: Any, run: Run) -> Result:
    """Like `solve_model`, which does all the work for a model without choices."""
    switches = Switches(model)
    if not switches.variables:
        return solve_model(model, run)
    solves = _Solves(model, run, switches)
    values = solves.start
    try:
        ranking = solves.rank()
        result = ranking.result(run)
        if result.objective is not None:
            values = ranking.designs[0].values
        return replace(result, warnings=[*result.warnings, *solves.warnings])
    finally:
        solves.restore(values)


class _Solves:
    """Each solve leaves its answer in the user's variables, so their values are kept aside."""

    def __init__(self, model: Any, run: Run, switches: Switches) -> None:
        self._model, self._run, self._switches = model, run, switches
        kinds, blocks = (pyo.Var, pyo.BooleanVar), (pyo.Block, Disjunct)
        self._variables = list(model.model().component_data_objects(kinds, descend_into=blocks))
        self.start = self._values()
        self.warnings: list[str] = []

    def rank(self) -> Ranking:
        switches, clock = self._switches, self._run.clock
        sense, selections = active_objective(switches.tree)[0], None
        with clock.stage(min(clock.remaining / 3, _SECONDS_TO_LIST)):
            selections = switches.selections(clock)
        whole = self._whole(selections)
        designs, others = [], selections or []
        if whole is not None and whole.objective is not None:
            picked, values = switches.present(), self._values()
            others = [selection for selection in others if selection != picked]
            with self._run.changed(subject=f"alternative 1 of {len(others) + 1}" * bool(others)):
                design = self._design(picked, values, 0.5 if others else 1.0, is_due=True)
            if design.result.objective is None and design.result.status != "unbounded":
                design = replace(design, result=whole, values=values, error=None)
            designs.append(design)
        count = len(designs) + len(others)
        for selection in others:
            share = 1 / (count - len(designs))
            with self._run.changed(subject=f"alternative {len(designs) + 1} of {count}"):
                designs.append(self._design(selection, self.start, share, is_due=not designs))
        return Ranking(designs, whole, selections is not None, sense)

    def restore(self, values: list[Any]) -> None:
        for variable, value in zip(self._variables, values, strict=True):
            if variable.value != value:
                variable.set_value(value, skip_validation=True)

    def _values(self) -> list[Any]:
        return [variable.value for variable in self._variables]

    def _whole(self, selections: list[Selection] | None) -> Result | None:
        """All alternatives in one model. If they are few, proofs and reasons wait for each, and
        so does all else if a big-M lacks a bound."""
        run = self._run
        if selections is None:
            # No alternative's own solve will tell of these.
            forbidden = sorted(WorkingModel(self._model, run.clock).flat.rules.forbidden)
            self.warnings = [warning("stream_cannot_be_chosen", reason=why) for why in forbidden]
            return self._solve(0.9 * run.clock.remaining)
        if len(selections) < 2:
            return None
        if self._switches.present() not in selections:
            self._switches.move_to(selections[0])
        method = None if run.method == "global" else run.method
        with (
            run.step("all alternatives at once"),
            run.changed(explains=False, prove=False, method=method),
            suppress(ContradictionError, MissingBoundError),
        ):
            return self._solve(min(run.clock.remaining / 3, _SECONDS_TO_PICK))
        return None

    def _design(
        self, selection: Selection, values: list[Any], share: float, *, is_due: bool
    ) -> Alternative:
        """One that `is_due` is at least rechecked at its start, even when time is up."""
        run, switches, error = self._run, self._switches, None
        self.restore(values)
        run.without_recovery = None
        with switches.held_at(selection), run.step(switches.name()):
            result = run.without_answer("failed", "There was no time left to solve it.")
            try:
                if is_due or run.clock.remaining > 0:
                    result = self._solve(share * run.clock.remaining)
            except InputError as refusal:
                status = "infeasible" if isinstance(refusal, ContradictionError) else "failed"
                result, error = run.without_answer(status, str(refusal)), refusal
        return Alternative(
            switches.name(), switches.choices(), result, run.without_recovery, self._values(), error
        )

    def _solve(self, seconds: float) -> Result:
        run = self._run
        run.best = run.bound = None
        with run.clock.stage(seconds):
            return solve_model(self._model, run)
        return run.without_answer("failed", "Its solve was cut short.")
