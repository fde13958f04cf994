"""Each fault gets a message with the place and the fix."""

import json
import math
import re

import pyomo.environ as pyo
import pytest
from pyomo.environ import units

import heatweave as hw

GOOD = {"name": "H1", "kind": "hot", "t_in": 150, "t_out": 60, "fcp": 3}


def table(**changes):
    stream = {key: value for key, value in (GOOD | changes).items() if value is not ...}
    return {"hrat": 10, "streams": [stream]}


FAULTS = [
    (table(t_in=[150, 120]), "H1.*t_in.*reversed.*120, 150"),
    (table(t_in=[120, None]), "H1.*t_in has no upper bound"),
    (table(t_in=[120, math.inf]), "H1.*t_in is infinite"),
    (table(t_in=[120]), r"H1.*\[low, high\]"),
    (table(fcp=math.nan), "H1.*fcp is NaN"),
    (table(fcp=-3), "H1.*fcp is -3.*negative"),
    (table(fcp=[-1, 3]), "H1.*fcp is -1"),
    (table(fcp="3"), 'H1.*fcp is the text "3"'),
    (table(fcp=True), "H1.*fcp is True"),
    (table(fcp=10**400), "H1.*fcp is beyond"),
    (table(t_out=-300), "H1.*t_out.*absolute zero"),
    (table(tin=5), 'H1.*unknown key "tin".*"t_in"'),
    (table(kind="warm"), 'H1.*kind is "warm"'),
    (table(kind="cold"), "H1.*is cold, but goes from 150 to 60"),
    (table(kind=..., t_in=[50, 70]), "H1.*do not tell"),
    (table(duty=270), "H1.*both fcp and duty"),
    (table(fcp=...), "H1.*neither fcp nor duty"),
    (table(t_out=...), "H1.*no t_out"),
    (table(name=...), 'entry 1.*no "name"'),
    (table(dt=-1), "H1.*dt is -1"),
    (table(t_in=..., t_out=..., fcp=..., curve=[[150, 0], [90, 9], [100, 20]]), "H1.*point 3"),
    (table(t_in=..., t_out=..., fcp=..., curve=[[150, 9], [90, 0]]), "H1.*heat falls"),
    ({"hrat": 10, "streams": [GOOD, GOOD]}, '"H1" is used twice'),
    ({"streams": [GOOD]}, 'no "hrat"'),
    (table() | {"hrat": -5}, "hrat is -5"),
    (table() | {"HRAT": 5}, 'unknown key "HRAT".*"hrat"'),
    (table() | {"streams": []}, "no streams"),
    (table() | {"version": 2}, "version 2.*Upgrade"),
    (table() | {"forbidden": [["H1", "C9"]]}, '"C9", which is no stream'),
    (table() | {"forbidden": [["H1", "H1"]]}, "hot one first"),
    (table() | {"utilities": [{"name": "steam", "kind": "hot"}]}, 'steam.*no "price"'),
    (
        {
            "hrat": 10,
            "streams": [GOOD, {"name": "cooling", "t_in": 20, "t_out": 40, "fcp": 1}],
            "forbidden": [["H1", "cooling"]],
        },
        '"cooling".*default utility',
    ),
    ([GOOD], "one JSON object"),
    ('{"hrat": 10,\n "streams": [}', "line 2, column"),
    ('{"hrat": 10, "hrat": 20}', '"hrat" appears twice'),
    ("", "empty"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_faulty_table_is_refused_with_place_and_fix(content, message, heatweave, tmp_path):
    (tmp_path / "plant.json").write_text(
        content if isinstance(content, str) else json.dumps(content)
    )
    code, out, err = heatweave("solve", "plant.json")
    assert (code, out) == (2, "")
    assert re.search(f"^plant.json: .*{message}", err)


def test_all_faulty_entries_are_listed_at_once(heatweave, tmp_path):
    streams = [GOOD | {"fcp": -1}, GOOD | {"name": "H2"}, GOOD | {"name": "H3", "t_out": -400}]
    (tmp_path / "plant.json").write_text(json.dumps({"hrat": 10, "streams": streams}))
    code, result, err = heatweave("solve", "plant.json", "--json")
    assert (code, result["status"]) == (2, "refused")
    assert re.findall(r"entry (\d)", err) == ["1", "3"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it_is_read(encoding, tmp_path):
    text = json.dumps(table(name="Kühler"), ensure_ascii=False)
    (tmp_path / "plant.JSON").write_text(text, encoding=encoding)
    assert hw.read(tmp_path / "plant.JSON").streams[0].name == "Kühler"


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(120, 150))
    m.heat = hw.HeatIntegration(hrat=10)
    return m


def hot(m, **changes):
    m.heat.add_stream("H1", **{"kind": "hot", "t_in": m.t, "t_out": 60, "fcp": 3} | changes)


def test_a_missing_bound_names_the_stream_and_the_variable(m):
    m.rise = pyo.Var(bounds=(0, None))
    hot(m, t_in=m.t + m.rise)
    with pytest.raises(hw.InputError, match=r'"H1": t_in has no usable upper bound.*"rise"'):
        hw.solve(m)


def test_an_isothermal_duty_needs_a_bound_where_its_order_is_open(m):
    m.q = pyo.Var(bounds=(10, None))
    hot(m, t_out=None, fcp=None, duty=m.q)
    m.heat.add_stream("reboiler", kind="cold", t_in=125, duty=50)
    with pytest.raises(hw.InputError, match=r'"H1": duty has no usable upper bound.*"q"'):
        hw.solve(m)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.t.setlb(160), r"t has the reversed bounds \[160, 150\]"),
        (lambda m: m.t.setlb(-400), "absolute zero"),
        (lambda m: m.t.setub(1e20), "no usable upper bound"),
        (lambda m: m.t.fix(math.nan), '"H1".*t is NaN'),
        (lambda m: m.t.fix(), '"H1".*t has no value'),
        (lambda m: m.t.fix(170), "t is fixed at 170, outside its bounds"),
        (lambda m: m.heat.deactivate(), "no active HeatIntegration"),
        (lambda m: m.heat.add_utility("steam", kind="hot", price=1, t_in=m.t), "free variable"),
    ],
)
def test_a_faulty_model_is_refused_when_solved(m, spoil, message):
    hot(m)
    spoil(m)
    with pytest.raises(hw.InputError, match=message):
        hw.solve(m)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fcp": -3}, "fcp is -3"),
        ({"fcp": math.nan}, "fcp is NaN"),
        ({"t_out": -300}, "absolute zero"),
        ({"t_out": 5 * units.bar}, "t_out is in bar, but must be a temperature"),
        ({"fcp": 3 * units.kW}, "fcp is in kW, but must be a heat capacity flow"),
        ({"t_out": 300 * units.K + 5 * units.m}, "mixes units"),
        ({"t_out": [50, 60]}, "Var with bounds"),
        ({"kind": "warm"}, 'kind is "warm"'),
    ],
)
def test_a_faulty_stream_is_refused_when_added_and_leaves_no_trace(m, changes, message):
    with pytest.raises(hw.InputError, match=f'"H1".*{message}'):
        hot(m, **changes)
    hot(m)
    assert hw.solve(m).cold_utility == pytest.approx(180)
    with pytest.raises(hw.InputError, match='"H1" is used twice'):
        hot(m)


def test_the_duty_of_a_block_that_is_switched_off_is_not_free(m):
    hot(m)
    m.other = hw.HeatIntegration(hrat=10)
    m.other.deactivate()
    m.cost = pyo.Objective(expr=m.heat.utility_cost + m.other.utility_cost)
    with pytest.raises(hw.InputError, match="not active"):
        hw.solve(m)


@pytest.mark.parametrize(
    ("formulation", "count", "advice"),
    [
        ("intervals", 101, '"compact"'),
        ("pinch-location", 301, '"compact"'),
        (None, 5001, "cascade"),
    ],
)
def test_a_problem_too_large_for_a_route_names_one_that_copes(formulation, count, advice):
    streams = [hw.Stream(f"H{i}", t_in=(100, 110), t_out=50, fcp=1) for i in range(count)]
    with pytest.raises(hw.InputError, match=f"at most {count - 1:,}.*{advice}"):
        hw.solve(hw.Problem(hrat=10, streams=streams), formulation=formulation)
