"""add_unit, on IDAES's units and on the user's own."""

from unittest import mock

import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from idaes.models.properties.examples.saponification_reactions import (
    SaponificationReactionParameterBlock,
)
from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
from idaes.models.unit_models import CSTR, Heater, HeatExchanger, Mixer, PressureChanger
from idaes.models.unit_models.heat_exchanger import delta_temperature_amtd_callback
from idaes.models_extra.column_models import TrayColumn
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec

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


def saponification(unit, *ports):
    for port, kelvin in zip(ports, (320, 300), strict=False):
        port.flow_vol.fix(1e-3)
        port.conc_mol_comp.fix(100)
        port.conc_mol_comp[:, "H2O"].fix(55_388)
        port.pressure.fix(101_325)
        port.temperature.fix(kelvin)
    with hw.ipopt():
        unit.initialize()


def named_duties(m):
    return {(s["name"], s["kind"]): s["duty"] for s in hw.solve(m).streams}


def test_one_call_adds_every_unit_with_a_duty_but_no_exchanger():
    m = plant()
    m.fs.idle = Heater(property_package=m.fs.water)
    m.fs.idle.heat_duty.fix(0)
    saponification(m.fs.idle, m.fs.idle.inlet)
    m.fs.heat.add_unit(m.fs.heater, name="feed")
    m.fs.heat.add_units(m.fs)
    expected = {("feed", "cold"): 45 * FCP, ("cooler", "hot"): 40 * FCP}
    assert named_duties(m) == pytest.approx(expected, rel=1e-5)


def test_both_sides_of_an_exchanger_are_read():
    m = plant()
    sides = {side: {"property_package": m.fs.water} for side in ("hot_side", "cold_side")}
    m.fs.e1 = e1 = HeatExchanger(
        **sides, delta_temperature_callback=delta_temperature_amtd_callback
    )
    e1.area.fix(1)
    e1.overall_heat_transfer_coefficient.fix(1000 * FCP)
    saponification(e1, e1.hot_side_inlet, e1.cold_side_inlet)
    m.fs.heat.add_unit(e1)
    expected = {("e1 hot side", "hot"): 10 * FCP, ("e1 cold side", "cold"): 10 * FCP}  # NTU is 1
    assert named_duties(m) == pytest.approx(expected, rel=1e-5)
    m.fs.other = hw.HeatIntegration(hrat=10)
    m.fs.other.add_unit(e1, kind="cold", name="tubes")
    assert ("tubes", "cold") in named_duties(m)


def test_a_cooled_reactor_gives_its_heat_at_its_own_temperature():
    """It is cooled, and still its outlet is the warmer end."""
    m = plant()
    m.fs.kinetics = SaponificationReactionParameterBlock(property_package=m.fs.water)
    m.fs.tank = tank = CSTR(
        property_package=m.fs.water,
        reaction_package=m.fs.kinetics,
        has_heat_transfer=True,
        has_heat_of_reaction=True,
    )
    tank.volume.fix(1.5e-3)
    tank.heat_duty.fix(-1000)
    saponification(tank, tank.inlet)
    m.fs.heat.add_unit(tank)
    (stream,) = hw.solve(m).streams
    assert tank.outlet.temperature[0].value > 320.5
    ends = [tank.outlet.temperature[0].value - 273.15] * 2
    assert [stream["t_in"], stream["t_out"], stream["duty"]] == pytest.approx([*ends, 1])
    m.fs.heat.deactivate()
    m.fs.straight = hw.HeatIntegration(hrat=10)
    m.fs.straight.add_unit(tank, curve="linear")
    assert 'unit "tank" moves against its duty' in hw.solve(m).message


