"""add_unit, on IDAES's Heater."""

import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
from idaes.models.unit_models import Heater, Mixer

import heatweave as hw

FCP = 5.5388e4 * 75.327 * 1e-3 / 1000  # kW/K for a litre a second, from that package's constants


def plant(times=(0,)):
    """A stream is cooled from 350 K to 310 K or less, and another is heated from 300 K to 345 K."""
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False, time_set=list(times))
    m.fs.water = SaponificationParameterBlock()
    for name, t_in, t_out in (("cooler", 350, 310), ("heater", 300, 345)):
        m.fs.add_component(name, unit := Heater(property_package=m.fs.water))
        unit.inlet.flow_vol.fix(1e-3)
        unit.inlet.conc_mol_comp.fix(1)
        unit.inlet.conc_mol_comp[:, "H2O"].fix(55_388)
        unit.inlet.pressure.fix(101_325)
        for port in (unit.inlet, unit.outlet):
            port.temperature.setub(400)
            port.temperature.setlb(290)
        unit.inlet.temperature.fix(t_in)
        unit.heat_duty.fix(1000 * FCP * (t_out - t_in))
        with hw.ipopt():
            unit.initialize()
        unit.heat_duty.unfix()
    m.fs.heater.outlet.temperature.fix(345)
    m.fs.cooler.outlet.temperature.setub(310)
    m.fs.heat = hw.HeatIntegration(hrat=10)
    return m


@pytest.mark.parametrize("kinds", [("hot", "cold"), ("either", "either")])
def test_temperatures_and_duty_are_read_off_a_heater(kinds, formulation):
    m = plant()
    m.fs.heat.add_unit(m.fs.cooler, kind=kinds[0])
    m.fs.heat.add_unit(m.fs.heater, kind=kinds[1])
    result = hw.solve(m, formulation=formulation, prove=True)
    assert result.status == "optimal"
    assert (result.hot_utility, result.cold_utility) == pytest.approx((5 * FCP, 0), abs=1e-3)
    cooler = result.streams[0]
    assert (cooler["name"], cooler["kind"]) == ("cooler", "hot")
    assert (cooler["t_out"], cooler["duty"]) == pytest.approx((36.85, 40 * FCP), rel=1e-5)
    assert m.fs.cooler.heat_duty[0].value == pytest.approx(-40_000 * FCP, rel=1e-5)


def test_a_unit_that_runs_against_its_kind_is_named():
    m = plant()
    m.fs.heat.add_unit(m.fs.cooler, kind="cold")
    with pytest.raises(hw.InputError, match=r'unit "cooler" is cold.*"hot"'):
        hw.solve(m)


def test_several_time_points_need_a_choice():
    m = plant(times=(0, 1))
    with pytest.raises(hw.InputError, match="2 time points"):
        m.fs.heat.add_unit(m.fs.heater, kind="cold")
    m.fs.heat.add_unit(m.fs.heater, kind="cold", time=1)
    assert hw.solve(m).hot_utility == pytest.approx(45 * FCP)


def test_a_unit_that_cannot_be_read_is_named():
    m = plant()
    m.fs.mixer = Mixer(property_package=m.fs.water)
    with pytest.raises(hw.InputError, match=r'unit "mixer".*add_stream'):
        m.fs.heat.add_unit(m.fs.mixer, kind="hot")


def test_a_deactivated_unit_gives_no_free_heat():
    m = plant()
    m.fs.heat.add_unit(m.fs.heater, kind="cold")
    m.fs.heater.deactivate()
    with pytest.raises(hw.InputError, match='unit "heater" is not an active part'):
        hw.solve(m)
