"""The natural-gas plant, against `thermo`."""

import pytest
from thermo_reference import gas_plant

import heatweave as hw
from heatweave.io.examples import example_files
from heatweave.io.flowsheet import build_model

TEMPERATURES = ("Cooler 1 outlet", "Flash temperature", "Heater 3 outlet", "Heater 4 outlet")


def by_thermo(decisions):
    return hw.solve(gas_plant(*(decisions[name] for name in TEMPERATURES)))


def test_the_duties_at_the_papers_temperatures_are_thermos():
    fs = build_model(example_files()["natural-gas"], {}).fs
    known = [s.curve[-1][1] for s in gas_plant(343, 223.1, 333, 329.71, points=2).streams]
    units = fs.cooler1, fs.cooler2, fs.heater3, fs.heater4
    assert [abs(u.heat_duty[0].value) / 1000 for u in units] == pytest.approx(known, rel=3e-3)
    assert fs.compressor.outlet.temperature[0].value == pytest.approx(361, abs=0.1)


@pytest.mark.parametrize("setting", ["curves=bent", "utilities=free", "flash_start=300"])
def test_a_wrong_setting_is_named(heatweave, setting):
    code, _, err = heatweave("solve", "natural-gas", "--set", setting)
    assert code == 2 and setting.partition("=")[0] in err


@pytest.mark.slow
def test_the_optimum_is_found_from_near_the_other_local_optimum(heatweave):
    _, result, _ = heatweave("solve", "natural-gas", "--set", "flash_start=245", "--json")
    assert result["objective"] == pytest.approx(2080, rel=0.01)
    assert result["decisions"]["Flash temperature"] == pytest.approx(215, abs=1)
    assert by_thermo(result["decisions"]).hot_utility < 10
    assert result["warnings"] == []
    assert any("MindtPy" in solver for solver in result["solvers"])


@pytest.mark.slow
def test_the_plants_utilities_are_those_of_thermos_curves(heatweave):
    _, result, _ = heatweave("solve", "natural-gas", "--set", "utilities=plant", "--json")
    column = [
        hw.Stream(s["name"], kind=s["kind"], t_in=s["t_in"], duty=s["duty"])
        for s in result["streams"][4:]
    ]
    given = result["zones"][0]["utilities"]
    utilities = [
        hw.Utility(u["name"], kind=u["kind"], **given[u["name"]]) for u in result["utilities"]
    ]
    streams = gas_plant(*(result["decisions"][name] for name in TEMPERATURES)).streams
    known = hw.solve(hw.Problem(hrat=10, streams=[*streams, *column], utilities=utilities))
    assert result["utility_cost"] == pytest.approx(known.utility_cost, rel=0.01)
    power = 600 * result["decisions"]["Compressor power"]
    assert result["objective"] == pytest.approx(result["utility_cost"] + power)
    assert result["objective"] < result["baseline"]
