"""External functions: IDAES's by formula, and others by their library or their Python.

HEATWEAVE_ASL_INCLUDE names the folder of `funcadd.h`. With it, a small library is compiled.
"""

import math
import os
import subprocess
import sys
from pathlib import Path

import casadi
import numpy as np
import pyomo.environ as pyo
import pytest
from ipopt_places import every_source

import heatweave as hw
from heatweave.solvers.casadi_rows import Symbols


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    if not (include := os.environ.get("HEATWEAVE_ASL_INCLUDE")):
        pytest.skip("HEATWEAVE_ASL_INCLUDE is not set")
    built = tmp_path_factory.mktemp("library") / "own.so"
    code = Path(__file__).parents[1] / "external_library.c"
    compiler = os.environ.get("CC", "cc")
    subprocess.check_call([compiler, "-shared", "-fPIC", f"-I{include}", code, "-o", built, "-lm"])
    return str(built)


def heat(fluid, x, y):
    return (2 if fluid == "water" else 1) * x**2 * math.log(y)


def heat_slopes(arguments, fixed):
    _, x, y = arguments
    return [0, 4 * x * math.log(y), 2 * x**2 / y]


@pytest.fixture(params=["library", "python", "python with slopes"])
def heat_function(request):
    if request.param == "library":
        return pyo.ExternalFunction(library=request.getfixturevalue("library"), function="heat")
    return pyo.ExternalFunction(heat, heat_slopes if "slopes" in request.param else None)


def idaes_function(name):
    """As IDAES declares it when the library is missing."""
    with hw.ipopt():
        return pyo.ExternalFunction(library=None, function=name)


def compiled(function, size, *first):
    """Gives the value, the gradient and the Hessian."""
    m = pyo.ConcreteModel()
    m.x, m.function = pyo.Var(range(size)), function
    symbols = Symbols(m.x.values())
    value = symbols.translate(m.function(*first, *m.x.values()))
    hessian, gradient = casadi.hessian(value, symbols.x)
    return casadi.Function("all", [symbols.x], [value, gradient, hessian])


@pytest.mark.parametrize(("name", "pick"), [("cubic_root_l", min), ("cubic_root_h", max)])
def test_a_cubic_root_is_numpys_and_has_the_derivatives_of_an_implicit_function(name, pick):
    function, random = compiled(idaes_function(name), 3), np.random.default_rng(0)
    for _ in range(300):  # Peng-Robinson's cubic, from a vacuum to a dense gas
        b = 10 ** random.uniform(-8, 0)
        a = b * random.uniform(1, 30)
        cubic = np.poly1d([1, b - 1, a - 3 * b**2 - 2 * b, b**3 + b**2 - a * b])
        z = pick(root.real for root in cubic.roots if root.imag == 0)
        slope = cubic.deriv()(z)
        gradient = -np.array([z**2, z, 1]) / slope
        mixed = np.outer([2 * z, 1, 0], gradient)
        hessian = -(cubic.deriv(2)(z) * np.outer(gradient, gradient) + mixed + mixed.T) / slope
        found = [part.full().squeeze() for part in function(cubic.coefficients[1:])]
        assert found[0] == pytest.approx(z, rel=1e-9, abs=0)
        assert found[1] == pytest.approx(gradient, rel=1e-7, abs=0)
        assert found[2] == pytest.approx(hessian, rel=1e-6, abs=1e-9 * abs(hessian).max())


@pytest.mark.parametrize("roots", [(1, 1, 2), (1, 2, 2), (1, 1, 1), (0, 0, 0), (-1, 0, 1)])
def test_roots_that_meet_are_found_and_give_no_nan(roots):
    for name, pick in (("cubic_root_l", min), ("cubic_root_h", max)):
        value, *derivatives = compiled(idaes_function(name), 3)(np.poly(roots)[1:])
        assert float(value) == pytest.approx(pick(roots), abs=1e-7)
        assert all(part.is_regular() for part in derivatives)


