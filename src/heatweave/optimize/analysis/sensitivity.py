"""What it is worth to ease each bound and constraint that an answer lies at.

A solver's multipliers would not do: big-M values repeat the bounds, and ties make the multipliers
ambiguous. So a small model is built around the answer, and solved again with each limit eased.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from heatweave._runtime.errors import InputError
from heatweave.model.flat_model import FlatModel
from heatweave.model.formulations.compact import Compact
from heatweave.model.working_model import WorkingModel
from heatweave.optimize import criteria
from heatweave.optimize.analysis.limits import Limit, binding_limits, reach
from heatweave.optimize.run import Run
from heatweave.optimize.search import Search, fixed, searching
from heatweave.optimize.verify import Answer
from heatweave.solvers.highs import HighsModel
from heatweave.targeting.targets import lack

_MOST_TIES = 40
_SECONDS = 10.0  # or as long as the solve took, if that is more
_LINEAR_EFFORT = 200_000  # solves × variables
_NONLINEAR_EFFORT = 4_000
_MOST_SEGMENTS_WITH_FORBIDDEN = 30


def priced_limits(working: WorkingModel, answer: Answer, run: Run) -> list[Limit]:
    """A `worth` stays None where time runs out or a solve fails."""
    limits = binding_limits(working, answer)
    forbidden = sum(len(read.zone.segments) for read in working.zones if read.zone.forbidden)
    if limits and forbidden <= _MOST_SEGMENTS_WITH_FORBIDDEN:
        run.activity = "pricing the active bounds"
        seconds = max(_SECONDS, run.clock.elapsed)
        with run.clock.stage(seconds), suppress(InputError):  # an eased bound may make no sense
            run.clock.check()
            _price(working, limits, run)
    return limits


@dataclass(frozen=True, eq=False)
class _Handle:
    """The small model's variable whose bound stands for a limit. A row has a slack for that."""

    limit: Limit
    variable: Any
    scale: float

    @property
    def step(self) -> float:
        return self.limit.step * self.scale

    @property
    def direction(self) -> int:
        return 1 if self.limit.side == "upper" else -1


def _price(working: WorkingModel, limits: list[Limit], run: Run) -> None:
    def narrow(flat: FlatModel) -> None:
        for key, own in flat.variables.items():
            known = working.flat.variables[key]
            value = known.copy.value / known.scale * own.scale
            own.copy.set_value(value, skip_validation=True)
            if id(known.copy) in process and known.copy.lb != known.copy.ub:
                room = 0.0 if own.copy.is_integer() else reach(known.copy)
                if None not in known.copy.bounds or key in limited:
                    own.copy.bounds = (value - room, value + room)
        handles.extend(_handles(flat, limits))

    handles: list[_Handle] = []
    process = set(map(id, working.process_variables))
    limited = {id(limit.copied.original) for limit in limits}
    near = WorkingModel(working.flat.source, run.clock, narrow, additions=working.flat.additions)
    for handle in (handle for handle in handles if handle.limit.is_row):
        handle.variable.bounds = sorted((0.0, -handle.direction * handle.step))
    for key, own in near.flat.variables.items():
        known = working.flat.variables[key]
        if id(known.copy) in process:
            own.copy.bounds = _overlap(own.copy.bounds, known.copy.bounds)
    for read, known_read in zip(near.zones, working.zones, strict=True):
        for stream, known_stream in zip(read.streams, known_read.streams, strict=True):
            if not isinstance(stream.is_hot, bool):
                stream.is_hot.set_value(round(pyo.value(known_stream.is_hot)))
    for read in near.zones:  # a cap serves as a big-M too, and an eased one must not
        read.zone.supplies[:] = [replace(u, cap=math.inf) for u in read.zone.supplies]
    with searching(near, criteria.best_design, run) as search:
        search.formulate(Compact())
        if _add_tight_rows(search):
            _ease_each(search, handles)


def _handles(flat: FlatModel, limits: list[Limit]) -> Iterator[_Handle]:
    """A slack is open while the streams are read, so that no range rests on its row as it is."""
    rows = {id(row.original): row for row in (*flat.constraints, *flat.conditional)}
    for limit in limits:
        own = (rows if limit.is_row else flat.variables)[id(limit.copied.original)]
        variable, scale = own.copy, own.scale * limit.scale / limit.copied.scale
        if limit.is_row:
            variable = flat.rows.variable(-2 * limit.step * scale, 2 * limit.step * scale)
            own.copy.set_value((own.copy.lb, own.copy.body - variable, own.copy.ub))
        yield _Handle(limit, variable, scale)


def _overlap(one: tuple[Any, Any], other: tuple[Any, Any]) -> tuple[Any, Any]:
    lows, highs = ([x for x in ends if x is not None] for ends in zip(one, other, strict=True))
    return max(lows, default=None), min(highs, default=None)


