"""Which bounds are active at the answer, and what easing each is worth.

A solver's multipliers would not do: big-M values repeat the bounds, and ties make the multipliers
ambiguous. So a small model is built around the answer, and solved again with each bound eased.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from heatweave.block.flat_model import Copied, FlatModel
from heatweave.block.formulations.compact import Compact
from heatweave.pinch.targets import lack
from heatweave.problem.errors import InputError
from heatweave.solving import goals
from heatweave.solving.backends.highs import HighsModel
from heatweave.solving.recheck import Answer
from heatweave.solving.result import active_bound
from heatweave.solving.run import Run
from heatweave.solving.search import Search, fixed, searching
from heatweave.solving.study import Study

_BOX = 2e-3  # of a variable's range: how far it may move in the small model
_STEP = 1e-2  # of the box: how far a bound is eased
_MOST_TIES = 40
_SECONDS = 10.0  # or as long as the solve took, if that is more
_AT_BOUND = 1e-6
_TRACE = 1e-8
_LINEAR_EFFORT = 200_000  # solves × variables
_NONLINEAR_EFFORT = 4_000
_MOST_SEGMENTS_WITH_FORBIDDEN = 30


@dataclass(eq=False)
class _Limit:
    """A bound on one of the user's variables. `value` and `step` are in the user's own unit."""

    name: str
    key: int
    side: str
    value: float
    step: float
    worth: float | None = None


def active_bounds(study: Study, answer: Answer, run: Run) -> list[dict[str, Any]]:
    """The most valuable first. `worth` stays None where time runs out or a solve fails."""
    study.move_to(answer.point)
    limits = [*_full_utilities(study, answer), *_variables_at_bounds(study)]
    forbidden = sum(len(read.zone.segments) for read in study.zones if read.zone.forbidden)
    if limits and forbidden <= _MOST_SEGMENTS_WITH_FORBIDDEN:
        run.activity = "pricing the active bounds"
        seconds = max(_SECONDS, run.clock.elapsed)
        with run.clock.stage(seconds), suppress(InputError):  # an eased bound may make no sense
            run.clock.check()
            _price(study, limits, run)
    limits.sort(key=lambda limit: -(limit.worth or 0.0))
    return [active_bound(x.name, x.side, x.value, x.worth) for x in limits]


def _reach(copied: Copied) -> float:
    low, high = copied.copy.bounds
    size = max(abs(copied.copy.value), 1.0) if None in (low, high) else high - low
    return _BOX * size


def _variables_at_bounds(study: Study) -> Iterator[_Limit]:
    process = set(map(id, study.process_variables))
    for key, copied in study.flat.variables.items():
        variable, original = copied.copy, copied.original
        if id(variable) not in process or variable.is_integer() or variable.lb == variable.ub:
            continue
        if key in study.unused or "._" in f".{original.name}":  # not chosen, or private to a unit
            continue
        span = _reach(copied) / _BOX
        for side, bound, declared in (
            ("lower", variable.lb, original.lb),
            ("upper", variable.ub, original.ub),
        ):
            if side == "lower" and 0 < (declared or 0) <= _TRACE:  # keeps a logarithm defined
                continue
            # A very wide range says nothing of how far is far.
            size = span if bound is None else min(span, max(abs(bound), 10.0))
            if bound is not None and abs(variable.value - bound) <= _AT_BOUND * size:
                yield _Limit(
                    _name(original), key, side, declared, _STEP * _BOX * size / copied.scale
                )


def _name(variable: Any) -> str:
    """As Pyomo names it, but with a text index as it was typed."""
    if isinstance(variable.index(), str):
        return f"{variable.parent_component().name}[{variable.index()}]"
    return variable.name


def _full_utilities(study: Study, answer: Answer) -> Iterator[_Limit]:
    keys = {id(copied.copy): key for key, copied in study.flat.variables.items()}
    for read, variables, duties, cascade in zip(
        study.zones, study.duties, answer.duties, answer.cascades, strict=True
    ):
        prefix = f"{read.zone.name}." * (len(study.zones) > 1)
        for utility, variable, duty in zip(read.utilities, variables, duties, strict=True):
            cap = utility.max_duty
            if cap is not None and duty >= cap * (1 - _AT_BOUND) and variable.lb != variable.ub:
                step = 1e-6 * max(cap, cascade.total_heat, 1e-3)
                yield _Limit(
                    f"{prefix}max_duty[{utility.name}]", keys[id(variable)], "upper", cap, step
                )


def _price(study: Study, limits: list[_Limit], run: Run) -> None:
    def narrow(flat: FlatModel) -> None:
        for key, own in flat.variables.items():
            known = study.flat.variables[key]
            value = known.copy.value / known.scale * own.scale
            own.copy.set_value(value, skip_validation=True)
            if id(known.copy) in process and known.copy.lb != known.copy.ub:
                reach = 0.0 if own.copy.is_integer() else _reach(known)
                if None not in known.copy.bounds or key in limited:
                    own.copy.bounds = (value - reach, value + reach)

    process = set(map(id, study.process_variables))
    limited = {limit.key for limit in limits}
    near = Study(study.flat.source, run.clock, narrow)
    for key, own in near.flat.variables.items():
        known = study.flat.variables[key]
        if id(known.copy) in process:
            own.copy.bounds = _overlap(own.copy.bounds, known.copy.bounds)
    for read, known_read in zip(near.zones, study.zones, strict=True):
        for stream, known_stream in zip(read.streams, known_read.streams, strict=True):
            if not isinstance(stream.is_hot, bool):
                stream.is_hot.set_value(round(pyo.value(known_stream.is_hot)))
    for read in near.zones:  # a cap serves as a big-M too, and an eased one must not
        read.zone.services[:] = [replace(u, cap=math.inf) for u in read.zone.services]
    with searching(near, goals.best_design, run) as search:
        search.formulate(Compact())
        if _add_tight_rows(search):
            _ease_each(search, limits)


def _overlap(one: tuple[Any, Any], other: tuple[Any, Any]) -> tuple[Any, Any]:
    lows, highs = ([x for x in ends if x is not None] for ends in zip(one, other, strict=True))
    return max(lows, default=None), min(highs, default=None)


def _add_tight_rows(search: Search) -> bool:
    """Rows with heat to spare cannot affect a small step."""
    verdict = search.offer()
    for area, built, cascade, duties in zip(
        search.goal.areas, search.built, verdict.cascades, verdict.claimed, strict=False
    ):
        if area.zone.forbidden:
            built.complete(lean=True)
        shortfall = lack(cascade, duties)[1] + 1e-6 * cascade.total_heat
        while built.add_pinch_rows(cascade.levels, shortfall, 0.0):
            pass
    return search.best is not None


def _ease_each(search: Search, limits: list[_Limit]) -> None:
    study = search.study
    highs = HighsModel(search.goal.objective if study.is_linear else 0.0, search.run.clock)
    highs.update(search.model)
    if study.is_linear and not highs.nonlinear_rows:
        _price_linear(search, highs, limits)
    else:
        _price_nonlinear(search, limits[: max(_NONLINEAR_EFFORT // len(study.variables), 4)])


@contextmanager
def _eased(study: Study, limit: _Limit) -> Iterator[Any]:
    copied = study.flat.variables[limit.key]
    variable, step = copied.copy, limit.step * copied.scale
    low, high = variable.bounds
    variable.bounds = (low - step, high) if limit.side == "lower" else (low, high + step)
    yield variable
    variable.bounds = (low, high)


def _record(
    study: Study, limit: _Limit, before: float, after: float, precision: float, digits: int
) -> None:
    if math.isfinite(before - after):
        is_noise = before - after <= precision * max(abs(before), 1.0)
        slope = (before - after) / limit.step * abs(study.objective_unit)
        limit.worth = 0.0 if is_noise else float(f"{slope:.{digits}g}")


def _price_linear(search: Search, highs: HighsModel, limits: list[_Limit]) -> None:
    """The order of tied inlets is held, except when the eased variable is one of them."""
    study = search.study
    highs.set_options(mip_feasibility_tolerance=1e-9, primal_feasibility_tolerance=1e-9)
    integers = [variable for variable in highs.variables if variable.is_integer()]
    tied = _tied_variables(study)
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
    copies = [study.flat.variables[limit.key] for limit in limits]
    moves = [
        (id(c.copy), 1 if x.side == "upper" else -1) for x, c in zip(limits, copies, strict=True)
    ]
    slopes = highs.slopes(
        {m: x.step * c.scale for m, x, c in zip(moves, limits, copies, strict=True)}
    )
    solves_left = _LINEAR_EFFORT // len(study.variables)
    for limit, copied, move in zip(limits, copies, moves, strict=True):
        is_tied = move[0] in tied
        if move in slopes and not is_tied:
            limit.worth = float(f"{slopes[move] * copied.scale * abs(study.objective_unit):.6g}")
        elif solves_left > 0 and not (is_tied and len(integers) > _MOST_TIES):
            solves_left -= 20 if is_tied else 1
            with _eased(study, limit) as variable:
                highs.set_bounds(variable, *variable.bounds)
                hold([v.bounds for v in integers] if is_tied else order)
                after = highs.solve(relaxed=not is_tied, load=False)
            highs.set_bounds(variable, *variable.bounds)
            _record(study, limit, base.objective, after.objective, precision=1e-13, digits=6)


def _tied_variables(study: Study) -> set[int]:
    """Those that move an inlet which is tied with another, directly or through a constraint."""
    rows = study.model.component_data_objects(pyo.Constraint)
    ordering = (row for row in rows if row.parent_component().local_name == "order")
    tied = {id(variable) for row in ordering for variable in identify_variables(row.body)}
    links = [{id(v) for v in identify_variables(row.body)} for row in study.model.rows.values()]
    while reached := [link for link in links if link & tied and not link <= tied]:
        tied.update(*reached)
    return tied


def _price_nonlinear(search: Search, limits: list[_Limit]) -> None:
    from heatweave.solving.backends.nlp import solve_locally
    from heatweave.solving.local_search import match_formulation

    if not match_formulation(search):
        return
    start = search.study.point()

    def optimum() -> float:
        search.study.move_to(start)
        converged = solve_locally(search.model, search.run)
        return pyo.value(search.goal.objective) if converged else math.nan

    with fixed(search.discrete_variables()):
        base = optimum()
        for limit in limits if math.isfinite(base) else ():
            with _eased(search.study, limit) as variable:
                # Held at the eased bound, it has no optimum if something else stops it there too.
                variable.bounds = (variable.lb if limit.side == "lower" else variable.ub,) * 2
                _record(search.study, limit, base, optimum(), precision=1e-9, digits=3)
