"""The size and tightness of a formulation written out in full, as papers report them."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from heatweave._runtime.clock import Clock
from heatweave._runtime.console import diverted_output
from heatweave.model.formulations import Formulation
from heatweave.model.working_model import WorkingModel
from heatweave.optimize import criteria
from heatweave.optimize.run import Run
from heatweave.optimize.search import relaxed, searching
from heatweave.solvers.highs import HighsModel
from heatweave.solvers.ipopt.nlp import solve_locally


@dataclass(frozen=True)
class Statistics:
    """`relaxation` is the optimum with continuous binaries: a local one if it is nonconvex."""

    constraints: int
    variables: int
    binaries: int
    relaxation: float | None


def statistics(model: Any, formulation: Formulation, seconds: float | None = None) -> Statistics:
    run = Run(Clock(seconds), formulation, 0.0)
    working, relaxation = WorkingModel(model, run.clock), None
    with diverted_output(False), searching(working, criteria.best_design, run) as search:
        search.formulate(formulation)
        search.complete()
        binaries = search.discrete_variables()
        with run.clock.stage():
            highs = HighsModel(working.objective if working.is_linear else 0.0, run.clock)
            highs.update(search.model)
            if working.is_linear and not highs.nonlinear_rows:
                outcome = highs.solve(relaxed=True)
                relaxation = outcome.objective if outcome.status == "solved" else None
            else:
                with relaxed(binaries):
                    if solve_locally(search.model, run):
                        relaxation = pyo.value(working.objective)
        count = {
            kind: sum(1 for _ in search.model.component_data_objects(kind))
            for kind in (pyo.Constraint, pyo.Var)
        }
    if relaxation is not None:
        relaxation *= working.objective_unit
    return Statistics(count[pyo.Constraint], count[pyo.Var], len(binaries), relaxation)