def _add_tight_rows(search: Search) -> bool:
    """Rows with heat to spare cannot affect a small step."""
    verdict = search.offer()
    for area, built, cascade, duties in zip(
        search.criterion.areas, search.built, verdict.cascades, verdict.claimed, strict=False
    ):
        if area.zone.forbidden:
            built.complete(lean=True)
        shortfall = lack(cascade, duties)[1] + 1e-6 * cascade.total_heat
        while built.add_pinch_rows(cascade.levels, shortfall, 0.0):
            pass
    return search.best is not None


def _ease_each(search: Search, handles: list[_Handle]) -> None:
    working = search.working
    highs = HighsModel(search.criterion.objective if working.is_linear else 0.0, search.run.clock)
    highs.update(search.model)
    if working.is_linear and not highs.nonlinear_rows:
        _price_linear(search, highs, handles)
    else:
        most = max(_NONLINEAR_EFFORT // len(working.variables), 4)
        bounds, rows = ([h for h in handles if h.limit.is_row == is_row] for is_row in (0, 1))
        for handle in rows:  # Ipopt would keep clear of the ends of so narrow a range
            handle.variable.bounds = (0.0, 0.0)
        _price_nonlinear(search, bounds[:most] + rows[:most])


@contextmanager
def _eased(handle: _Handle) -> Iterator[Any]:
    variable, step = handle.variable, handle.step
    low, high = variable.bounds
    variable.bounds = (low - step, high) if handle.direction < 0 else (low, high + step)
    yield variable
    variable.bounds = (low, high)


def _record(
    working: WorkingModel, limit: Limit, before: float, after: float, precision: float, digits: int
) -> None:
    if math.isfinite(before - after):
        is_noise = before - after <= precision * max(abs(before), 1.0)
        slope = (before - after) / limit.step * abs(working.objective_unit)
        limit.worth = 0.0 if is_noise else float(f"{slope:.{digits}g}")


def _price_linear(search: Search, highs: HighsModel, handles: list[_Handle]) -> None:
    """The order of tied inlets is held, except when the eased variable is one of them."""
    working = search.working
    highs.set_options(mip_feasibility_tolerance=1e-9, primal_feasibility_tolerance=1e-9)
    integers = [variable for variable in highs.variables if variable.is_integer()]
    tied = _tied_variables(working)
    for built in search.built:
        built.guess_order()
    if 0 < len(integers) <= _MOST_TIES and not highs.solve().has_point:
        return
    order = [(round(variable.value),) * 2 for variable in integers]

    def hold(bounds: list[Any]) -> None:
        for variable, (low, high) in zip(integers, bounds, strict=True):
            highs.set_bounds(variable, low, high)

    hold(order)
    base = highs.solve(relaxed=True, load=False)
    if not base.has_point:
        return
    slopes = highs.slopes({(id(h.variable), h.direction): h.step for h in handles})
    solves_left = _LINEAR_EFFORT // len(working.variables)
    for handle in handles:
        limit, move = handle.limit, (id(handle.variable), handle.direction)
        is_tied = move[0] in tied
        if move in slopes and not is_tied:
            limit.worth = float(f"{slopes[move] * handle.scale * abs(working.objective_unit):.6g}")
        elif solves_left > 0 and not (is_tied and len(integers) > _MOST_TIES):
            solves_left -= 20 if is_tied else 1
            with _eased(handle) as variable:
                highs.set_bounds(variable, *variable.bounds)
                hold([v.bounds for v in integers] if is_tied else order)
                after = highs.solve(relaxed=not is_tied, load=False)
            highs.set_bounds(variable, *variable.bounds)
            _record(working, limit, base.objective, after.objective, precision=1e-13, digits=6)


def _tied_variables(working: WorkingModel) -> set[int]:
    """Those that move an inlet which is tied with another, directly or through a constraint."""
    rows = working.model.component_data_objects(pyo.Constraint)
    ordering = (row for row in rows if row.parent_component().local_name == "order")
    tied = {id(variable) for row in ordering for variable in identify_variables(row.body)}
    links = [{id(v) for v in identify_variables(row.body)} for row in working.model.rows.values()]
    while reached := [link for link in links if link & tied and not link <= tied]:
        tied.update(*reached)
    return tied


def _price_nonlinear(search: Search, handles: list[_Handle]) -> None:
    from heatweave.optimize.methods.local_search import match_formulation
    from heatweave.solvers.ipopt.nlp import solve_locally

    if not match_formulation(search):
        return
    start = search.working.point()

    def optimum() -> float:
        search.working.move_to(start)
        converged = solve_locally(search.model, search.run)
        return pyo.value(search.criterion.objective) if converged else math.nan

    with fixed(search.discrete_variables()):
        base = optimum()
        for handle in handles if math.isfinite(base) else ():
            with _eased(handle) as variable:
                # Held at the eased bound, it has no optimum if something else stops it there too.
                variable.bounds = (variable.lb if handle.direction < 0 else variable.ub,) * 2
                _record(search.working, handle.limit, base, optimum(), precision=1e-9, digits=3)
