"""HeatIntegration on Pyomo models. The expected values are worked out by hand."""

import pyomo.environ as pyo
import pytest
from pyomo.environ import units
from pyomo.gdp import Disjunct, Disjunction

import heatweave as hw


def priced(m, name="heat", **options):
    m.add_component(name, heat := hw.HeatIntegration(**{"hrat": 10} | options))
    heat.add_utility("steam", kind="hot", price=80)
    heat.add_utility("water", kind="cold", price=20)
    return heat


def two_streams():
    """With the hot inlet at t ≤ 160, heating is 2·(160 − t) and cooling t − 160 + that + 100."""
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(120, 150), initialize=120)
    priced(m).add_stream("hot", kind="hot", t_in=m.t, t_out=60, fcp=3)
    m.heat.add_stream("cold", kind="cold", t_in=50, t_out=150, fcp=2)
    return m


def state_of(m):
    variables = [(v.name, v.value, v.bounds, v.fixed) for v in m.component_data_objects(pyo.Var)]
    parts = [(c.name, c.active) for c in m.component_objects()]
    return variables, parts


def test_the_answer_is_left_in_the_users_own_variables(formulation):
    m = two_streams()
    result = hw.solve(m, formulation=formulation)
    assert (result.status, result.method) == ("optimal", "milp")
    assert (result.hot_utility, result.cold_utility) == pytest.approx((20, 90))
    assert m.t.value == pytest.approx(150)
    assert pyo.value(m.heat.utility_cost) == pytest.approx(3400) == result.objective
    assert m.heat.utility_duty["water"].value == pytest.approx(90)
    assert pyo.value(m.heat.hot_utility) == pytest.approx(20)
    assert result.pinches == [{"zone": "heat", "hot": 150, "cold": 140}]


def test_a_solve_changes_nothing_but_values():
    m = two_streams()
    (variables, parts) = state_of(m)
    hw.solve(m)
    after, parts_after = state_of(m)
    assert parts_after == parts
    assert [(name, *rest) for name, _, *rest in after] == [(n, *rest) for n, _, *rest in variables]


def test_a_failed_solve_changes_nothing_at_all():
    m = two_streams()
    m.limit = pyo.Constraint(expr=m.heat.hot_utility <= 5)
    before = state_of(m)
    result = hw.solve(m)
    assert result.status == "infeasible"
    assert "15 kW of heating" in result.message
    assert '"limit"' in result.message
    assert state_of(m) == before


def test_a_changed_bound_price_fix_or_approach_is_never_stale():
    m = pyo.ConcreteModel()
    m.t, m.price = pyo.Var(bounds=(120, 150)), pyo.Param(initialize=80, mutable=True)
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("hot", kind="hot", t_in=m.t, t_out=60, fcp=3)
    m.heat.add_stream("cold", kind="cold", t_in=50, t_out=150, fcp=2)
    m.heat.add_utility("steam", kind="hot", price=m.price)
    m.heat.add_utility("water", kind="cold", price=20)
    m.heat.formulate()
    assert hw.solve(m).objective == pytest.approx(3400)
    m.t.setub(160)
    assert hw.solve(m).objective == pytest.approx(2000)
    m.t.fix(140)
    assert hw.solve(m).objective == pytest.approx(40 * 80 + 80 * 20)
    m.price = 10
    assert hw.solve(m).objective == pytest.approx(40 * 10 + 80 * 20)
    m.heat.hrat = 20
    assert hw.solve(m).objective == pytest.approx(60 * 10 + 100 * 20)


def test_a_clone_is_a_model_of_its_own():
    m = two_streams()
    twin = m.clone()
    twin.t.setub(140)
    assert hw.solve(twin).objective == pytest.approx(4800)
    assert m.t.value == 120


def test_the_baseline_optimises_first_and_integrates_afterwards():
    m = two_streams()
    m.heat.add_decision("inlet", m.t)
    result = hw.solve(m)
    assert result.baseline == pytest.approx(80 * 80 + 60 * 20)  # least cooling, so t = 120
    assert result.baseline_decisions == pytest.approx({"inlet": 120})
    assert result.decisions == pytest.approx({"inlet": 150})


def test_a_profit_is_maximised():
    m = two_streams()
    m.profit = pyo.Objective(expr=10_000 - m.heat.utility_cost - 100 * m.t, sense=pyo.maximize)
    result = hw.solve(m)
    assert (result.objective, result.bound) == pytest.approx((-8400, -8400))
    assert result.baseline == pytest.approx(-9600)


def test_the_users_variables_may_follow_the_duties():
    m = two_streams()
    m.fuel = pyo.Var(bounds=(0, None))
    m.boiler = pyo.Constraint(expr=0.8 * m.fuel == m.heat.utility_duty["steam"])
    m.cost = pyo.Objective(expr=100 * m.fuel)
    result = hw.solve(m)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2500))
    assert m.fuel.value == pytest.approx(25)


