"""The inequality constraints that an answer lies at, with worths that are worked out by hand."""

import pyomo.environ as pyo
import pytest
from pyomo.environ import units
from pyomo.gdp import Disjunct, Disjunction

import heatweave as hw


def plant():
    """Each K more of `t` saves 2 kW of steam at 10, and each kW of `waste` saves one."""
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(100, 180), initialize=120)
    m.waste = pyo.Var(bounds=(0, 100), initialize=10)
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("effluent", kind="hot", t_in=m.t, t_out=60, fcp=2)
    m.heat.add_stream("flue", kind="hot", t_in=300, duty=m.waste)
    m.heat.add_stream("feed", kind="cold", t_in=20, t_out=200, fcp=3)
    m.heat.add_utility("steam", kind="hot", price=10)
    m.heat.add_utility("water", kind="cold", price=0)
    return m


def binding(m):
    found = hw.solve(m).binding_constraints
    assert all(set(row) == {"name", "side", "value", "worth"} for row in found)
    return [(row["name"], row["side"], row["value"], row["worth"]) for row in found]


def near(worth):
    return pytest.approx(worth, rel=5e-3)


def test_only_binding_constraints_are_listed_and_the_dearest_is_first():
    m = plant()
    m.flue = pyo.Constraint(expr=(-40, -m.waste, 0))
    m.metal = pyo.Constraint(expr=m.t <= 150)
    m.loose = pyo.Constraint(expr=m.t + m.waste <= 191)
    assert binding(m) == [("metal", "upper", 150, 20), ("flue", "lower", -40, 10)]


def test_worth_is_that_of_the_best_use_of_the_room():
    m = plant()
    m.budget = pyo.Constraint(expr=1e4 * m.t + m.waste <= 1.5e6 + 100)
    assert binding(m) == [("budget", "upper", 1.5e6 + 100, near(20 / 1e4))]


def test_constraint_is_worth_nothing_if_another_stops_the_design_too():
    m = plant()
    m.twice = pyo.Constraint(["a", "b"], rule=lambda m, _: m.t <= 150)
    assert binding(m) == [("twice[a]", "upper", 150, 0), ("twice[b]", "upper", 150, 0)]


def test_nonlinear_constraint_is_priced():
    m = plant()
    m.creep = pyo.Constraint(expr=m.t**2 <= 150**2)
    assert binding(m) == [("creep", "upper", 150**2, near(20 / 300))]


def test_constraint_on_a_utility_is_priced_in_a_maximised_objective():
    m = plant()
    m.t.fix(150)
    m.permit = pyo.Constraint(expr=m.heat.hot_utility <= 330)
    m.profit = pyo.Objective(expr=-m.heat.utility_cost - 14 * m.waste, sense=pyo.maximize)
    assert binding(m) == [("permit", "upper", 330, near(4))]


@pytest.mark.parametrize("power", [1, 2])
def test_scaling_changes_neither_value_nor_worth(power):
    from idaes.core.util import scaling

    m = plant()
    m.metal = pyo.Constraint(expr=m.t**power <= 150**power)
    m.flue = pyo.Constraint(expr=m.waste <= 40)
    scaling.set_scaling_factor(m.metal, 1e-2)
    scaling.set_scaling_factor(m.t, 1e-2)
    scaling.constraint_scaling_transform(m.flue, 1e-3)
    assert sorted(binding(m)) == [
        ("flue", "upper", 40, near(10)),
        ("metal", "upper", 150**power, near(20 / (power * 150 ** (power - 1)))),
    ]


def test_only_the_chosen_alternative_has_binding_constraints():
    m = plant()
    m.steel, m.alloy = Disjunct(), Disjunct()
    m.steel.metal = pyo.Constraint(expr=m.t <= 130)
    m.alloy.metal = pyo.Constraint(expr=m.t <= 150)
    m.choice = Disjunction(expr=[m.steel, m.alloy])
    assert binding(m) == [("alloy.metal", "upper", 150, 20)]


def test_private_and_logical_constraints_are_left_out():
    m = plant()
    m.unit = pyo.Block()
    m.unit._own = pyo.Constraint(expr=m.t <= 150)
    m.on = pyo.Var([1, 2], within=pyo.Binary)
    m.one = pyo.Constraint(expr=m.on[1] + m.on[2] <= 1)
    m.cost = pyo.Objective(expr=m.heat.utility_cost - m.on[1] - 2 * m.on[2])
    assert binding(m) == []


def test_limits_are_shown_with_their_units():
    m = plant()
    pascal = units.kg / units.m / units.s**2
    m.p = pyo.Var([1, 2], bounds=(1e5, 9e5), units=pascal)
    m.rating = pyo.Constraint(expr=m.p[1] <= 5e5 * pascal)
    m.cost = pyo.Objective(expr=m.heat.utility_cost - 1e-3 * (m.p[1] + m.p[2]) / pascal)
    result = hw.solve(m)
    assert result.limit_units == {"rating": "Pa", "p[2]": "Pa"}
    assert result.table("binding_constraints").iloc[0].tolist() == [
        *("rating", "upper", 5e5, "Pa", near(1e-3))
    ]
    assert "500,000 Pa" in str(result) and "900,000 Pa" in str(result)
