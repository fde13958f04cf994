"""Expected values are from Navarro-Amorós et al. (2013), Tables 2, 5 and 7."""

from dataclasses import replace

import pytest

import heatweave as hw
from heatweave.io.examples import example_files
from heatweave.model.formulations import choose
from heatweave.model.table_model import table_model
from heatweave.optimize.analysis.statistics import statistics

OPTIMA = {
    "test1": (6700, 80, 15),
    "test2": (170, 0, 8.5),
    "test3": (4060, 49.5, 5),
    # The paper's 2,903.625, less 1.25² for each of two temperatures that it left 1.25 K off.
    "test4": (2900.5, 29.25, 10.8),
}


def problem(name):
    return hw.read(example_files()[name])


def size(name, formulation):
    return statistics(table_model(problem(name)), choose(formulation))


@pytest.mark.parametrize("name", OPTIMA)
def test_each_formulation_proves_the_papers_optima(name, formulation):
    result = hw.solve(problem(name), formulation=formulation)
    assert (result.status, result.formulation) == ("optimal", formulation)
    figures = result.objective, result.hot_utility, result.cold_utility
    assert figures == pytest.approx(OPTIMA[name], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "method"), [("test1", "cascade"), ("test3", "milp"), ("test4", "mindtpy")]
)
def test_the_route_follows_the_problem(name, method):
    assert hw.solve(problem(name)).method == method


@pytest.mark.parametrize("method", ["mindtpy", "global"])
def test_another_method_can_be_insisted_on(method):
    result = hw.solve(problem("test3"), method=method)
    assert (result.status, result.method) == ("optimal", method)
    assert result.objective == pytest.approx(4060)


def test_preprocessing_leaves_test_1_no_binary():
    assert size("test1", "intervals").binaries == 0
    # 12 × 12 ranks, and four cases for each stream in each of 13 intervals.
    assert size("test1", hw.Intervals(preprocessing=False)).binaries == 144 + 4 * 12 * 13


def test_compact_needs_one_binary_for_each_pair_of_overlapping_inlets():
    assert size("test3", "compact").binaries == 4  # H2-C3, H2-C4, C3-C4 and H4-C2 in Figure 5


@pytest.mark.parametrize("logic", [True, False])
@pytest.mark.parametrize("preprocessing", [True, False])
def test_logic_and_preprocessing_do_not_change_the_optimum(logic, preprocessing):
    streams = problem("test2").streams
    smaller = hw.Problem(hrat=10, streams=[*streams[:2], *streams[3:5]])
    chosen = hw.Intervals(logic=logic, preprocessing=preprocessing)
    result = hw.solve(smaller, formulation=chosen)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(hw.solve(smaller).objective)


def test_the_full_model_is_at_least_as_tight_as_the_papers():
    bare = size("test3", hw.Intervals(logic=False, preprocessing=False)).relaxation
    full = size("test3", "intervals")
    assert bare < 3124.02 <= full.relaxation <= 4060
    assert size("test3", hw.Intervals(logic=False)).constraints < full.constraints


@pytest.mark.slow
def test_reproduce_sets_our_figures_beside_the_printed_ones(heatweave):
    code, out, _ = heatweave("reproduce")
    assert code == 0
    optima = [line.split()[1:] for line in out.splitlines() if line.startswith("Optimum")]
    assert optima[:4] == [
        ["6,700"] * 5,
        ["170"] * 5,
        ["4,060"] * 5,
        ["2,918.625", "2,900.5", "2,903.625", "2,900.5", "2,900.5"],
    ]
    columns = [float(cell.replace(",", "")) for cell in optima[4]]
    assert max(columns[1], *columns[3:]) <= columns[2] == 316_443.5
    assert all(f"Table {number}" in out for number in (2, 4, 5, 7, 9))
    cooling = [line for line in out.splitlines() if line.startswith("Cooling")][-1].split()[2:]
    by_thermo = [1740.2, 2301, 1852, 2080]
    assert [float(cell.replace(",", "")) for cell in cooling] == pytest.approx(by_thermo, rel=0.01)
    assert "cannot be reached" in " ".join(out.split())
    assert "316,311.3 (optimal)" in out


@pytest.mark.parametrize("money", [1e-9, 1e6])
def test_the_unit_of_money_does_not_matter_to_mindtpy(money):
    stated = problem("test4")
    utilities = [replace(utility, price=utility.price * money) for utility in stated.utilities]
    result = hw.solve(replace(stated, utilities=utilities, deviation_cost=money))
    assert (result.status, result.objective / money) == ("optimal", pytest.approx(2900.5))
    # 80 · 0.3 for the steam, less the slope of the penalty, 2 · 5.
    worths = {bound["name"]: bound["worth"] / money for bound in result.active_bounds}
    assert worths["t_out[C2]"] == pytest.approx(14, rel=1e-2)
