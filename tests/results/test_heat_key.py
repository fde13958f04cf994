"""Heat is kept apart by period and zone, and the year's figures weigh each period by its share."""

import pytest
from results_to_show import in_zones, textbook, with_levels

import heatweave as hw
from heatweave.optimize.analysis.rebuilt import rebuilt_zones
from heatweave.optimize.heat_tables import heat_tables
from heatweave.results.heat_key import WHOLE_YEAR, HeatKey, Period, by_key


def test_rows_are_grouped_in_the_order_met_however_they_are_mixed():
    rows = in_zones(south=with_levels(), north=textbook()).streams
    mixed = sorted(rows, key=lambda row: row["name"])
    groups = by_key(mixed)
    assert list(groups) == [HeatKey(WHOLE_YEAR, "south"), HeatKey(WHOLE_YEAR, "north")]
    for key, own in groups.items():
        assert own == [row for row in mixed if row["zone"] == key.zone]


def test_the_year_weighs_each_period_by_its_share():
    """Smith's streams need 750 kW of heating and 1,000 of cooling, at a scale of 100."""
    zones = []
    for period, scale in ((Period("summer", 0.75), 100), (Period("winter", 0.25), 200)):
        [zone] = rebuilt_zones(hw.solve(textbook(scale=scale)))
        zones.append(zone._replace(key=HeatKey(period, "plant")))
    year = heat_tables(zones)
    figures = year["hot_utility"], year["cold_utility"], year["utility_cost"]
    assert figures == pytest.approx((1.25 * 750, 1.25 * 1000, 1.25 * (120 * 750 + 10 * 1000)))
