"""IDAES's own `min_utility` (Duran and Grossmann's smoothed model) on the same problems."""

import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from measure import CASES, show

import heatweave as hw

_ROOT = Path(__file__).parents[1]
_PROBLEMS = [
    *(_ROOT / "flowsheets" / f"test{number}.json" for number in (1, 2, 3)),
    *(
        _ROOT / "tests/cases/traps" / f"{name}.json"
        for name in ("reboiler-above-all", "condenser-below-reboiler", "three-tied-reboilers")
    ),
    *(path for size in ("08", "12", "20", "40") for path in sorted(CASES.glob(f"n00{size}-*"))),
]
_KELVIN = 273.15


def _as_heater(stream: hw.Stream) -> Any:
    """All that `min_utility` reads of a unit. Each range starts at its middle."""
    import pyomo.environ as pyo

    unit = pyo.Block(concrete=True)
    unit.control_volume = volume = pyo.Block(concrete=True)
    ends = []
    for name, given in zip(("properties_in", "properties_out"), stream.ends, strict=True):
        volume.add_component(name, states := pyo.Block([0]))
        low, high = (t + _KELVIN for t in (given if isinstance(given, tuple) else (given, given)))
        states[0].temperature = pyo.Var(bounds=(low, high), initialize=(low + high) / 2)
        states[0].temperature.fixed = low == high
        ends.append(states[0].temperature)
    sign, rise = -1 if stream.kind == "hot" else 1, ends[1] - ends[0]
    heat = sign * stream.duty if stream.fcp is None else stream.fcp * rise
    unit.heat_duty = pyo.Expression([0], initialize=heat * pyo.units.kW)
    if not rise.is_fixed():
        unit.direction = pyo.Constraint(expr=rise == 0 if stream.fcp is None else sign * rise >= 0)
    return unit


def _by_min_utility(problem: hw.Problem) -> tuple[str, float, float | None]:
    """Ipopt's verdict, the cost claimed, and the cost of that point by the cascade."""
    import pyomo.environ as pyo
    from idaes.core.util.utility_minimization import min_utility

    m, units = pyo.ConcreteModel(), {stream: _as_heater(stream) for stream in problem.streams}
    for i, unit in enumerate(units.values()):
        m.add_component(f"unit{i}", unit)
    heating, cooling = ([u for s, u in units.items() if s.kind == k] for k in ("cold", "hot"))
    min_utility(m, heating, cooling, problem.hrat, DG_units=pyo.units.kW)
    price = {utility.kind: utility.price for utility in problem.utilities}
    m.cost = pyo.Objective(expr=price["hot"] * m.Qs + price["cold"] * m.Qw)
    with hw.ipopt():
        verdict = pyo.SolverFactory("ipopt").solve(m).solver.termination_condition
    chosen = []
    for stream, unit in units.items():
        volume = unit.control_volume
        ends = [
            s[0].temperature.value - _KELVIN for s in (volume.properties_in, volume.properties_out)
        ]
        t_in, t_out = sorted(ends, reverse=stream.kind == "hot")
        chosen.append(replace(stream, t_in=t_in, t_out=t_out if stream.fcp else None))
    return str(verdict), pyo.value(m.cost), hw.solve(replace(problem, streams=chosen)).objective


def _row(path: Path) -> list[str]:
    problem = hw.read(path)
    ours = hw.solve(problem)
    started = time.perf_counter()
    verdict, claimed, true = _by_min_utility(problem)
    seconds = time.perf_counter() - started
    cells = f"{ours.objective:,.0f}", ours.status, f"{ours.seconds:.2f}"
    return [f"`{path.stem}`", *cells, f"{claimed:,.0f}", verdict, f"{true:,.0f}", f"{seconds:.2f}"]


def run() -> None:
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    _row(_PROBLEMS[1])  # so that no import is timed
    header = [
        "Problem",
        "Heatweave",
        "Status",
        "s",
        "`min_utility`",
        "Status",
        "Its true cost",
        "s",
    ]
    show("Against IDAES's min_utility", header, map(_row, _PROBLEMS))
