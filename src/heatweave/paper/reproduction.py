"""Tables 2, 4, 5, 7 and 9: ours beside the printed ones, with the reason for each difference."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from heatweave._runtime.errors import figure
from heatweave.api import solve
from heatweave.io.examples import example_files
from heatweave.io.flowsheet import build_model
from heatweave.io.reading import read
from heatweave.model.formulations import BY_NAME, Formulation
from heatweave.model.formulations.intervals import Intervals
from heatweave.model.table_model import table_model
from heatweave.optimize.analysis.statistics import Statistics, statistics
from heatweave.paper.gas_plant import table_9
from heatweave.paper.printed import TABLE_2, TABLE_4, TABLE_5, TABLE_7, Printed
from heatweave.problem.table import Problem
from heatweave.problem.values import extent
from heatweave.report.text import table, wrapped
from heatweave.results.result import Result

_OURS = ("pinch-location", "intervals", "compact")
_HEADER = ["", "paper G.Y.K.", "pinch-location", "paper's own", "intervals", "compact"]


@dataclass(frozen=True)
class _Computed:
    result: Result
    size: Statistics


def reproduction() -> Iterator[str]:
    """One section at a time, as each is computed."""
    yield wrapped(
        "Navarro-Amorós, Caballero, Ruiz-Femenia and Grossmann (2013) beside Heatweave. G.Y.K. is "
        "the paper's baseline, which is our pinch-location; the paper's own model is our intervals."
    )
    yield _table_2()
    yield from map(_table_4, TABLE_4)
    yield from map(_table_5, TABLE_5)
    yield wrapped(
        "Sizes: the paper counts the variables and rows that its bounds have already settled, and "
        "ours are never written, so ours lie nearer to what its solver's presolve left. We also "
        "measure each part of a hull from its lower bound, which halves those rows. Relaxations "
        "differ because each hull here has the tightest bounds that section 3.6 allows, and "
        "compact has its level cuts. CPU times of 2013 are not compared."
    )
    yield _table_7()
    rows, notes = table_9()
    yield _section("Table 9: the natural-gas plant", rows, *notes)


def _problem(name: str) -> Problem:
    return read(example_files()[name])


def _compute(make_model: Callable[[], Any], formulation: Formulation) -> _Computed:
    result = solve(make_model(), formulation=formulation, progress=True)  # type: ignore[arg-type]
    return _Computed(result, statistics(make_model(), formulation))


@cache
def _test(name: str, formulation: Formulation) -> _Computed:
    return _compute(lambda: table_model(_problem(name)), formulation)


def _shown(value: float | None) -> str:
    return "-" if value is None else figure(round(value, 3) + 0.0, 7)


def _comparison(printed: Sequence[Printed], ours: Sequence[_Computed]) -> list[list[str]]:
    def row(label: str, key: str, own: Callable[[_Computed], Any]) -> list[str]:
        baseline, proposed = (_shown(getattr(column, key)) for column in printed)
        cells = [_shown(own(computed)) for computed in ours]
        return [label, baseline, cells[0], proposed, *cells[1:]]

    statuses = [computed.result.status for computed in ours]
    rows = [
        _HEADER,
        row("Optimum", "objective", lambda c: c.result.objective),
        ["Status", "", statuses[0], "", *statuses[1:]],
        row("Heating, kW", "heating", lambda c: c.result.hot_utility),
        row("Cooling, kW", "cooling", lambda c: c.result.cold_utility),
        row("Relaxation", "relaxation", lambda c: c.size.relaxation),
        row("Binaries", "binaries", lambda c: c.size.binaries),
        row("Variables", "variables", lambda c: c.size.variables),
        row("Constraints", "constraints", lambda c: c.size.constraints),
    ]
    if printed[0].reduced_variables is not None:
        rows.append(row("Variables, presolved", "reduced_variables", lambda _: None))
        rows.append(row("Constraints, presolved", "reduced_constraints", lambda _: None))
    return rows


def _section(title: str, rows: list[list[str]], *notes: str) -> str:
    return "\n\n".join([title, table(rows), *map(wrapped, notes)])


def _table_2() -> str:
    chosen = BY_NAME["pinch-location"], Intervals(preprocessing=False), BY_NAME["compact"]
    rows = _comparison(TABLE_2, [_test("test1", formulation) for formulation in chosen])
    left = _test("test1", Intervals()).size.binaries
    return _section(
        "Table 2: test 1, fixed temperatures",
        rows,
        "As in the paper, intervals runs here without preprocessing; with it, "
        f"{left} binaries are left. The paper has a fifth binary for each stream and interval, the "
        "sum of cases 3 and 4, which we do not need. Our pinch-location leaves out the cases that "
        "fixed temperatures rule out.",
    )


def _cost_at(problem: Problem, ends: dict[str, Sequence[float]]) -> float:
    """Eq. 57 at given temperatures, by the numeric cascade alone."""
    streams, deviation = [], 0.0
    for stream in problem.streams:
        t_in, t_out = ends[stream.name]
        streams.append(replace(stream, t_in=t_in, t_out=t_out))
        for chosen, allowed in zip((t_in, t_out), stream.ends, strict=True):
            deviation += (chosen - sum(extent(allowed)) / 2) ** 2
    cost = solve(replace(problem, streams=streams)).objective
    assert cost is not None
    return cost + problem.deviation_cost * deviation


def _table_4(name: str) -> str:
    printed, problem = TABLE_4[name], _problem(name)
    points: list[dict[str, Sequence[float]]] = [
        {s["name"]: (s["t_in"], s["t_out"]) for s in _test(name, BY_NAME[f]).result.streams}
        for f in _OURS
    ]
    points.insert(0, {stream: ends[:2] for stream, ends in printed.items()})
    points.insert(2, {stream: ends[2:] for stream, ends in printed.items()})
    rows = [[s, *("{:.2f} -> {:6.2f}".format(*point[s]) for point in points)] for s in printed]
    costs = [_cost_at(problem, point) for point in points]
    notes = ["These are the same point."]
    if max(costs) - min(costs) > 1e-4 * min(costs):
        notes = ["Costed by the same cascade, the paper's points are dearer, so not the optimum."]
    elif any(len(set(row[1:])) > 1 for row in rows):
        notes = ["The optimum is not unique: these temperatures differ, and cost the same."]
    for column, cost, model in zip(TABLE_5[name], costs[::2], ("G.Y.K.", "own"), strict=False):
        if abs(column.objective - cost) > 1e-6 * cost:
            notes.append(
                f"The paper's {model} temperatures do not give the {_shown(column.objective)} of "
                "its Table 5, so one of the two tables has a misprint."
            )
    title = f"Table 4: {name}, inlet -> outlet in °C"
    return _section(title, [_HEADER, *rows, ["Cost", *map(_shown, costs)]], " ".join(notes))


def _table_5(name: str) -> str:
    ours = [_test(name, BY_NAME[formulation]) for formulation in _OURS]
    best, printed = ours[-1].result, min(column.objective for column in TABLE_5[name])
    notes = []
    if best.objective is not None and best.objective < printed * (1 - 1e-4):
        notes.append(
            f"Ours is {_shown(printed - best.objective)} below the paper's best. The model is "
            "convex, so it has one optimal value, and the paper's two differ. Its searches "
            "probably stopped at a gap."
        )
    return _section(f"Table 5: {name}", _comparison(TABLE_5[name], ours), *notes)


def _columns(hrat: float, pressures: Sequence[float] = ()) -> Any:
    model = build_model(example_files()["columns-paper"], {}, hrat)
    for variable, pressure in zip(model.pressure.values(), pressures, strict=False):
        variable.fix(pressure)
    return model


def _table_7() -> str:
    ours = [_compute(lambda: _columns(2), BY_NAME[formulation]) for formulation in _OURS]
    rows = _comparison(TABLE_7, ours)
    for i, decision in enumerate(ours[0].result.decisions):
        cells = [_shown(computed.result.decisions[decision]) for computed in ours]
        baseline, proposed = (_shown(column.pressures[i]) for column in TABLE_7)
        rows.insert(3 + i, [f"{decision}, atm", baseline, cells[0], proposed, *cells[1:]])
    at_2 = [solve(_columns(2, column.pressures)).objective for column in TABLE_7]
    at_10 = solve(_columns(10, TABLE_7[1].pressures)).objective
    best = solve(_columns(10), prove=True, progress=True)
    pressures = ", ".join(_shown(pressure) for pressure in best.decisions.values())
    return _section(
        "Table 7: the columns, at an HRAT of 2 K",
        rows,
        "The paper gives no HRAT for this table. At the 10 K of its other examples its own "
        f"pressures cost {_shown(at_10)}. At 2 K its two points cost {_shown(at_2[0])} and "
        f"{_shown(at_2[1])}, close to the printed values, so it probably used 2. The rest of the "
        "difference comes from the fits: Table 6 gives only their ends. The G.Y.K. point is a "
        "local optimum. The cost is nearly flat in the third pressure. The relaxations of this "
        "nonconvex model are local too, and a dash is one that Ipopt did not finish.",
        f"At 10 K the optimum is {_shown(best.objective)} ({best.status}), at {pressures} atm.",
    )
