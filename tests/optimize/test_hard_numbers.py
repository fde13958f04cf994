"""Models whose sizes, bounds or integers could fool a tolerance. Optima are worked out by hand.

The plain model costs 3400 at t = 150, and 140 more for each kelvin below that.
"""

import math

import pyomo.environ as pyo
import pytest

import heatweave as hw


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(120, 150))
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("hot", kind="hot", t_in=m.t, t_out=60, fcp=3)
    m.heat.add_stream("cold", kind="cold", t_in=50, t_out=150, fcp=2)
    m.heat.add_utility("steam", kind="hot", price=80, t_in=400)
    m.heat.add_utility("water", kind="cold", price=20)
    return m


def proven(m, extra=0, **options):
    m.cost = pyo.Objective(expr=m.heat.utility_cost + extra)
    result = hw.solve(m, **options)
    assert result.status == "optimal", result.message
    return result.objective


def test_an_integer_with_a_fractional_bound_stays_whole(m, formulation):
    m.t.domain = pyo.Integers
    m.t.setub(149.5)
    assert proven(m, formulation=formulation) == pytest.approx(3540)
    m.t.setlb(149.2)
    with pytest.raises(hw.InputError, match="no whole number"):
        hw.solve(m)


@pytest.mark.parametrize(("big", "cap"), [(1e6, 149.5), (1e7, 141), (1e8, 149)])
def test_a_big_m_lends_its_row_no_leeway(m, big, cap):
    m.y = pyo.Var(within=pyo.Binary)
    m.row = pyo.Constraint(expr=m.t + big * m.y <= cap + big)
    assert proven(m, 1e4 * (1 - m.y)) == pytest.approx(3400 + 140 * (150 - cap))


@pytest.mark.parametrize("method", [None, "global"])
def test_watts_in_a_row_of_gigawatts_are_not_lost(m, method):
    m.watts, m.share = pyo.Var(bounds=(0, 1e9), initialize=0), pyo.Var(bounds=(0, 1))
    m.on = pyo.Var(within=pyo.Binary, initialize=0)
    m.convert = pyo.Constraint(expr=m.share == m.watts / 1e9)
    m.switch = pyo.Constraint(expr=m.share <= m.on)
    cost = proven(m, 1000 * (m.share - 0.7) ** 2 + 100 * m.on, method=method)
    assert (cost, m.watts.value) == pytest.approx((3500, 0.7e9), rel=1e-3)


@pytest.mark.parametrize("price", [1e7, 1e9, 1e12])
def test_a_very_dear_standby_excuses_nothing(m, price):
    m.heat.add_stream("furnace wall", kind="hot", t_in=300, duty=1e6)
    m.heat.add_stream("boiler", kind="cold", t_in=250, duty=1e6)
    m.heat.add_utility("standby", kind="hot", price=price)
    assert proven(m) == pytest.approx(3400)


def test_a_faint_saddle_is_not_taken_for_convex(m):
    m.d, m.q = pyo.Var(bounds=(-10, 10)), pyo.Var(bounds=(0, 1e9))
    saddle = 100 * m.d**2 + 1e-6 * m.d * (m.q - 4.9e8)
    assert proven(m, saddle, prove=True) == pytest.approx(3400 - 510**2 / 400, rel=1e-4)


def test_a_bound_of_1e20_is_no_bound(m):
    m.q = pyo.Var(bounds=(0, 1e20))
    m.heat.add_stream("extra", kind="cold", t_in=160, duty=m.q)
    assert proven(m) == pytest.approx(3400)


def test_a_tiny_starting_value_does_not_set_the_scale():
    m = pyo.ConcreteModel()
    m.q, m.t = pyo.Var(bounds=(0, 1e4), initialize=1e-8), pyo.Var(bounds=(100, 200))
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("condenser", kind="hot", t_in=m.t, duty=m.q)
    m.heat.add_stream("reboiler", kind="cold", t_in=150, duty=2 * m.q)
    m.heat.add_utility("steam", kind="hot", price=80, t_in=250)
    m.heat.add_utility("water", kind="cold", price=20)
    assert proven(m, m.t - 100 * m.q) == pytest.approx(160 - 20 * 1e4)