def test_the_cube_root_is_real_on_both_sides_of_zero():
    function = idaes_function("cbrt")
    value, slopes, curvatures = function.evaluate_fgh([-8])
    assert (value, *slopes, *curvatures) == pytest.approx((-2, 1 / 12, 1 / 144))
    assert function.evaluate([0]) == 0
    assert all(part.is_regular() for part in compiled(function, 1)(0))


def test_a_call_has_its_derivatives_and_is_nan_where_it_fails(heat_function):
    points = np.array([[3, 3], [2, -1]])
    values, gradients, hessians = (
        p.full() for p in compiled(heat_function, 2, "water").map(2)(points)
    )
    ln2 = math.log(2)
    assert values[0, 0] == pytest.approx(18 * ln2)
    assert gradients[:, 0] == pytest.approx([12 * ln2, 9])
    assert hessians[:, :2] == pytest.approx(np.array([[4 * ln2, 6], [6, -4.5]]), rel=1e-4)
    assert np.isnan(values[0, 1]) and np.isnan(gradients[:, 1]).all()


def test_another_librarys_cbrt_is_not_taken_for_idaess(library):
    function = pyo.ExternalFunction(library=library, function="cbrt")
    assert float(compiled(function, 1)(8)[0]) == 16


def test_a_function_that_the_library_lacks_is_named(library):
    with pytest.raises(hw.InputError, match=r'no function "heet"\. Did you mean "heat"'):
        compiled(pyo.ExternalFunction(library=library, function="heet"), 2)


def plant(function, duty_of):
    """A reboiler whose duty is `duty_of(function, x)`, and an income of 16 for each unit of x."""
    m = pyo.ConcreteModel()
    m.function = function
    m.x, m.duty = pyo.Var(bounds=(1, 9), initialize=8), pyo.Var(bounds=(0, 500), initialize=100)
    m.balance = pyo.Constraint(expr=m.duty == duty_of(m.function, m.x))
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("reboiler", kind="cold", t_in=100, duty=m.duty)
    m.heat.add_utility("steam", kind="hot", price=1, t_in=200)
    m.cost = pyo.Objective(expr=m.heat.utility_cost - 16 * m.x)
    return m


@every_source
def test_every_ipopt_solves_a_model_with_an_external_function(source, heat_function):
    """2·x² − 16·x is least at x = 4."""
    m = plant(heat_function, lambda function, x: function("water", x, math.e)).clone()
    result = hw.solve(m, ipopt=source)
    assert (result.objective, m.x.value) == pytest.approx((-32, 4), abs=1e-4)
    assert result.status == "feasible"  # nothing is known of the function's shape
    is_by_executable = source in ("idaes", "path") and hasattr(heat_function, "load_library")
    assert (
        "Ipopt (path)" in result.solvers or "Ipopt (idaes)" in result.solvers
    ) == is_by_executable


@every_source
@pytest.mark.parametrize("name", ["ipopt", "ipopt_v2"])
def test_a_lent_ipopt_solves_a_model_whose_library_is_missing(source, name):
    m = pyo.ConcreteModel()
    m.x, m.cbrt = pyo.Var(initialize=-5), idaes_function("cbrt")
    m.row = pyo.Constraint(expr=m.cbrt(m.x) == -2)
    with hw.ipopt(source):
        assert pyo.check_optimal_termination(pyo.SolverFactory(name).solve(m))
    assert m.x.value == pytest.approx(-8)


@pytest.mark.parametrize("is_met", [True, False])
def test_a_call_of_fixed_variables_alone_is_checked_as_a_constant(is_met):
    m = pyo.ConcreteModel()
    m.x, m.y, m.cbrt = pyo.Var(), pyo.Var(initialize=0), idaes_function("cbrt")
    m.x.fix(8 if is_met else 27)
    m.constant = pyo.Constraint(expr=m.cbrt(m.x) == 2)
    m.row = pyo.Constraint(expr=m.y == m.cbrt(m.x))
    with hw.ipopt("casadi"):
        assert pyo.check_optimal_termination(pyo.SolverFactory("ipopt").solve(m)) == is_met
    assert m.y.value == pytest.approx(2 if is_met else 0)


