"""One point of a sweep: what is kept of a solve."""

from typing import Any, NamedTuple

from heatweave._runtime.errors import InputError
from heatweave.optimize.analysis.capital import unit_target
from heatweave.results.result import Result
from heatweave.sweep.grid import Case

FIGURES = (
    "objective",
    "gap",
    "hot_utility",
    "cold_utility",
    "utility_cost",
    "area",
    "units",
    "capital_cost",
    "total_cost",
)


class Solved(NamedTuple):
    """A point, and what the sweep needs to know of it beside.

    `cost` is the objective as something to minimise. `files` holds a digest of each file that the
    flowsheet read.
    """

    point: dict[str, Any]
    files: dict[str, str]
    cost: float | None = None
    needs_both_utilities: bool = False
    is_bad_input: bool = False


def solved(case: Case, result: Result, sense: int) -> Solved:
    point = _point(case, result)
    if result.objective is None:
        return Solved(point, {})
    if result.units is None:
        point["units"] = unit_target(result)
    if case.hrat is None and len({zone["hrat"] for zone in result.zones}) == 1:
        point["hrat"] = result.zones[0]["hrat"]
    noise = 0.0 if result.method == "cascade" else 1e-7 * sum(s["duty"] for s in result.streams)
    needs_both = min(point["hot_utility"], point["cold_utility"]) > noise
    return Solved(point, {}, sense * result.objective, needs_both)


def failed(case: Case, message: str) -> Solved:
    return Solved(_point(case, Result(status="failed", method="", seconds=0, message=message)), {})


def refused(case: Case, error: InputError) -> Solved:
    """The flowsheet or `solve` would not take this case, though it may take others."""
    return failed(case, str(error))._replace(is_bad_input=True)


def _point(case: Case, result: Result) -> dict[str, Any]:
    duties: dict[str, float] = {}
    for utility in result.utilities:
        duties[utility["name"]] = duties.get(utility["name"], 0.0) + utility["duty"]
    kept = (*FIGURES, "decisions", "decision_units", "choices", "message", "warnings")
    figures = {name: getattr(result, name) for name in kept}
    return case.shown() | {"status": result.status} | figures | {"utilities": duties}