def test_a_columns_condenser_and_reboiler_are_read():
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.btx = BTXParameterBlock(valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal")
    m.fs.column = column = TrayColumn(
        number_of_trays=3,
        feed_tray_location=2,
        condenser_type=CondenserType.totalCondenser,
        condenser_temperature_spec=TemperatureSpec.atBubblePoint,
        property_package=m.fs.btx,
    )
    m.fs.heat = hw.HeatIntegration(hrat=10)
    m.fs.heat.add_units(m.fs)
    streams = m.fs.heat._stated.streams
    assert [(s.name, s.kind) for s in streams] == [
        ("column condenser", "hot"),
        ("column reboiler", "cold"),
    ]
    column.reboiler.heat_duty[0].set_value(5_000)
    assert pyo.value(streams[1].duty) == pytest.approx(5)


class Evaporator:
    def __init__(self, parts):
        self.heat_streams = lambda: parts


def test_any_model_joins_by_its_heat_streams():
    m = pyo.ConcreteModel()
    m.t = pyo.Var(bounds=(60, 120))
    m.heat = hw.HeatIntegration(hrat=10)
    parts = {
        "boiling": {"kind": "cold", "t_in": m.t, "duty": 100},
        "vapour": {"kind": "hot", "t_in": m.t - 3, "duty": 95},
    }
    m.heat.add_unit(Evaporator(parts), name="Effect")
    m.heat.add_unit(Evaporator({"": {"kind": "cold", "t_in": 90, "duty": 95}}))
    result = hw.solve(m)
    assert [s["name"] for s in result.streams] == ["Effect boiling", "Effect vapour", "Evaporator"]
    assert (result.status, result.hot_utility) == ("optimal", pytest.approx(100))


@pytest.mark.parametrize(
    ("parts", "words"),
    [([1], "must return a dict"), ({"top": {"kind": "hot", "tin": 1}}, '"tin".*"t_in"')],
)
def test_a_faulty_heat_streams_is_named(parts, words):
    with pytest.raises(hw.InputError, match=f'unit "Evaporator".*{words}'):
        hw.HeatIntegration(hrat=10).add_unit(Evaporator(parts))


def test_a_unit_with_no_duty_is_named_with_the_next_step():
    m = plant()
    m.fs.pump = PressureChanger(property_package=m.fs.water)
    m.fs.fresh = Heater(property_package=m.fs.water)
    with pytest.raises(hw.InputError, match=r'unit "pump" has no heat duty\. Leave it out'):
        m.fs.heat.add_unit(m.fs.pump, kind="cold")
    with pytest.raises(hw.InputError, match=r'unit "fresh" has no duty yet.*Initialise'):
        m.fs.heat.add_units(m.fs)


def test_a_unit_that_was_initialised_against_its_kind_is_warned_of():
    m = plant()
    m.fs.cooler.outlet.temperature.setub(400)
    m.fs.heat.add_unit(m.fs.cooler, kind="cold")
    assert 'unit "cooler" was added with kind="cold"' in hw.solve(m).warnings[0]


def test_a_specification_out_of_reach_is_named_with_what_can_be_reached():
    m = plant()
    m.fs.spec = pyo.Constraint(expr=pyo.log(m.fs.cooler.outlet.temperature[0]) >= 6)
    m.fs.heat.add_units(m.fs)
    assert '"fs.spec" is at 5.737 and asks for at least 6' in hw.solve(m).message  # ln 310


def test_an_external_function_is_named_with_the_next_step():
    m = plant()
    m.root = pyo.ExternalFunction(library="cubic_roots.so", function="ceos_z_vap")
    m.z = pyo.Var(initialize=1)
    m.fs.eos = pyo.Constraint(expr=m.z == m.root(m.fs.cooler.outlet.temperature[0]))
    m.fs.heat.add_units(m.fs)
    with pytest.raises(hw.InputError, match=r"constraint fs\.eos calls.*idaes get-extensions"):
        hw.solve(m, ipopt="casadi")


def test_a_mixed_unit_needs_no_bound_on_its_duty(formulation):
    """At 310 K the cooler can give its 40 K of heat to a stream at 300 K, but not below that."""
    m = plant()
    m.fs.heat.add_unit(m.fs.cooler, curve="mixed")
    m.fs.heat.add_stream("thaw", kind="cold", t_in=300 * pyo.units.K, duty=50 * FCP)
    m.fs.cooler.heat_duty.setub(0)
    # Tightening would find one in so small a model.
    with mock.patch("heatweave.solvers.expressions.tightening.RangeGraph.tighten"):
        result = hw.solve(m, formulation=formulation)
    assert (result.hot_utility, result.cold_utility) == pytest.approx((10 * FCP, 0), abs=1e-3)
