"""A result holds all that its report needs, also once it is saved."""

from pathlib import Path

import pytest

import heatweave as hw
from heatweave.solving.rebuilt import rebuilt_zones
from heatweave.solving.result import heat_tables

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    "name", ["own-approach", "gliding-utility", "condensing-curve", "forbidden-match"]
)
def test_the_rebuilt_cascade_closes_and_gives_the_same_tables(name):
    result = hw.solve(hw.read(CASES / f"traps/{name}.json"))
    [zone] = rebuilt_zones(result)
    residual = zone.cascade.residual(zone.duties)
    assert (residual.min(), residual[-1]) == pytest.approx((0, 0), abs=1e-9)
    assert heat_tables([zone]).items() <= result.to_dict().items()
