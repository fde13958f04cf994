"""The numbers behind the plots, against Smith's worked example and against plain sums."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from results_to_show import many_streams, textbook, with_levels

import heatweave as hw
from heatweave.pinch import curves
from heatweave.solving.rebuilt import rebuilt_zones

TRAPS = Path(__file__).parent / "cases/traps"


def zone_of(problem):
    [zone] = rebuilt_zones(hw.solve(problem))
    return zone


def points(curve):
    return np.round(np.column_stack(curve), 6).tolist()


def test_the_composite_curves_have_the_textbooks_corners():
    streams = zone_of(textbook()).cascade.streams
    hot, cold = (curves.composite([s for s in streams if s.is_hot == side]) for side in (1, 0))
    assert points(hot) == [[0, 40], [600, 80], [5400, 200], [6150, 250]]
    assert points(cold) == [[0, 20], [2400, 140], [4400, 180], [5900, 230]]


def test_a_composite_curve_holds_the_heat_of_all_streams_below_each_temperature():
    streams = [s for s in zone_of(many_streams(60)).cascade.streams if s.is_hot]
    for heat, t in points(curves.composite(streams)):
        below = sum(s.duty * np.clip((t - s.t_out) / (s.t_in - s.t_out), 0, 1) for s in streams)
        assert heat == pytest.approx(below, abs=1e-3)


def test_a_stream_with_a_curve_keeps_its_bends():
    bends = [(150, 0), (100, 50), (100, 250), (60, 270)]
    problem = hw.Problem(hrat=10, streams=[hw.Stream("vapour", curve=bends)])
    found = curves.composite(zone_of(problem).cascade.streams)
    assert points(found) == [[0, 60], [20, 100], [220, 100], [270, 150]]


def test_the_grand_composite_curve_is_the_textbooks_cascade():
    found = curves.grand_composite(zone_of(textbook()).cascade, 750)
    assert found.temperature.tolist() == [245, 235, 195, 185, 145, 75, 35, 25]
    assert found.heat == pytest.approx([750, 900, 300, 400, 0, 1400, 1200, 1000])


def test_utilities_lie_end_to_end_at_their_shifted_levels():
    zone = zone_of(with_levels())
    found = curves.utility_curves(zone.cascade, zone.duties)
    assert {zone.cascade.utilities[j].name: points(curve) for j, curve in found.items()} == {
        "steam": [[750, 235], [300, 235]],
        "low steam": [[300, 180], [0, 180]],
        "steam raised": [[0, 110], [700, 110]],
        "water": [[700, 35], [1000, 25]],
    }


def test_utilities_without_temperatures_lie_at_the_ends_of_the_curve():
    zone = zone_of(replace(textbook(), utilities=()))
    heating, cooling = curves.utility_curves(zone.cascade, zone.duties).values()
    assert (points(heating), points(cooling)) == ([[750, 245], [0, 245]], [[0, 25], [1000, 25]])


@pytest.mark.parametrize(
    "name", ["own-approach", "gliding-utility", "condensing-curve", "capped-steam", "only-hot"]
)
def test_the_problem_table_adds_up_and_passes_no_heat_upward(name):
    result = hw.solve(hw.read(TRAPS / f"{name}.json"))
    [zone] = rebuilt_zones(result)
    table = curves.problem_table(zone.cascade, zone.duties)
    assert table.passed == pytest.approx(np.cumsum(table.given - table.taken + table.utility))
    assert table.passed.min() == table.passed[-1] == 0
    hot = sum(stream["duty"] for stream in result.streams if stream["kind"] == "hot")
    assert table.given.sum() == pytest.approx(hot)
