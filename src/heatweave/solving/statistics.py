"""The size and tightness of a formulation written out in full, as papers report them."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from heatweave.block.formulations import Formulation
from heatweave.solving import goals
from heatweave.solving.backends.highs import HighsModel
from heatweave.solving.backends.nlp import solve_locally
from heatweave.solving.clock import Clock
from heatweave.solving.console import diverted_output
from heatweave.solving.run import Run
from heatweave.solving.search import relaxed, searching
from heatweave.solving.study import Study


@dataclass(frozen=True)
class Statistics:
    """`relaxation` is the optimum with continuous binaries: a local one if it is nonconvex."""

    constraints: int
    variables: int
    binaries: int
    relaxation: float | None


def statistics(model: Any, formulation: Formulation, seconds: float | None = None) -> Statistics:
    run = Run(Clock(seconds), formulation, 0.0)
    study, relaxation = Study(model, run.clock), None
    with diverted_output(False), searching(study, goals.best_design, run) as search:
        search.formulate(formulation)
        search.complete()
        binaries = search.discrete_variables()
        with run.clock.stage():
            highs = HighsModel(study.objective if study.is_linear else 0.0, run.clock)
            highs.update(search.model)
            if study.is_linear and not highs.nonlinear_rows:
                outcome = highs.solve(relaxed=True)
                relaxation = outcome.objective if outcome.status == "solved" else None
            else:
                with relaxed(binaries):
                    if solve_locally(search.model, run):
                        relaxation = pyo.value(study.objective)
        count = {
            kind: sum(1 for _ in search.model.component_data_objects(kind))
            for kind in (pyo.Constraint, pyo.Var)
        }
    if relaxation is not None:
        relaxation *= study.objective_unit
    return Statistics(count[pyo.Constraint], count[pyo.Var], len(binaries), relaxation)
