"""The property package and the two columns, against `chemicals` and calculations by hand."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from chemicals import dippr, heat_capacity, phase_change, vapor_pressure
from idaes.core import FlowsheetBlock
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models.unit_models import Heater
from ipopt_check import solves
from pyomo.environ import units
from pyomo.util.check_units import assert_units_consistent
from scipy.integrate import quad
from scipy.optimize import brentq

import heatweave as hw
from heatweave.process import AROMATICS, IdealLiquid, ShortcutColumn, SurrogateColumn

ATM = 101_325
NAMES = B, T, X, A = "benzene", "toluene", "p_xylene", "alpha_methylstyrene"
CAS = dict(zip(NAMES, ["71-43-2", "108-88-3", "106-42-3", "98-83-9"], strict=True))


def psat(name, t):
    row = vapor_pressure.Psat_data_Perrys2_8.loc[CAS[name]]
    return dippr.EQ101(t, row.C1, row.C2, row.C3, row.C4, row.C5)


def latent(name, t):
    row = phase_change.phase_change_data_Perrys2_150.loc[CAS[name]]
    return dippr.EQ106(t, row.Tc, row.C1, row.C2, row.C3, row.C4)


def warming(name, start, end):
    row = heat_capacity.Cp_data_Perry_Table_153_100.loc[CAS[name]]
    return quad(dippr.EQ100, start, end, args=(row.A, row.B, row.C, row.D, row.E))[0] / 1000


def bubble(flows, p):
    return brentq(lambda t: sum(f * (psat(j, t) / p - 1) for j, f in flows.items()), 280, 550)


def dew(flows, p):
    return brentq(lambda t: sum(f * (p / psat(j, t) - 1) for j, f in flows.items()), 280, 550)


def flowsheet(components=AROMATICS):
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.properties = IdealLiquid(components=components)
    return m


def feed(unit, flows):
    for name in NAMES:
        unit.inlet.flow_mol_comp[0, name].fix(flows.get(name, 0))
    unit.inlet.temperature.fix(330)
    unit.inlet.pressure.fix(ATM)


def column_model(flows, top=1, kind=ShortcutColumn, components=AROMATICS, **options):
    m = flowsheet(components)
    defaults = {
        "property_package": m.fs.properties,
        "distillate": list(flows)[:top],
        "bottoms": list(flows)[top:],
        "max_feed": 100 * units.mol / units.s,
        "pressure_range": (1 * units.atm, 3 * units.atm),
    }
    m.fs.column = kind(**defaults | options)
    feed(m.fs.column, flows)
    m.fs.column.pressure.fix(2)
    return m


def exchanger_values(column):
    ends = [(side.t_in, side.t_out, side.duty) for side in (column.condenser, column.reboiler)]
    return [each.value for side in ends for each in side if each is not None]


@pytest.mark.parametrize("flows", [*({j: 2.0} for j in NAMES), {B: 1, T: 2, X: 3, A: 4}])
def test_state_has_the_bubble_point_dew_point_and_enthalpy_of_chemicals(flows):
    m = flowsheet()
    m.fs.states = m.fs.properties.build_state_block([0], defined_state=True)
    state = m.fs.states[0]
    found = state.temperature_bubble, state.temperature_dew, state.enth_mol
    every_flow = dict.fromkeys(NAMES, 0) | flows
    m.fs.states.initialize({"flow_mol_comp": every_flow, "temperature": 360, "pressure": 2e5})
    enthalpy = sum(f * warming(j, 298.15, 360) for j, f in flows.items()) / sum(flows.values())
    expected = bubble(flows, 2e5), dew(flows, 2e5), enthalpy
    assert [pyo.value(each) for each in found] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("by_initializer", [False, True])
def test_stock_idaes_heater_runs_on_the_package(by_initializer):
    m = flowsheet()
    m.fs.heater = heater = Heater(property_package=m.fs.properties)
    feed(heater, {B: 3, A: 5})
    heater.outlet.temperature.fix(350)
    with hw.ipopt():
        heater.default_initializer().initialize(heater) if by_initializer else heater.initialize()
    assert_units_consistent(m)
    expected = 3 * warming(B, 330, 350) + 5 * warming(A, 330, 350)
    assert heater.heat_duty[0].value == pytest.approx(expected)


@pytest.mark.parametrize(("light", "heavy"), [(B, T), (T, X), (X, A)])
def test_binary_column_matches_the_textbook_formula(light, heavy):
    flows = {light: 30, heavy: 20}
    m = column_model(flows)
    column = m.fs.column
    column.initialize()

    t_feed, t_top, t_bottom = (bubble(f, 2 * ATM) for f in (flows, {light: 1}, {heavy: 1}))
    reflux = 1.2 / (0.6 * (psat(light, t_feed) / psat(heavy, t_feed) - 1))
    condenser = 30 * (1 + reflux) * latent(light, t_top)
    reboiler = (
        condenser + 30 * warming(light, t_feed, t_top) + 20 * warming(heavy, t_feed, t_bottom)
    )
    preheat = sum(flow * warming(j, 330, t_feed) for j, flow in flows.items())
    assert exchanger_values(column) == pytest.approx(
        [t_top, condenser / 1e3, t_bottom, reboiler / 1e3]
    )
    assert pyo.value(column.reflux_ratio) == pytest.approx(reflux)
    assert pyo.value(column.feed_duty) == pytest.approx(preheat / 1e3)


SPLITS = [
    (NAMES[first:last], top)
    for first in range(3)
    for last in range(first + 2, 5)
    for top in range(1, last - first)
]


@pytest.mark.parametrize(("names", "top"), SPLITS)
def test_each_of_the_ten_sharp_splits_follows_underwood(names, top):
    flows = dict(zip(names, (10, 25, 15, 30), strict=False))
    m = column_model(flows, top)
    column = m.fs.column
    column.initialize()
    assert degrees_of_freedom(m) == 0
    column.pressure.fix(3)
    assert solves(m)

    f = np.array(list(flows.values()))
    alpha = np.array([psat(j, bubble(flows, 3 * ATM)) for j in names])
    theta = brentq(lambda x: sum(alpha * f / (alpha - x)), alpha[top] + 1, alpha[top - 1] - 1)
    least = sum((alpha * f / (alpha - theta))[:top]) / sum(f[:top]) - 1
    assert pyo.value(column.reflux_ratio) == pytest.approx(1.2 * least)

    lights, heavies = ({j: flows[j] for j in part} for part in (names[:top], names[top:]))
    assert column.condenser.t_in.value == pytest.approx(dew(lights, 3 * ATM))
    assert column.reboiler.t_in.value == pytest.approx(bubble(heavies, 3 * ATM))
    assert (column.condenser.t_out is None) == (len(lights) == 1)
    assert (column.reboiler.t_out is None) == (len(heavies) == 1)
    for port, product in ((column.distillate, lights), (column.bottoms, heavies)):
        leaving = [port.flow_mol_comp[0, j].value for j in NAMES]
        assert leaving == pytest.approx([product.get(j, 0) for j in NAMES], abs=1e-6)
        assert port.temperature[0].value == pytest.approx(bubble(product, 3 * ATM))


@pytest.mark.parametrize("top", [1, 2, 3])
def test_shortcut_bounds_hold_for_lopsided_feeds(top):
    m = column_model(dict.fromkeys(NAMES, 25), top)
    random = np.random.default_rng(top)
    for shares in random.dirichlet([0.3] * 4, size=16):
        feed(m.fs.column, dict(zip(NAMES, 0.01 + 99.9 * shares, strict=True)))
        m.fs.column.pressure.fix(float(random.choice([1, 3])))
        m.fs.column.initialize()  # which raises if a bound is broken


@pytest.fixture(scope="module")
def fit():
    return column_model({T: 10, X: 20, A: 30}).fs.column.fit_surrogate()


def test_surrogate_column_matches_the_shortcut_at_another_flow(fit):
    flows = {T: 15, X: 30, A: 45}
    exact, fitted = column_model(flows), column_model(flows, kind=SurrogateColumn, surrogate=fit)
    for m in (exact, fitted):
        m.fs.column.default_initializer().initialize(m.fs.column)
        assert_units_consistent(m)
        m.fs.column.pressure.fix(1.37)
        assert solves(m)
    expected = exchanger_values(exact.fs.column)
    assert exchanger_values(fitted.fs.column) == pytest.approx(expected, rel=1e-4)


def test_surrogate_column_refuses_another_composition(fit):
    m = column_model({T: 11, X: 20, A: 30}, kind=SurrogateColumn, surrogate=fit)
    with pytest.raises(hw.InputError, match=r"fitted for 0\.1667"):
        m.fs.column.initialize()
    assert not solves(m)


def test_surrogate_column_can_stand_idle(fit):
    m = column_model({T: 10, X: 20, A: 30}, kind=SurrogateColumn, surrogate=fit)
    m.fs.column.initialize()
    feed(m.fs.column, {})
    assert solves(m)
    assert m.fs.column.reboiler.duty.value == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reflux_factor": 1.5}, "reflux_factor=1.5, but its surrogate was fitted with 1.2"),
        ({"top": 2}, "distillate="),
        ({"surrogate": None}, "needs surrogate="),
        ({"components": {**AROMATICS, T: replace(AROMATICS[T], heat_capacity=[150])}}, "constants"),
    ],
)
def test_surrogate_of_another_column_is_refused(fit, options, message):
    with pytest.raises(hw.InputError, match=message):
        column_model({T: 10, X: 20, A: 30}, kind=SurrogateColumn, **{"surrogate": fit} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distillate": ["benzine"]}, 'Did you mean "benzene"'),
        ({"distillate": [X]}, "lighter components in the distillate"),
        ({"distillate": [B, T]}, "twice"),
        ({"bottoms": []}, "needs bottoms="),
        ({"max_feed": 100}, "Pyomo units"),
        ({"max_feed": 1 * units.kg / units.s}, "convert to mol/s"),
        ({"pressure_range": (3 * units.atm, 1 * units.atm)}, "lower end first"),
        ({"pressure_range": (1 * units.atm, 90 * units.atm)}, "critical temperature"),
        ({"condenser_pressures": (2 * units.atm, 4 * units.atm)}, "must rise down the column"),
        ({"reflux_factor": 0.9}, "at least 1"),
        ({"property_package": None}, "IdealLiquid"),
        ({"components": {B: 78.11}}, "Chemical"),
    ],
)
def test_bad_option_is_explained(options, message):
    with pytest.raises(hw.InputError, match=message):
        column_model({B: 10, T: 10}, **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: feed(c, {B: 10, T: 10, X: 1}), "in neither product"),
        (lambda c: feed(c, {B: 10}), 'fed no "toluene"'),
        (lambda c: feed(c, {B: 100, T: 100}), "max_feed"),
        (lambda c: c.pressure.fix(5, skip_validation=True), "pressure_range"),
        (lambda c: c.reboiler.duty.fix(1), "reboiler.scale_up is off"),
        (lambda c: c.reboiler.t_in.setub(390), "t_in is .*outside its bounds"),
    ],
)
def test_initialisation_that_fails_says_why(spoil, message):
    m = column_model({B: 10, T: 10})
    spoil(m.fs.column)
    with pytest.raises(hw.InputError, match=message):
        m.fs.column.initialize()


def test_chemical_with_a_missing_constant_is_refused():
    with pytest.raises(hw.InputError, match="vapour_pressure"):
        replace(AROMATICS[B], vapour_pressure=[83.1, float("nan")])


def test_column_report_shows_its_duties_and_streams(capsys):
    m = column_model({B: 10, T: 10})
    m.fs.column.initialize()
    m.fs.column.report()
    printed = capsys.readouterr().out
    assert "Reboiler duty" in printed and "Distillate" in printed
