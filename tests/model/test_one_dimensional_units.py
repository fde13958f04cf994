"""Units with a length are read along their own profile.

The fluid is IDAES's dilute solution for saponification, with a constant 4.184 kW/K for each l/s.
"""

import logging
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from idaes.core import ControlVolume1DBlock, FlowsheetBlock
from idaes.models.properties.examples.saponification_reactions import (
    SaponificationReactionParameterBlock,
)
from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
from idaes.models.unit_models import PFR, HeatExchanger1D, HeatExchangerFlowPattern, ShellAndTube1D

import heatweave as hw

FCP = 55_388 * 75.327 * 1e-6  # kW/K of 1 l/s, from the package's density and heat capacity
KELVIN = 273.15


def discretised(scheme):
    method = "dae.collocation" if scheme.startswith("lagrange") else "dae.finite_difference"
    return {"transformation_method": method, "transformation_scheme": scheme.upper()}


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.ERROR, "idaes")


def flowsheet():
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.water = SaponificationParameterBlock()
    m.fs.heat = hw.HeatIntegration(hrat=10)
    return m


def feed(port, celsius, reactants=0.0):
    port.flow_vol.fix(1e-3)
    port.conc_mol_comp.fix(0)
    port.conc_mol_comp[0, "H2O"].fix(55_388)
    for name in ("NaOH", "EthylAcetate"):
        port.conc_mol_comp[0, name].fix(reactants)
    port.temperature[0].setub(None)
    port.temperature.fix(celsius + KELVIN)
    port.pressure.fix(1e5)


def converge(m, *volumes):
    """From each volume's feed, all along it."""
    for volume in volumes:
        states = list(volume.properties.values())
        inlet = next(state for state in states if state.pressure.fixed)
        for state in states:
            state.temperature.bounds = 280, 370
            pairs = (s.component_data_objects(pyo.Var) for s in (state, inlet))
            for own, given in zip(*pairs, strict=True):
                if not own.fixed:
                    own.set_value(given.value)
    m.fs.heat.deactivate()
    with hw.ipopt():
        pyo.assert_optimal_termination(pyo.SolverFactory("ipopt").solve(m))
    m.fs.heat.activate()


def hold(unit):
    """Spares a search that has nothing to choose."""
    for variable in unit.component_data_objects(pyo.Var):
        if variable.value is not None:
            variable.fix()


def celsius(volume):
    return (
        np.array([volume.properties[0, x].temperature.value for x in volume.length_domain]) - KELVIN
    )


def exchanger(scheme="backward", flow="countercurrent", model=HeatExchanger1D):
    """Between 1 l/s at 70 °C and 1 l/s at 30 °C."""
    m = flowsheet()
    side = {"property_package": m.fs.water, **discretised(scheme)}
    m.fs.unit = unit = model(
        hot_side=side,
        cold_side=side,
        flow_type=HeatExchangerFlowPattern[flow],
        finite_elements=2,
        collocation_points=2,
    )
    feed(unit.hot_side_inlet, 70)
    feed(unit.cold_side_inlet, 30)
    unit.length.fix(4)
    if model is HeatExchanger1D:
        unit.area.fix(2)
        unit.heat_transfer_coefficient.fix(1000)
    else:
        unit.shell_diameter.fix(1)
        unit.tube_outer_diameter.fix(0.012)
        unit.tube_inner_diameter.fix(0.01)
        unit.number_of_tubes.fix(20)
        unit.hot_side_heat_transfer_coefficient.fix(2000)
        unit.cold_side_heat_transfer_coefficient.fix(2000)
    converge(m, unit.hot_side, unit.cold_side)
    return m