def test_a_duty_that_rounds_below_zero_is_zero(m):
    m.q = pyo.Var()
    m.row = pyo.Constraint(expr=m.q + 0.1 + 0.2 == 0.3)
    m.heat.add_stream("nothing", kind="hot", t_in=200, duty=m.q)
    assert proven(m) == pytest.approx(3400)


def test_a_duty_may_be_undefined_at_the_start(m):
    m.x = pyo.Var(bounds=(0, 5), initialize=0)
    m.heat.add_stream("vent", kind="hot", t_in=40, duty=5 / m.x)
    assert hw.solve(m).objective == pytest.approx(3420)


def test_the_approach_may_be_assigned_with_units_or_as_a_param(m):
    m.heat.hrat = 18 * pyo.units.degR
    assert hw.solve(m).objective == pytest.approx(3400)
    m.approach = pyo.Param(initialize=20, mutable=True)
    m.heat.hrat = m.approach
    assert hw.solve(m.clone()).objective == pytest.approx(5400)
    with pytest.raises(hw.InputError, match="hrat is the text"):
        m.heat.hrat = "10"


@pytest.mark.parametrize("width", [30, 1e4, 1e9])
def test_the_worth_of_a_bound_does_not_depend_on_the_other_bound(m, width):
    m.t.setub(155)
    m.drop, m.twin = pyo.Var(bounds=(0, width)), pyo.Var(bounds=(0, 1e9))
    m.rows = pyo.Constraint([0, 1], rule=lambda m, i: m.t == (150 - m.drop, m.twin)[i])
    assert [(b["name"], b["worth"]) for b in hw.solve(m).active_bounds] == [("drop", 140)]


def test_a_jump_in_the_objective_is_beyond_scip(m):
    m.cost = pyo.Objective(expr=m.heat.utility_cost + pyo.Expr_if(m.t >= 140, 5000, 0))
    result = hw.solve(m, prove=True)
    assert result.status == "feasible"
    assert "Expr_if" in result.message


def other_model(m):
    other = m.clone()
    m.heat.add_stream("stray", kind="hot", t_in=other.t, t_out=60, fcp=1)
    return other


def zero_divisor(m):
    m.a = pyo.Var()
    m.zero, m.ratio = pyo.Constraint(expr=m.a == 0), pyo.Constraint(expr=m.t / m.a <= 1)


def zero_divisor_in_objective(m):
    m.a = pyo.Var()
    m.zero, m.cost = pyo.Constraint(expr=m.a == 0), pyo.Objective(expr=m.t / m.a)


def reversed_row(m):
    m.low = pyo.Param(initialize=140, mutable=True)
    m.row = pyo.Constraint(expr=(m.low, m.t, 130))


def signed_duty(m):
    m.heat.add_stream("cooler", kind="hot", t_in=200, duty=-5 * (m.t - 120))


def added(name, make):
    return lambda m: m.add_component(name, make(m))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (other_model, "t belongs to another model"),
        (zero_divisor, "force a to be 0, where constraint ratio"),
        (zero_divisor_in_objective, "force a to be 0, where the objective"),
        (reversed_row, "constraint row has the reversed limits"),
        (signed_duty, '"cooler": duty is never positive'),
        (added("o", lambda m: pyo.Objective(expr=math.nan * m.t)), "objective o: a number is NaN"),
        (added("o", lambda m: pyo.Objective(expr=math.inf * m.t)), "objective o: .* infinite"),
        (added("c", lambda m: pyo.Constraint(expr=m.t == math.inf)), "constraint c has a limit"),
        (lambda m: setattr(m.heat.utility_duty["steam"], "domain", pyo.Integers), "continuous"),
    ],
)
def test_what_would_give_a_senseless_answer_is_refused(m, spoil, message):
    _kept_alive = spoil(m)
    with pytest.raises(hw.InputError, match=message):
        hw.solve(m)
