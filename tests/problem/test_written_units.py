"""Units are shown as engineers write them, and at the size that they have."""

import pyomo.environ as pyo
import pytest
from pyomo.environ import units as u

import heatweave as hw
from heatweave.model.measures import unit_label

WRITTEN = {
    "kg/m/s**2": "Pa",
    "kg*m**2/s**3": "W",
    "kg*m**2/s**2/mol": "J/mol",
    "kg*m**2/s**2/kmol": "J/kmol",
    "kg*m**2/s**2/mol/K": "J/(mol·K)",
    "kg*m**2/s**3/K": "W/K",
    "kg/s**3/K": "W/(m²·K)",
    "kg*m/s**3": "W/m",
    "m**2/s**2": "J/kg",
    "m**2/s**2/K": "J/(kg·K)",
    "kg/m**2/s**2": "Pa/m",
    "Mg/m/s**2": "kPa",
    "m*s**2/kg": "1/Pa",
    "kJ/s": "kW",
    "Pa*m**3/s": "W",
    "mol/m**3/s": "mol/(m³·s)",
    "kg/m**2/s": "kg/(m²·s)",
    "m/s**2": "m/s²",
    "kg/m**3": "kg/m³",
    "1/s": "1/s",
    **{same: same for same in ("K", "atm", "bar", "kW", "kmol/h", "kJ/h", "kJ/kg", "kg/s", "m")},
}


@pytest.mark.parametrize(("stated", "shown"), WRITTEN.items())
def test_unit_is_written_shortly_and_keeps_its_size(stated, shown):
    assert unit_label(eval(stated, {name: getattr(u, name) for name in _words(stated)})) == shown
    assert u.pint_registry.Quantity(1.0, stated).to(shown).magnitude == pytest.approx(1)


def _words(text):
    return "".join(c if c.isalpha() else " " for c in text).split()


def test_decisions_and_messages_use_the_written_unit():
    m = pyo.ConcreteModel()
    m.p = pyo.Var(bounds=(1e5, 2e5), units=u.kg / u.m / u.s**2)
    m.heat = hw.HeatIntegration(hrat=10)
    with pytest.raises(hw.InputError, match=r"h is in Pa, .* such as kW/\(m²·K\)"):
        m.heat.add_stream("gas", kind="hot", t_in=90, t_out=40, fcp=1, h=m.p)
    m.heat.add_stream("gas", kind="hot", t_in=90, t_out=40, fcp=1)
    m.heat.add_decision("Pressure", m.p)
    assert hw.solve(m).decision_units == {"Pressure": "Pa"}
