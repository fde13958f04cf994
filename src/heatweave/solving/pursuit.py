"""Choosing and chaining the routes for one search."""

import numpy as np

from heatweave.block.formulations import Formulation
from heatweave.problem.errors import InputError
from heatweave.solving.linear_route import solve_linear
from heatweave.solving.search import Search

NOT_LINEAR = 'The model is not linear, so the method "milp" cannot solve it. Leave the method out.'
_UNASKED_PROOF_SECONDS = 60.0


def pursue(
    search: Search, formulation: Formulation, starts: list[np.ndarray], *, is_main: bool = True
) -> str:
    """Take a search as far as it should go. Gives the linear route's last word, if it ran.

    A side search gets few restarts, and no proof unless it is cheap.
    """
    run, study = search.run, search.study
    for start in starts:
        study.move_to(start)
        search.offer()
    if search.proof:
        return "done"
    search.doing("building the model")
    search.formulate(formulation)
    has_linear_streams = all(k.is_linear for area in search.goal.areas for k in area.zone.segments)
    is_forced = is_main and run.method in ("mindtpy", "global")
    if study.is_linear and not is_forced:
        with run.step("HiGHS"):
            ending = solve_linear(search)
        if ending != "nonlinear" or search.is_settled():
            return ending

    # Imported late: linear models never need Ipopt, MindtPy or SCIP.
    from heatweave.optimize.methods.convex import is_convex_process
    from heatweave.solving.backends.nlp import LARGE_FLOWSHEET
    from heatweave.solving.global_route import prove
    from heatweave.solving.mindtpy_route import solve_nonlinear

    # Where only a utility's free duty makes a row bilinear, a proof is expected, and usually quick.
    expects_proof = has_linear_streams and is_convex_process(search) and not is_forced
    if is_main and run.method == "milp":
        raise InputError(NOT_LINEAR)
    if not (expects_proof and study.is_linear) and not (is_forced and run.method == "global"):
        with run.clock.stage(run.clock.remaining * (0.5 if run.prove else 1.0)):  # leave SCIP time
            solve_nonlinear(search, starts, thorough=is_main and run.explains)
        run.clock.check()
    if search.is_settled():
        return "done"
    is_small = len(study.model.rows) <= LARGE_FLOWSHEET or study.has_linear_rows
    if run.prove and is_main:
        with run.step("SCIP"):
            prove(search)
    elif expects_proof or (search.best is None and is_main and run.explains and is_small):
        seconds = _UNASKED_PROOF_SECONDS if is_main else _UNASKED_PROOF_SECONDS / 10
        with run.step("SCIP"), run.clock.stage(seconds):
            prove(search)
    return "done"
