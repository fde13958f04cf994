"""Each place where Ipopt may be."""

import os

import pyomo.environ as pyo
import pytest
from ipopt_places import every_source, executables

import heatweave as hw
from heatweave.solvers.ipopt.sources import choose_source


def circle(sense=pyo.minimize):
    """The point of the half-plane x + y ≥ 2, x ≤ 0.5 that is nearest the origin: (0.5, 1.5)."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(None, 0.5), initialize=0), pyo.Var(initialize=0)
    m.row = pyo.Constraint(expr=m.x + m.y >= 2)
    m.distance = pyo.Objective(expr=sense * (m.x**2 + m.y**2), sense=sense)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@every_source
def test_duals_are_the_slopes_of_the_objective(source, sense):
    m = circle(sense)
    with hw.ipopt(source):
        assert pyo.check_optimal_termination(pyo.SolverFactory("ipopt").solve(m))
    assert (m.x.value, m.y.value) == pytest.approx((0.5, 1.5), abs=1e-6)
    assert m.dual[m.row] == pytest.approx(3 * sense, abs=1e-5)
    assert m.ipopt_zU_out[m.x] == pytest.approx(-2 * sense, abs=1e-5)


@every_source
def test_scaling_factors_do_not_change_the_answer(source):
    m = circle()
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.x, 100), (m.row, 0.01)])
    with hw.ipopt(source):
        pyo.SolverFactory("ipopt").solve(m)
    assert (m.y.value, m.dual[m.row]) == pytest.approx((1.5, 3), abs=1e-4)


@every_source
def test_an_idaes_initializer_gets_the_lent_ipopt(source):
    from idaes.core import FlowsheetBlock
    from idaes.core.initialization import SingleControlVolumeUnitInitializer
    from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
    from idaes.models.unit_models import Heater

    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.water = SaponificationParameterBlock()
    m.fs.heater = Heater(property_package=m.fs.water)
    m.fs.heater.inlet.fix()
    m.fs.heater.inlet.conc_mol_comp[0, "H2O"].fix(55_388)
    m.fs.heater.inlet.flow_vol.fix(1e-3)
    m.fs.heater.inlet.temperature.fix(300)
    m.fs.heater.heat_duty.fix(55.388 * 75.327 * 10)
    with hw.ipopt(source):
        SingleControlVolumeUnitInitializer().initialize(m.fs.heater)
    assert m.fs.heater.outlet.temperature[0].value == pytest.approx(310)


@pytest.mark.parametrize(("example", "cost"), [("columns-paper", 316_311), ("columns", 322_015)])
@every_source
def test_every_source_solves_the_columns(source, example, cost, heatweave):
    code, result, _ = heatweave("solve", example, "--ipopt", source, "--json")
    assert (code, result["method"]) == (0, "mindtpy")
    assert result["objective"] == pytest.approx(cost, abs=1)
    assert f"Ipopt ({source})" in result["solvers"]


def test_pyomos_own_solvers_are_put_back():
    before = [pyo.SolverFactory.get_class(name) for name in ("ipopt", "ipopt_v2")]
    with pytest.raises(ZeroDivisionError), hw.ipopt(), hw.ipopt("casadi"):
        raise ZeroDivisionError
    assert [pyo.SolverFactory.get_class(name) for name in ("ipopt", "ipopt_v2")] == before


@pytest.mark.skipif(os.name == "nt", reason="the stand-in executables are POSIX files")
def test_the_extensions_come_first_and_then_the_path(tmp_path, monkeypatch):
    def install(folder):
        folder.mkdir()
        (folder / "ipopt").touch(0o755)

    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    assert choose_source().name in ("cyipopt", "casadi")
    with pytest.raises(hw.InputError, match="conda install"):
        choose_source("path")
    install(tmp_path / "path")
    assert choose_source().name == "path"
    install(tmp_path / "bin")
    assert choose_source().name == "idaes"


def test_an_external_function_says_what_it_needs():
    m = circle()
    m.cubic_root = pyo.ExternalFunction(library="absent.so", function="root")
    m.odd = pyo.Constraint(expr=m.cubic_root(m.x) <= 1)
    with hw.ipopt("casadi"), pytest.raises(hw.InputError, match=r"cubic_root.*get-extensions"):
        pyo.SolverFactory("ipopt").solve(m)


@every_source
@pytest.mark.parametrize("name", ["ipopt", "ipopt_v2"])
def test_an_option_that_the_command_line_does_not_list_is_taken(source, name, capfd):
    m = circle()
    options = {"bound_mult_init_method": "mu-based", "print_user_options": "yes"}
    with hw.ipopt(source):
        solver = pyo.SolverFactory(name)
        solver.options["recalc_y"] = "yes"
        assert pyo.check_optimal_termination(solver.solve(m, options=options, tee=True))
    printed = capfd.readouterr().out
    assert "bound_mult_init_method = mu-based" in printed and "recalc_y = yes" in printed
    assert solver.options["recalc_y"] == "yes"


@pytest.mark.slow
@executables
def test_an_executable_solves_the_gas_plant(source, heatweave):
    """It has enough rows to get the options for large flowsheets."""
    _, result, _ = heatweave("solve", "natural-gas", "--ipopt", source, "--json")
    assert result["objective"] == pytest.approx(2080, rel=0.01)
    assert f"Ipopt ({source})" in result["solvers"]
