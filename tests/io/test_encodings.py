"""Text in any encoding gives the same numbers, and the right names when the encoding is known."""

import subprocess
import sys
from pathlib import Path

import pytest

import heatweave as hw

NAMES = {
    "cp1250": ["Chłodnica", "Ohřívač"],
    "cp1251": ["Холодильник", "Подогреватель"],
    "cp1252": ["Kühler", "Réchauffeur"],
    "shift-jis": ["ｸｰﾗｰC", "リボイラー"],
    "gbk": ["冷却器", "再沸器"],
    "utf-16": ["Chłodnica", "再沸器"],
    "utf-16-be": ["Холодильник", "再沸器"],
}
TABLE = "Temperatures in °F\nStream,T in,T out,Duty\n{},302,122,250\n{},68,284,180.5\n"
NUMBERS = pytest.approx([150, 50, 250, 20, 140, 180.5])


def saved(folder, encoding):
    path = Path(folder, "plant.csv")
    path.write_bytes(TABLE.format(*NAMES[encoding]).encode(encoding))
    return path


def numbers(problem):
    return [x for stream in problem.streams for x in (stream.t_in, stream.t_out, stream.duty)]


@pytest.mark.parametrize("encoding", NAMES)
def test_names_read_right_in_the_encoding_given_and_a_guess_is_noted(tmp_path, encoding):
    path = saved(tmp_path, encoding)
    told, guessed = hw.read(path, encoding=encoding), hw.read(path)
    assert [stream.name for stream in told.streams] == NAMES[encoding]
    assert (numbers(told), numbers(guessed)) == (NUMBERS, NUMBERS)
    assert "guessed" not in " ".join(told.origin.notes)
    assert ("guessed" in " ".join(guessed.origin.notes)) == (encoding != "utf-16")


@pytest.mark.parametrize("encoding", NAMES)
def test_a_wrong_encoding_changes_no_number(tmp_path, encoding):
    for wrong in NAMES:
        try:
            problem = hw.read(saved(tmp_path, encoding), encoding=wrong)
        except hw.InputError:
            continue
        assert numbers(problem) == NUMBERS


@pytest.mark.parametrize("words", [["solve"], ["sweep", "--hrat", "5,10"]])
def test_each_command_that_reads_a_table_takes_an_encoding(heatweave, words):
    path = saved(".", "cp1251")
    code, out, _ = heatweave(*words, path, "--encoding", "windows-1251")
    assert (code, "guessed" in out) == (0, False)
    for unknown in ("klingon", "base64", ""):
        code, _, err = heatweave(*words, path, "--encoding", unknown)
        assert (code, f'no encoding "{unknown}"' in err) == (2, True)


def test_utf_8_loads_no_detector(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE.format(*NAMES["gbk"]), encoding="utf-8")
    code = "import sys, heatweave; heatweave.read('a.csv'); assert 'chardet' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