def reactor(scheme="backward"):
    """Fed at 40 °C. Left alone, the reaction would warm it by 23 K."""
    m = flowsheet()
    m.fs.kinetics = SaponificationReactionParameterBlock(property_package=m.fs.water)
    m.fs.unit = unit = PFR(
        property_package=m.fs.water,
        reaction_package=m.fs.kinetics,
        has_heat_transfer=True,
        has_heat_of_reaction=True,
        finite_elements=4,
        collocation_points=2,
        **discretised(scheme),
    )
    feed(unit.inlet, 40, reactants=2000)
    unit.length.fix(2)
    unit.area.fix(2e-6)
    return m


def cooled_reactor(watts_per_metre=-22_000, scheme="backward"):
    m = reactor(scheme)
    m.fs.unit.heat_duty.fix(watts_per_metre)
    converge(m, m.fs.unit.control_volume)
    return m


def given_above(level, temperatures, heats):
    """By brute force: each section's heat in 2,000 equal parts."""
    return sum(
        heat * np.mean(np.linspace(a, b, 4001)[1::2] > level)
        for (a, b), heat in zip(pairwise(temperatures), heats, strict=True)
    )


def recovered(m, boiling_point):
    """By a boiler that could take all the heat."""
    m.fs.heat.add_stream("boiler", kind="cold", t_in=boiling_point, duty=1000)
    result = hw.solve(m)
    return 1000 - result.hot_utility, result


@pytest.mark.parametrize(
    ("scheme", "flow", "model"),
    [
        ("backward", "countercurrent", ShellAndTube1D),
        ("forward", "cocurrent", HeatExchanger1D),
        ("lagrange-radau", "countercurrent", HeatExchanger1D),
        ("lagrange-legendre", "cocurrent", HeatExchanger1D),
    ],
)
def test_each_side_of_an_exchanger_has_the_heat_of_its_temperatures(scheme, flow, model):
    m = exchanger(scheme, flow, model)
    if scheme.startswith("lagrange"):
        hold(m.fs.unit)
    m.fs.heat.add_unit(m.fs.unit)
    hot, cold = hw.solve(m).streams
    assert (hot["name"], hot["kind"], cold["kind"]) == ("unit hot side", "hot", "cold")
    for stream, side, inlet in ((hot, m.fs.unit.hot_side, 70), (cold, m.fs.unit.cold_side, 30)):
        t, heat = np.array(stream["curve"]).T
        assert sorted(t) == pytest.approx(sorted(celsius(side)))
        assert t[0] == pytest.approx(inlet) and stream["duty"] > 10
        assert heat == pytest.approx(FCP * abs(t - inlet), abs=1e-4)


def test_linear_and_mixed_keep_the_duty_of_an_exchanger_side():
    m = exchanger()
    m.fs.heat.add_unit(m.fs.unit, kind="hot", curve="mixed", name="mixed")
    m.fs.heat.add_unit(m.fs.unit, kind="cold", curve="linear", name="linear")
    result = hw.solve(m)
    (mixed, linear), outlet = result.streams, celsius(m.fs.unit.hot_side)[-1]
    duty = FCP * (70 - outlet)
    assert [mixed[key] for key in ("t_in", "t_out", "duty")] == pytest.approx(
        [outlet, outlet, duty]
    )
    assert [linear[key] for key in ("t_in", "t_out")] == pytest.approx([30, 30 + duty / FCP])
    assert not result.warnings


@pytest.mark.parametrize("scheme", ["backward", "lagrange-radau"])
def test_a_hot_spot_gives_its_heat_at_its_own_temperatures(scheme):
    m = cooled_reactor(scheme=scheme)
    volume = m.fs.unit.control_volume
    t, heats = celsius(volume), 44 * np.diff(list(volume.length_domain))
    assert t.max() > max(t[0], t[-1]) + 0.5
    level = (t.max() + t[-1]) / 2
    hold(m.fs.unit)
    m.fs.heat.add_units(m.fs)
    heat, result = recovered(m, level - 10)
    assert heat == pytest.approx(given_above(level, t, heats), abs=0.02)
    whole = result.streams[0]
    assert (len(result.streams), whole["name"], whole["kind"]) == (2, "unit", "hot")
    assert [whole[key] for key in ("t_in", "t_out", "duty")] == pytest.approx(
        [t.max(), t.min(), 44]
    )


