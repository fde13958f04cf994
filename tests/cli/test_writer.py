"""Nothing that a user names can steer the terminal, and no failed write passes for a success."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import heatweave as hw

INFEASIBLE = Path(__file__).parents[1] / "cases/traps/steam-too-cold.json"
ENDLESS = "1" * 5000
HOSTILE = "a\x1b[2J\x07\x9b\r\nb\u202e_x0041_"


def plant(name):
    streams = [hw.Stream(name, t_in=150, t_out=50, fcp=2), hw.Stream("C", t_in=20, t_out=90, fcp=1)]
    return hw.Problem(hrat=10, streams=streams)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("redirection", [">/dev/full", ">&- 2>&-"])
def test_a_full_or_closed_output_is_exit_code_2_and_the_files_are_written(tmp_path, redirection):
    line = f'"$0" -m heatweave solve test1 --output a.json {redirection}'
    done = subprocess.run(["sh", "-c", line, sys.executable], cwd=tmp_path, capture_output=True)
    assert (done.returncode, b"Traceback" in done.stderr) == (2, False)
    assert done.stderr.startswith(b"Standard output cannot") or "2>" in redirection
    assert json.loads((tmp_path / "a.json").read_text())["objective"] == 6700


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe in another way")
@pytest.mark.parametrize(("target", "code"), [(INFEASIBLE, 1), ("absent.json", 2)])
def test_a_reader_that_has_left_does_not_change_the_exit_code(target, code):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "heatweave", "solve", target, "--json"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, b"Traceback" in done.stderr) == (code, False)


@pytest.mark.skipif(os.name == "nt", reason="limits the size of files in a POSIX shell")
def test_a_workbook_with_no_room_gives_one_message_and_spoils_no_other_file(tmp_path):
    line = 'ulimit -f 4; "$0" -m heatweave solve test1 --output a.xlsx --output a.csv'
    command = ["sh", "-c", line, sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout[:7]) == (2, "Optimal")
    assert [message[:7] for message in done.stderr.splitlines()] == ["a.xlsx:"]
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_control_characters_reach_neither_the_terminal_nor_a_csv(heatweave):
    plant(HOSTILE).save("plant.csv")
    assert hw.read("plant.csv").streams[0].name == HOSTILE
    _, out, _ = heatweave("solve", "plant.csv", "--output", "out.csv")
    files = [Path(name).read_text(encoding="utf-8-sig") for name in ("plant.csv", "out.csv")]
    assert all(text.replace("\n", "").isprintable() for text in (out, *files))
    assert heatweave("solve", f"{HOSTILE}.csv")[2].removesuffix("\n").isprintable()


def test_a_very_long_name_is_cut_for_display_and_kept_in_the_data(heatweave):
    name = "Cooler " * 1000 + "9"
    plant(name).save("plant.json")
    _, out, _ = heatweave("solve", "plant.json", "--output", "a.json", "--output", "a.html")
    assert max(map(len, out.splitlines())) < 120
    assert "Cooler " * 200 not in Path("a.html").read_text(encoding="utf-8")
    assert hw.Result.load("a.json").streams[0]["name"] == name
    assert len(heatweave("solve", "test1", "--method", name)[2]) < 300


@pytest.mark.parametrize("number", [ENDLESS, f"1.{ENDLESS}"], ids=["whole", "decimal"])
def test_a_number_of_5000_digits_is_refused(heatweave, number):
    Path("a.json").write_text(f'{{"hrat": {number}, "streams": []}}')
    Path("a.csv").write_text(f"Stream,T in,T out,FCp\nH,150,50,{number}\n")
    Path("a.py").write_text("def build(x=1): pass")
    for words in (
        *(f"solve {name}" for name in ("a.json", "a.csv", f"a.py --set x={number}")),
        *(f"solve test1 {flag} {number}" for flag in ("--hrat", "--gap", "--time-limit")),
        *(f"sweep test1 {flag}{number}" for flag in ("--hrat 5,", "--hrat 5 --workers ")),
    ):
        code, _, err = heatweave(*words.split())
        assert (code, len(err) < 200, "5,000 digits" in err or "row 2" in err) == (2, True, True)


def test_a_number_of_5000_digits_is_refused_in_a_dataframe():
    row = {"Stream": "H", "T in": 150, "T out": 50, "FCp": 10**5000}
    with pytest.raises(hw.InputError, match="hundreds of digits"):
        hw.read(pd.DataFrame([row], dtype=object))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_solver_log_does_not_cost_the_answer(heatweave):
    Path("a.log").symlink_to("/dev/full")
    code, result, err = heatweave("solve", "test4", "--solver-log", "a.log", "--json")
    assert (code, result["objective"]) == (2, pytest.approx(2900.5))
    assert "a.log: No space left" in err
