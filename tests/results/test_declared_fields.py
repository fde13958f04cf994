"""The parts of a result are plain dicts, and their declarations decide what a file may hold."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from results_to_show import textbook, with_everything

import heatweave as hw
from heatweave.results.records import StreamRow
from heatweave.results.schema import from_plain


def test_rows_are_plain_dicts_with_the_declared_keys():
    result = hw.solve(textbook())
    feed = {"name": "Feed", "zone": "plant", "kind": "cold", "t_in": 20, "t_out": 180, "duty": 3200}
    assert result.streams[0] == feed
    assert set(pd.DataFrame(result.streams)) == StreamRow.__required_keys__
    assert from_plain(hw.Result, json.loads(json.dumps(result.to_dict()))) == result


def damaged(saved, place, value):
    *path, last = place
    entry = saved = json.loads(json.dumps(saved.to_dict()))
    for key in path:
        entry = entry[key]
    entry[last] = value
    return saved


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("objective",), True, "objective is True."),
        (("units",), 7.5, "units is 7.5."),
        (("area",), 10**400, f"area is 1{'0' * 39}."),
        (("streams",), {}, "streams is {}."),
        (("streams", 1), [], "streams[1] is []."),
        (("streams", 1, "kind"), ["hot"], "streams[1].kind is ['hot']."),
        (("streams", 0, "curve"), [[1, 2, 3]], "streams[0].curve[0] is [1, 2, 3]."),
        (("zones", 0, "forbidden"), [["a", 1]], "zones[0].forbidden[0][1] is 1."),
        (("zones", 0, "exchanger_cost"), {}, "zones[0].exchanger_cost.fixed is missing."),
        (("decisions", "Reflux"), "high", "decisions.\"Reflux\" is 'high'."),
        (("alternatives", 1, "status"), "good", "alternatives[1].status is 'good'."),
        (("simulators", 0, "runs"), None, "simulators[0].runs is missing."),
        (("warning_codes",), [{"code": "x"}], "warning_codes[0].figures is missing."),
        (("source", "notes"), "one", "source.notes is 'one'."),
    ],
)
def test_a_value_of_another_type_is_refused_by_its_place(place, value, message):
    with pytest.raises(hw.InputError) as refusal:
        from_plain(hw.Result, damaged(with_everything(), place, value))
    assert str(refusal.value) == message


def test_null_stands_for_a_default_and_a_later_key_is_passed_over():
    result = hw.solve(textbook())
    saved = damaged(result, ("pinches",), None) | {"heat_pumps": []}
    assert from_plain(hw.Result, saved) == replace(result, pinches=[])


def test_a_sweep_is_checked_by_its_own_declarations():
    sweep = hw.sweep(textbook(), hrat=[5, 10], refine=False)
    assert from_plain(hw.Sweep, json.loads(json.dumps(sweep.to_dict()))) == sweep
    with pytest.raises(hw.InputError, match=r"points\[1\].utilities.\"steam\" is 'much'"):
        from_plain(hw.Sweep, damaged(sweep, ("points", 1, "utilities", "steam"), "much"))
