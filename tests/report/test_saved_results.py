"""A result holds all that its report needs, also once it is saved."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from results_to_show import HOSTILE, US_UNITS, in_zones, textbook, with_everything, with_levels

import heatweave as hw
from heatweave import api as routing
from heatweave.optimize.analysis.rebuilt import rebuilt_zones
from heatweave.optimize.heat_tables import heat_tables

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize(
    "name", ["own-approach", "gliding-utility", "condensing-curve", "forbidden-match"]
)
def test_the_rebuilt_cascade_closes_and_gives_the_same_tables(name):
    result = hw.solve(hw.read(CASES / f"traps/{name}.json"))
    [zone] = rebuilt_zones(result)
    residual = zone.cascade.residual(zone.duties)
    assert (residual.min(), residual[-1]) == pytest.approx((0, 0), abs=1e-9)
    assert heat_tables([zone]).items() <= result.to_dict().items()


@pytest.mark.parametrize(
    "make",
    [
        lambda: with_everything(HOSTILE),
        lambda: replace(in_zones(north=with_levels(), south=textbook()), source=US_UNITS),
        lambda: hw.solve(hw.read(CASES / "traps/condensing-curve.json")),
        lambda: hw.solve(hw.read(CASES / "traps/steam-too-cold.json")),
    ],
)
def test_a_saved_result_loads_unchanged_and_makes_the_same_report(make, tmp_path):
    result = make()
    result.save(tmp_path / "saved.json")
    loaded = hw.Result.load(tmp_path / "saved.json")
    assert loaded == result
    for kind in ("html", "csv"):
        result.save(first := tmp_path / f"first.{kind}")
        loaded.save(second := tmp_path / f"second.{kind}")
        assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("command", ["report", "solve"])
def test_the_command_line_reports_a_saved_result_with_no_solve(heatweave, monkeypatch, command):
    _, printed, _ = heatweave("solve", "test3", "--output", "a.json", "--output", "first.html")
    assert hw.sweep  # loaded now, or it would keep the None below for good
    monkeypatch.setattr(routing, "solve", None)
    code, out, err = heatweave(command, "a.json", "--output", "second.html")
    assert (code, out) == (0, printed)
    assert ("no new solve" in err) == (command == "solve")
    assert Path("first.html").read_bytes() == Path("second.html").read_bytes()
    assert heatweave(command, "a.json", "--output", "a.json")[0] == 2


@pytest.mark.parametrize("option", ["--hrat=20", "--prove", "--set=a=1"])
def test_an_option_cannot_seem_to_change_a_saved_result(heatweave, option):
    code, _, err = heatweave("solve", CASES / "saved/format-1.json", option)
    assert code == 2
    assert f"which {option.split('=')[0]} cannot change" in err


@pytest.mark.parametrize("name", ["without-format-version", "format-1"])
def test_a_result_of_an_earlier_release_opens_whole_and_gives_a_report(heatweave, name):
    path = shutil.copy(CASES / f"saved/{name}.json", "old.json")
    saved = json.loads(Path(path).read_text(encoding="utf-8"))
    assert saved.items() <= hw.Result.load(path).to_dict().items()
    names = ["out.html", "out.xlsx", "out.csv", "out.svg"]
    assert heatweave("solve", path, *(f"--output={name}" for name in names))[0] == 0
    page = Path("out.html").read_text(encoding="utf-8")
    for part in (
        "a utility cost of 4,060",
        "Grand composite curve",
        "Pinch 155 / 145 °C",
        "t_in[C4]",
    ):
        assert part in page
    assert ("Solve it again" in page) == ("zones" not in saved)


def test_no_curve_is_guessed_where_a_saved_result_does_not_tell_the_approach(tmp_path):
    first, *others = textbook().streams
    result = hw.solve(replace(textbook(), streams=[replace(first, dt=0), *others]))
    replace(result, zones=[]).save(tmp_path / "old.html")
    page = (tmp_path / "old.html").read_text(encoding="utf-8")
    assert ("Composite curves" in page, "Grand composite curve" in page) == (True, False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "Upgrade Heatweave"),
        ('"format_version": 1\n}', "", "cut off"),
        ('"status"', '"state"', "no saved result"),
        ('"optimal"', '"good"', "status is 'good'"),
        ('"t_in": 260.0', '"t_in": "hot"', r"streams\[0\].t_in is 'hot'"),
        ('"t_in": 260.0', '"t_in": NaN', r"streams\[0\].t_in is nan"),
        ('"hrat"', '"approach"', r"zones\[0\].hrat is missing"),
        ('"name": "plant"', '"name": "site"', "do not match"),
        ('"name": "steam"', '"name": "vapour"', "do not match"),
        ('"active_bounds"', '"steps": [{"name": 3}], "active_bounds"', r"steps\[0\].name is 3"),
        ('"active_bounds"', '"binding_constraints": [{}], "active_bounds"', "name is missing"),
        ('"kW"', '"kg"', "no unit of heat flow"),
    ],
)
def test_a_damaged_or_newer_result_is_refused_with_the_cause(tmp_path, old, new, message):
    text = (CASES / "saved/format-1.json").read_text(encoding="utf-8")
    (tmp_path / "saved.json").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(hw.InputError, match=f"saved.json: .*{message}"):
        hw.Result.load(tmp_path / "saved.json")


@pytest.mark.parametrize("command", ["report", "solve"])
def test_an_oversized_file_is_refused_unread(heatweave, monkeypatch, command):
    with Path("huge.json").open("wb") as file:
        file.truncate(600_000_000)
    monkeypatch.setattr(Path, "read_bytes", None)
    code, _, err = heatweave(command, "huge.json")
    assert (code, " MB" in err) == (2, True)