def test_an_underwood_exchanger_initialises():
    from idaes.core import FlowsheetBlock
    from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
    from idaes.models.unit_models import heat_exchanger

    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.water = SaponificationParameterBlock()
    m.fs.unit = unit = heat_exchanger.HeatExchanger(
        hot_side={"property_package": m.fs.water},
        cold_side={"property_package": m.fs.water},
        delta_temperature_callback=heat_exchanger.delta_temperature_underwood_callback,
    )
    for inlet, temperature in ((unit.hot_side_inlet, 320), (unit.cold_side_inlet, 300)):
        inlet.fix()
        inlet.conc_mol_comp[0, "H2O"].fix(55_388)
        inlet.flow_vol.fix(1e-3)
        inlet.temperature.fix(temperature)
    unit.area.fix(1)
    unit.overall_heat_transfer_coefficient.fix(55.388 * 75.327)
    with hw.ipopt():
        unit.initialize()
    # With equal flows and one transfer unit, the effectiveness is a half.
    assert unit.hot_side_outlet.temperature[0].value == pytest.approx(310, abs=1e-3)
    assert pyo.value(m.clone().fs.unit.delta_temperature[0]) == pytest.approx(10, abs=1e-3)


BENZENE = """
import heatweave as hw, pyomo.environ as pyo
{before}
with hw.ipopt():
    from idaes.models.properties.modular_properties import GenericParameterBlock
    from idaes.models.properties.modular_properties.examples.BT_PR import configuration
    m = pyo.ConcreteModel()
    m.package = GenericParameterBlock(**configuration)
    m.state = m.package.build_state_block([0], defined_state=True)
    m.state[0].flow_mol.fix(1)
    m.state[0].mole_frac_comp.fix(0.5)
    m.state[0].temperature.fix(450)
    m.state[0].pressure.fix(5e5)
    m.state.initialize()
state = m.clone().state[0]
print(state.mole_frac_phase_comp["Vap", "benzene"].value)
print(pyo.value(state.compress_fact_phase["Vap"]), pyo.value(state.dens_mol_phase["Vap"]))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "before", ["", "import idaes.models.properties.modular_properties.eos.ceos"]
)
def test_idaess_peng_robinson_agrees_with_thermos_whenever_it_is_imported(before):
    thermo = pytest.importorskip("thermo")
    constants = {"Tcs": [562.2, 591.8], "Pcs": [48.9e5, 41e5], "omegas": [0.212, 0.263]}
    printed = subprocess.check_output([sys.executable, "-c", BENZENE.format(before=before)])
    benzene, *found = (float(word) for word in printed.split()[-3:])
    known = thermo.PRMIX(T=450, P=5e5, zs=[benzene, 1 - benzene], **constants)
    assert found == pytest.approx([known.Z_g, 1 / known.V_g], rel=1e-4)


STEAM = """
import pyomo.environ as pyo
from idaes.models.properties import iapws95

def build():
    m = pyo.ConcreteModel()
    m.steam = iapws95.Iapws95ParameterBlock()
    return m
"""


def test_a_steam_table_without_its_library_names_the_next_step(heatweave):
    from idaes.models.properties import iapws95

    if iapws95.iapws95_available():
        pytest.skip("idaes-ext is installed")
    Path("steam.py").write_text(STEAM)
    code, _, err = heatweave("solve", "steam.py")
    assert code == 2 and "line 7" in err and "idaes get-extensions" in err
    assert "Traceback" not in err
    with pytest.raises(hw.InputError, match="idaes get-extensions"), hw.ipopt():
        pyo.ConcreteModel().steam = iapws95.Iapws95ParameterBlock()
