"""The Peng-Robinson package and the Fenske column, against `thermo` and hand calculations."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import Flash, Heater
from pyomo.util.check_units import assert_units_consistent
from thermo_reference import ATM, FEED, NAMES, flash

import heatweave as hw
from heatweave.process import NATURAL_GAS, NATURAL_GAS_KIJ, FenskeColumn, Fluid, PengRobinson

LIQUID = np.array([0.1, 25, 25, 33, 17, 8, 5])


def flowsheet(**options):
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.gas = PengRobinson(**{"components": NATURAL_GAS, "kij": NATURAL_GAS_KIJ, **options})
    return m


def feed(unit, flows, kelvin, atm):
    for name, flow in zip(NAMES, flows, strict=True):
        unit.inlet.flow_mol_comp[0, name].fix(flow)
    unit.inlet.temperature.fix(kelvin)
    unit.inlet.pressure.fix(atm * ATM)


@pytest.mark.parametrize(
    ("flows", "before", "after", "atm"),
    [
        (FEED, 340, 215, 21),
        (FEED, 290, 250, 60),
        (LIQUID, 180, 400, 20),
        ([0, 0, 0, 1, 2, 0, 0], 250, 300, 4),
    ],
)
def test_a_heater_has_thermos_duty_entropy_and_phases(flows, before, after, atm):
    m = flowsheet()
    m.fs.heater = Heater(property_package=m.fs.gas)
    feed(m.fs.heater, flows, before, atm)
    m.fs.heater.outlet.temperature.fix(after)
    inlet, outlet = (
        m.fs.heater.control_volume.component(f"properties_{x}")[0] for x in ("in", "out")
    )
    entropy, volume = outlet.entr_mol - inlet.entr_mol, outlet.flow_vol
    with hw.ipopt():
        m.fs.heater.initialize()
    start, end = (flash(flows, T=t, P=atm * ATM) for t in (before, after))
    assert m.fs.heater.heat_duty[0].value == pytest.approx(
        sum(flows) * (end.H() - start.H()), rel=2e-3
    )
    assert pyo.value(entropy) == pytest.approx(end.S() - start.S(), rel=2e-3)
    assert pyo.value(outlet.phase_frac["Vap"]) == pytest.approx(end.VF, abs=1e-4)
    assert pyo.value(volume) == pytest.approx(sum(flows) * end.V(), rel=1e-3)


def test_a_flash_splits_as_thermos_does_and_has_its_dew_and_bubble_points():
    m = flowsheet()
    m.fs.drum = Flash(property_package=m.fs.gas, has_heat_transfer=False, has_pressure_change=False)
    feed(m.fs.drum, FEED, 223.1, 21)
    state = m.fs.drum.control_volume.properties_out[0]
    saturation = state.temperature_bubble, state.temperature_dew
    with hw.ipopt():
        m.fs.drum.initialize()
    known = flash(FEED, T=223.1, P=21 * ATM)
    liquid = [pyo.value(m.fs.drum.liq_outlet.flow_mol_comp[0, name]) for name in NAMES]
    assert liquid == pytest.approx(np.multiply(known.liquid0.zs, known.LF * FEED.sum()), rel=1e-4)
    ends = [flash(FEED, VF=share, P=21 * ATM).T for share in (0, 1)]
    assert list(map(pyo.value, saturation)) == pytest.approx(ends, abs=1e-3)


def test_the_column_follows_fenske_and_underwood_for_two_components():
    m = flowsheet()
    m.fs.column = column = FenskeColumn(
        property_package=m.fs.gas, light_key="propane", heavy_key="butane", stages=12
    )
    flows = [0, 0, 0, 4, 6, 0, 0]
    bubble = flash(flows, VF=0, P=10 * ATM)
    feed(column, flows, bubble.T, 10)
    column.cut.fix(-5)
    column.initialize()
    with hw.ipopt():
        assert pyo.check_optimal_termination(pyo.SolverFactory("ipopt").solve(m))
    assert_units_consistent(m)

    alpha = (bubble.gas.zs[3] / 0.4) / (bubble.gas.zs[4] / 0.6)
    top = np.array([column.distillate.flow_mol_comp[0, name].value for name in NAMES])
    assert top[3] / (4 - top[3]) == pytest.approx(np.exp(-5) * alpha**12, rel=1e-3)
    least_reflux = (top[3] / 0.4 - alpha * top[4] / 0.6) / (alpha - 1)
    dew = flash(top.clip(min=0), VF=1, P=10 * ATM)
    assert column.distillate.temperature[0].value == pytest.approx(dew.T, abs=1e-2)
    condenser = 1.2 * least_reflux * (dew.gas.H() - dew.liquid0.H()) / 1000
    assert column.condenser_duty.value == pytest.approx(condenser, rel=3e-3)
    bottoms = (flows - top).clip(min=0)
    carried = top.sum() * dew.H() + bottoms.sum() * flash(bottoms, VF=0, P=10 * ATM).H()
    reboiler = condenser + (carried - 10 * bubble.H()) / 1000
    assert column.reboiler_duty.value == pytest.approx(reboiler, rel=3e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"components": {"methane": 1}}, "Fluid"),
        ({"kij": {("methane", "etane"): 0.1}}, 'etane.*"ethane"'),
        ({"kij": [0.1]}, "pairs of names"),
        ({"kij": {("methane", "ethane"): 0.1, ("ethane", "methane"): 0.2}}, "two values"),
        ({"temperature_range": (600, 150)}, "temperature_range"),
    ],
)
def test_faulty_options_are_named(options, words):
    with pytest.raises(hw.InputError, match=words):
        flowsheet(**options)


def test_a_pressure_in_bar_is_caught():
    with pytest.raises(hw.InputError, match=r"critical_pressure=45\.99.*in Pa"):
        replace(NATURAL_GAS["methane"], critical_pressure=45.99)


def test_a_state_above_the_two_phase_region_asks_for_its_phase():
    m = flowsheet()
    m.fs.heater = Heater(property_package=m.fs.gas)
    feed(m.fs.heater, FEED, 350, 150)
    with pytest.raises(hw.InputError, match=r'fs\.heater.*"supercritical"'), hw.ipopt():
        m.fs.heater.initialize()
    m.fs.dense = Heater(property_package=m.fs.gas, property_package_args={"phase": "supercritical"})
    feed(m.fs.dense, FEED, 350, 150)
    m.fs.dense.outlet.temperature.fix(210)
    with hw.ipopt():
        m.fs.dense.initialize()
    start, end = (flash(FEED, T=t, P=150 * ATM).H() * FEED.sum() for t in (350, 210))
    assert m.fs.dense.heat_duty[0].value == pytest.approx(end - start, rel=2e-3)


def test_a_gas_rich_in_hydrogen_flashes_though_it_has_no_bubble_point():
    hydrogen = Fluid(
        critical_temperature=33.145,
        critical_pressure=1296400,
        acentric_factor=-0.219,
        molar_mass=0.002016,
        heat_capacity=(29,),
    )
    m = flowsheet(
        components={"hydrogen": hydrogen, "hexane": NATURAL_GAS["hexane"]},
        kij={("hydrogen", "hexane"): -0.03},
    )
    m.fs.state = m.fs.gas.build_state_block([0])
    m.fs.state.initialize(
        {"flow_mol_comp": {"hydrogen": 6, "hexane": 1}, "temperature": 300, "pressure": 3e6}
    )
    known = flash([6, 1], ("hydrogen", "hexane"), T=300, P=3e6)
    assert pyo.value(m.fs.state[0].phase_frac["Vap"]) == pytest.approx(known.VF, abs=1e-3)


def test_keys_that_are_no_neighbours_are_refused():
    m = flowsheet()
    m.fs.column = FenskeColumn(
        property_package=m.fs.gas, light_key="ethane", heavy_key="butane", stages=3
    )
    feed(m.fs.column, LIQUID, 300, 20)
    with pytest.raises(hw.InputError, match="ethane, propane, butane"):
        m.fs.column.initialize()
