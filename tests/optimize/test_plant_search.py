"""The search on converged plants, on small flowsheets whose optima are worked out by hand."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq, minimize_scalar

import heatweave as hw
from heatweave.optimize.methods import plant_search
from heatweave.optimize.plant.composites import CurvePieces, clearances
from heatweave.problem.table import DEFAULT_UTILITIES
from heatweave.targeting.cascade import Cascade, SettledStream
from heatweave.targeting.targets import cheapest_utilities


def antoine(t):
    return pyo.exp(10 - 3500 / (t + 273.15))


def boiling_point(pressure):
    return 3500 / (10 - math.log(pressure)) - 273.15


def column(evaporator=100, price=80):
    """Two equations settle its temperature and duty, and only its pressure has bounds.

    Its condenser can drive the evaporator from 10 K above that, and each bar costs 50 kW.
    """
    m = pyo.ConcreteModel()
    m.pressure = pyo.Var(bounds=(1, 4), initialize=1)
    m.t, m.duty = pyo.Var(initialize=77), pyo.Var(initialize=1000)
    m.boils = pyo.Constraint(expr=antoine(m.t) + 1e-9 * m.duty == m.pressure)
    m.needs = pyo.Constraint(expr=m.duty + 1e-9 * m.t == 950 + 50 * m.pressure)
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("condenser", kind="hot", t_in=m.t, duty=m.duty)
    m.heat.add_stream("reboiler", kind="cold", t_in=m.t + 40, duty=m.duty)
    m.heat.add_stream("evaporator", kind="cold", t_in=evaporator, duty=600)
    m.heat.add_utility("steam", kind="hot", price=price)
    m.heat.add_utility("water", kind="cold", price=20)
    m.heat.add_decision("Pressure", m.pressure)
    return m


def matched_cost(pressure):
    duty = 950 + 50 * pressure
    return 80 * duty + 20 * (duty - 600)


def values(m):
    return [(v.value, v.fixed, v.bounds) for v in m.component_data_objects(pyo.Var)]


@pytest.fixture(scope="module")
def solved():
    m = column()
    return m, hw.solve(m, prove=True)


def test_the_pressure_rises_just_until_the_condenser_drives_the_evaporator(solved):
    m, result = solved
    assert m.pressure.value == pytest.approx(pyo.value(antoine(110)), rel=1e-5)
    assert result.objective == pytest.approx(matched_cost(m.pressure.value), rel=1e-6)
    assert result.baseline == pytest.approx(80 * 1600 + 20 * 1000)
    assert result.warnings == []


def test_a_range_that_was_guessed_supports_no_proof(solved):
    _, result = solved
    assert (result.status, result.bound) == ("feasible", None)
    assert 'stream "condenser": t_in' in result.message and "setlb" in result.message


def test_every_step_is_accounted_for(solved):
    _, result = solved
    steps = {step["name"]: step for step in result.steps}
    assert steps["sample of the decisions"]["converged"] >= 10
    assert steps["descent from the start"]["objective"] == pytest.approx(result.baseline)
    assert result.steps[-1]["objective"] == pytest.approx(result.objective)
    assert sum(step["seconds"] for step in result.steps) <= result.seconds
    assert (result.method == "mindtpy") == any("MindtPy" in name for name in result.solvers)


def test_the_method_mindtpy_leaves_the_search_out():
    result = hw.solve(column(), method="mindtpy")
    assert not any("sample" in step["name"] for step in result.steps)
    assert (result.method, result.status) == ("mindtpy", "feasible")
    assert result.objective == pytest.approx(matched_cost(pyo.value(antoine(110))), rel=1e-5)


def test_a_binding_constraint_and_a_bound_are_priced():
    m = column(evaporator=300)
    m.warm = pyo.Constraint(expr=m.t >= 90)
    (binding,) = hw.solve(m).binding_constraints
    slope = 100 * 50 * pyo.value(antoine(90)) * 3500 / 363.15**2
    assert (binding["name"], binding["worth"]) == ("warm", pytest.approx(slope, rel=0.01))
    (bound,) = hw.solve(column(evaporator=300)).active_bounds
    assert (bound["name"], bound["worth"]) == ("pressure", pytest.approx(100 * 50, rel=0.01))


def test_an_objective_that_is_curved_in_the_duties_has_its_optimum_found():
    m = column(evaporator=300)
    m.fuel = pyo.Var(initialize=1)
    m.burns = pyo.Constraint(expr=m.fuel == (m.heat.hot_utility / 100) ** 2)
    m.cost = pyo.Objective(expr=m.fuel - 0.5 * m.t)
    known = minimize_scalar(
        lambda p: ((1550 + 50 * p) / 100) ** 2 - 0.5 * boiling_point(p), bounds=(1, 4)
    )
    assert hw.solve(m).objective == pytest.approx(known.fun, rel=1e-5)


@pytest.mark.slow
def test_a_forbidden_match_is_not_sought():
    m = column()
    m.heat.forbid("condenser", "evaporator")
    assert hw.solve(m).objective == pytest.approx(80 * 1600 + 20 * 1000, rel=1e-6)


def test_no_baseline_is_given_where_utilities_alone_cannot_serve():
    m = column()
    m.heat.utility_duty["steam"].setub(1200)
    result = hw.solve(m)
    assert result.objective == pytest.approx(matched_cost(pyo.value(antoine(110))), rel=1e-5)
    assert result.baseline is None and "utilities alone" in result.no_baseline_reason


def test_an_edge_beyond_which_the_plant_cannot_run_does_not_end_the_search():
    """x·exp(−x) = feed has no root above 1/e, which is most of the range."""
    m = pyo.ConcreteModel()
    m.feed, m.x = pyo.Var(bounds=(0.05, 1), initialize=0.1), pyo.Var(initialize=0.11)
    m.y = pyo.Var(initialize=0.11)
    m.reacts = pyo.Constraint(expr=m.y * pyo.exp(-m.x) == m.feed)
    m.same = pyo.Constraint(expr=m.x**3 + m.x == m.y**3 + m.y)
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("effluent", kind="hot", t_in=100 + 100 * m.x, t_out=60, fcp=2)
    m.heat.add_stream("feed", kind="cold", t_in=50, t_out=140, fcp=2)
    result = hw.solve(m)
    assert result.objective == pytest.approx(0, abs=1e-3)
    assert result.decisions == {"feed": pytest.approx(0.5 * math.exp(-0.5), rel=1e-3)}
    assert m.x.value == pytest.approx(brentq(lambda x: 100 * x - 50, 0, 1), abs=1e-4)


class TestBadInput:
    def test_a_decision_without_bounds_is_named(self):
        m = column()
        m.pressure.setub(None)
        with pytest.raises(hw.InputError, match=r'"pressure".*setlb and setub'):
            hw.solve(m)

    def test_a_specification_too_many_is_named(self):
        m = column()
        m.pressure.fix(2)
        m.extra = pyo.Constraint(expr=m.t * m.duty == 5)
        before, result = values(m), hw.solve(m)
        assert result.status in ("failed", "infeasible") and "extra" in result.message
        assert values(m) == before

    @pytest.mark.slow
    def test_an_equation_that_holds_nowhere_is_named(self):
        m = column()
        m.z = pyo.Var(initialize=1)
        m.never = pyo.Constraint(expr=pyo.sin(m.z) + pyo.cos(m.z + m.t) == 3)
        before, result = values(m), hw.solve(m)
        assert result.objective is None and "never" in result.message
        assert values(m) == before

    def test_an_interrupted_search_gives_its_best_point(self, monkeypatch):
        def interrupt(*_):
            raise KeyboardInterrupt

        monkeypatch.setattr(plant_search, "propose_matches", interrupt)
        result = hw.solve(column())
        assert result.message.startswith("Interrupted.")
        assert result.objective == pytest.approx(matched_cost(pyo.value(antoine(110))), rel=1e-4)

    def test_a_search_that_breaks_leaves_the_model_as_it_was(self, monkeypatch):
        monkeypatch.setattr(plant_search, "propose_matches", lambda *_: 1 / 0)
        m = column()
        before = values(m)
        with pytest.raises(ZeroDivisionError):
            hw.solve(m)
        assert values(m) == before


@pytest.mark.parametrize("seed", range(20))
def test_the_composite_curves_are_clear_just_when_the_cascade_closes(seed):
    random = np.random.default_rng(seed)
    tops, spans = random.integers(50, 60, 6) * 3.0, random.choice([0, 0, 3, 30], 6)
    heats, is_hot = random.uniform(0.05, 0.3, 6), np.arange(6) < 3
    streams = [
        SettledStream("", hot, *(top, top - span)[:: 1 if hot else -1], heat, 0.0)
        for top, span, heat, hot in zip(tops, spans, heats, is_hot, strict=True)
    ]
    heating, cooling = cheapest_utilities(Cascade(streams, DEFAULT_UTILITIES, 0)).duties

    def least_clearance(saved):
        hot, cold = (
            CurvePieces(
                *np.array([[*tops[own], t], [*(tops - spans)[own], t], [*heats[own], q]])[..., None]
            )
            for own, t, q in ((is_hot, 300, heating - saved), (~is_hot, 0, cooling - saved))
        )
        return clearances(hot, cold)[0].min()

    assert least_clearance(0) > -1e-12
    if min(heating, cooling) > 1e-3:
        assert least_clearance(1e-3) < -1e-6


def test_a_decision_that_an_equation_has_used_up_is_warned_of():
    m = column()
    m.extra = pyo.Constraint(expr=m.t * (1 + 1e-9 * m.duty) == 90)
    (warned,) = hw.solve(m).warnings
    assert '"pressure"' in warned and "too many" in warned