def test_a_limit_on_one_utility_moves_the_load_to_another():
    m = two_streams()
    m.heat.add_utility("electric", kind="hot", price=200)
    m.limit = pyo.Constraint(expr=m.heat.utility_duty["steam"] <= 5)
    result = hw.solve(m)
    assert result.status == "optimal"
    assert [u["duty"] for u in result.utilities] == pytest.approx([5, 90, 15])


def test_a_duty_that_the_user_holds_up_is_paid_for():
    m = two_streams()
    m.heat.utility_duty["steam"].fix(50)
    result = hw.solve(m)
    assert (result.status, result.hot_utility) == ("optimal", 50)
    assert result.cold_utility == pytest.approx(75)  # t = 135 is the coolest that 50 kW allows


def test_the_users_binaries_are_optimised_too(formulation):
    m = two_streams()
    m.upgrade = pyo.Var(within=pyo.Binary)
    m.reach = pyo.Constraint(expr=m.t <= 130 + 20 * m.upgrade)
    m.price = pyo.Param(initialize=2700, mutable=True)
    m.cost = pyo.Objective(expr=m.heat.utility_cost + m.price * m.upgrade)
    assert hw.solve(m, formulation=formulation).objective == pytest.approx(3400 + 2700)
    m.price = 2900
    assert hw.solve(m, formulation=formulation).objective == pytest.approx(6200)
    assert m.upgrade.value == 0


def test_bounds_may_come_through_the_constraints():
    m = pyo.ConcreteModel()
    m.x, m.t = pyo.Var(bounds=(0, 3)), pyo.Var()
    m.link = pyo.Constraint(expr=m.t == 120 + 10 * m.x)
    priced(m).add_stream("hot", t_in=m.t, t_out=60, fcp=3)
    m.heat.add_stream("cold", t_in=50, t_out=150, fcp=2)
    assert hw.solve(m).objective == pytest.approx(3400)
    assert m.t.bounds == (None, None)


def test_quantities_with_units_are_converted():
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(393.15, 423.15), units=units.K)
    m.flow = pyo.Param(initialize=3600, units=units.kg / units.hour)
    m.cold_out = pyo.Var(initialize=761.67, units=units.degR)
    m.cold_out.fix()
    heat = priced(m, hrat=18 * units.degR)
    cp = 3000 * units.J / units.kg / units.K
    heat.add_stream("hot", kind="hot", t_in=m.t, t_out=599.67 * units.degR, fcp=m.flow * cp)
    heat.add_stream("cold", kind="cold", t_in=50, t_out=m.cold_out, duty=0.2 * units.MW)
    heat.add_decision("inlet", m.t)
    result = hw.solve(m)
    assert result.objective == pytest.approx(3400)
    assert result.streams[0]["t_in"] == pytest.approx(150)
    assert (result.decisions["inlet"], result.decision_units["inlet"]) == (423.15, "K")


def test_bare_values_are_in_the_units_that_the_block_was_told():
    m = pyo.ConcreteModel()
    heat = priced(m, temperature_unit="K", duty_unit="W")
    heat.add_stream("hot", t_in=423.15, t_out=333.15, fcp=3000)
    heat.add_stream("cold", t_in=323.15, t_out=423.15, duty=200_000)
    assert hw.solve(m).objective == pytest.approx(3400)


def test_without_utilities_heating_plus_cooling_is_minimised():
    m = pyo.ConcreteModel()
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("hot", t_in=150, t_out=60, fcp=3)
    m.heat.add_stream("cold", t_in=50, t_out=150, fcp=2)
    assert hw.solve(m).objective == pytest.approx(110)
    assert m.heat.utility_duty["heating"].value == pytest.approx(20)


def test_zones_exchange_no_heat(formulation):
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(120, 150))
    priced(m, "north").add_stream("hot", t_in=m.t, t_out=60, fcp=3)
    priced(m, "south").add_stream("cold", t_in=m.t - 80, t_out=150, fcp=2)
    result = hw.solve(m, formulation=formulation)
    assert result.objective == pytest.approx(270 * 20 + 160 * 80)
    assert [s["zone"] for s in result.streams] == ["north", "south"]


def test_an_isothermal_duty_may_be_a_variable(formulation):
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(90, 130))
    priced(m).add_stream("condenser", kind="hot", t_in=m.t, duty=m.t - 20)
    m.heat.add_stream("reboiler", kind="cold", t_in=100, duty=80)
    result = hw.solve(m, formulation=formulation)
    assert (result.status, m.t.value) == ("optimal", pytest.approx(110))
    assert result.objective == pytest.approx(10 * 20)