def test_an_isothermal_reactor_drives_a_boiler_at_just_the_approach(tmp_path):
    m = reactor()
    volume = m.fs.unit.control_volume
    for state in volume.properties.values():
        state.temperature.fix(40 + KELVIN)
    converge(m, volume)
    m.fs.heat.add_units(m.fs)
    heat, result = recovered(m, 30)
    reacted = 1e-3 * (2000 - m.fs.unit.outlet.conc_mol_comp[0, "NaOH"].value)
    assert heat == pytest.approx(49 * reacted)  # the package has 49 kJ/mol
    result.save(tmp_path / "result.json")
    assert hw.Result.load(tmp_path / "result.json").table("problem_table") is not None


def test_a_reactor_that_is_heated_and_then_cooled_has_both_parts_and_can_be_forbidden():
    m = reactor()
    for x, heat in m.fs.unit.control_volume.heat.items():
        heat.fix(20_000 if x[1] < 0.3 else -10_000)
    converge(m, m.fs.unit.control_volume)
    m.fs.heat.add_unit(m.fs.unit, name="R1")
    m.fs.heat.add_stream("boiler", kind="cold", t_in=5, duty=100)
    m.fs.heat.forbid("R1", "boiler")
    m.fs.heat.forbid("R1", "R1")
    result = hw.solve(m)
    assert {s["name"]: s["duty"] for s in result.streams} == pytest.approx(
        {"R1, heated part": 10, "R1, cooled part": 15, "boiler": 100}
    )
    assert result.hot_utility == pytest.approx(110)
    assert ["R1, cooled part", "boiler"] in result.zones[0]["forbidden"]


@pytest.mark.slow
def test_the_solve_may_make_a_hot_spot_where_the_start_had_none():
    m = cooled_reactor(-100)
    volume = m.fs.unit.control_volume
    assert (np.diff(celsius(volume)) > 0).all()
    m.cooling = pyo.Var(bounds=(100, 22_000), initialize=100)
    volume.heat.unfix()
    m.even = pyo.Constraint(volume.length_domain, rule=lambda m, x: volume.heat[0, x] == -m.cooling)
    m.fs.heat.add_units(m.fs)
    m.cost = pyo.Objective(expr=m.fs.heat.hot_utility)
    assert recovered(m, 20)[0] == pytest.approx(44, rel=1e-4)
    assert np.diff(celsius(volume))[-1] < 0


def test_an_assumption_that_flatters_a_reactor_is_warned_of():
    m = cooled_reactor(-1000)  # it gets warmer all along
    with pytest.warns(UserWarning, match='"mixed" overstates .* by up to 2 kW'):
        m.fs.heat.add_unit(m.fs.unit, curve="mixed")
    with pytest.raises(hw.InputError, match="Leave kind out"):
        m.fs.heat.add_unit(m.fs.unit, kind="either", name="again")


def test_an_adiabatic_reactor_is_passed_over():
    m = reactor()
    m.fs.unit.heat_duty.fix(0)
    m.fs.unit.heat_duty[0, 0].unfix()  # in no balance
    with pytest.raises(hw.InputError, match="no unit with a heat duty"):
        m.fs.heat.add_units(m.fs)


def test_a_volume_that_is_not_discretised_is_refused():
    m = flowsheet()
    m.fs.pipe = pipe = ControlVolume1DBlock(
        property_package=m.fs.water,
        transformation_method="dae.finite_difference",
        transformation_scheme="BACKWARD",
    )
    pipe.add_geometry()
    pipe.add_state_blocks(has_phase_equilibrium=False)
    pipe.add_total_enthalpy_balances(has_heat_transfer=True)
    with pytest.raises(hw.InputError, match='unit "pipe" is not discretised yet'):
        m.fs.heat.add_unit(pipe, kind="hot")