def test_a_match_on_a_step_survives_a_nonlinear_solver(formulation):
    m = pyo.ConcreteModel()
    m.p = pyo.Var(bounds=(1, 5), initialize=1)
    priced(m).add_stream("condenser", kind="hot", t_in=90 + 30 * pyo.log(m.p), duty=1000)
    m.heat.add_stream("reboiler", kind="cold", t_in=110, duty=1000)
    m.cost = pyo.Objective(expr=m.heat.utility_cost + 100 * m.p)
    result = hw.solve(m, formulation=formulation)
    assert (result.status, result.hot_utility) == ("feasible", 0)
    assert result.objective == pytest.approx(100 * 2.718281828)
    assert hw.solve(m, formulation=formulation, prove=True).status == "optimal"


def test_a_curve_may_have_variable_points(formulation):
    m = pyo.ConcreteModel()
    m.dew = pyo.Var(bounds=(90, 120))
    curve = [
        (160, 0),
        (m.dew, 0.5 * (160 - m.dew)),
        (m.dew, 280 - m.dew / 2),
        (60, 220 + m.dew / 2),
    ]
    priced(m).add_stream("vapour", curve=curve)
    m.heat.add_stream("cold", t_in=40, t_out=150, fcp=2)
    result = hw.solve(m, formulation=formulation, prove=True)
    assert result.status == "optimal"
    # Above the dew point of 120 °C the cold stream takes 80 kW and the vapour gives 20.
    assert (result.hot_utility, result.cold_utility) == pytest.approx((60, 120), abs=1e-4)
    assert result.streams[0]["curve"][2] == pytest.approx([120, 220])


def test_a_forbidden_match_holds_with_variable_temperatures(formulation):
    m = two_streams()
    m.heat.add_stream("spare", t_in=100, t_out=60, fcp=1)
    m.heat.forbid("hot", "cold")
    result = hw.solve(m, formulation=formulation)
    assert (result.hot_utility, result.cold_utility) == pytest.approx((160, 180))


def test_a_nonconvex_objective_is_not_called_optimal():
    m = two_streams()
    m.cost = pyo.Objective(expr=m.heat.utility_cost - 5 * (m.t - 150) ** 2)
    result = hw.solve(m)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(7600 - 4500)
    assert hw.solve(m, prove=True).status == "optimal"


def test_prove_says_when_scip_cannot_read_the_model():
    m = two_streams()
    m.cost = pyo.Objective(expr=m.heat.utility_cost + pyo.atan(m.t))
    result = hw.solve(m, prove=True)
    assert result.status == "feasible"
    assert "atan" in result.message


def test_a_ranged_constraint_with_a_constant_reaches_every_solver():
    m = two_streams()
    m.window = pyo.Constraint(expr=(135, m.t + 10, 150))
    for method in ("milp", "mindtpy", "global"):
        assert hw.solve(m, method=method).objective == pytest.approx(4800)


def test_transformed_disjunctions_are_solved():
    m = two_streams()
    m.choice = Disjunction(expr=[[m.t <= 125], [m.t == 140]])
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert hw.solve(m).objective == pytest.approx(4800)


def test_a_block_inside_a_disjunct_is_refused():
    m = two_streams()
    m.option = Disjunct()
    m.option.heat = hw.HeatIntegration(hrat=10)
    with pytest.raises(hw.InputError, match=r"option\.heat is inside a Disjunct.*when=option"):
        hw.solve(m)


class TestCallingASolverYourself:
    @staticmethod
    def solved(m, solver="appsi_highs"):
        if m.component("cost") is None:
            m.cost = pyo.Objective(expr=m.heat.utility_cost)
        results = pyo.SolverFactory(solver).solve(m, load_solutions=False)
        if not pyo.check_optimal_termination(results):
            return None
        m.solutions.load_from(results)
        return pyo.value(m.cost)

    @pytest.mark.parametrize("solver", ["appsi_highs", "scip_direct"])
    def test_formulate_gives_the_same_optimum(self, formulation, solver):
        m = two_streams()
        m.t.setub(170)
        m.heat.formulate(formulation=formulation)
        assert self.solved(m, solver) == pytest.approx(2000)

    def test_an_unformulated_block_gives_no_free_heat(self):
        assert self.solved(two_streams()) is None
        with hw.ipopt():
            assert self.solved(two_streams(), "ipopt") is None

    def test_a_stream_added_afterwards_needs_a_new_formulation(self):
        m = two_streams()
        m.heat.formulate()
        m.heat.add_stream("late", t_in=200, t_out=210, fcp=1)
        assert self.solved(m) is None
        m.heat.formulate()
        assert self.solved(m) == pytest.approx(3400 + 800)

    def test_a_later_change_cannot_make_the_formulation_wrong(self):
        m = two_streams()
        m.heat.formulate()
        m.t.setub(400)
        assert self.solved(m) == pytest.approx(3400)
        m.heat.hrat = 30
        assert self.solved(m) is None
