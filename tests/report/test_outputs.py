"""`--output` and `Result.save`: six kinds of file, whole or not at all, and never over an input."""

import json
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from results_to_show import HOSTILE, textbook, with_everything

import heatweave as hw
from heatweave import api as routing

TRAPS = Path(__file__).parents[1] / "cases/traps"
STARTS = {
    "html": b"<!doctype html>",
    "xlsx": b"PK",
    "json": b"{",
    "csv": b"\xef\xbb\xbf",
    "svg": b"<?xml",
    "png": b"\x89PNG",
}


def outputs(*names):
    return [word for name in names for word in ("--output", name)]


def rows_of(sheet):
    return [[cell for cell in row if cell is not None] for row in sheet.values]


@pytest.fixture
def no_solve(monkeypatch):
    monkeypatch.setattr(routing, "solve", lambda *_, **__: pytest.fail("It was solved."))


@pytest.mark.parametrize(("target", "code"), [("test1", 0), (TRAPS / "steam-too-cold.json", 1)])
def test_one_run_writes_every_kind_of_file_with_or_without_an_answer(heatweave, target, code):
    assert heatweave("solve", target, *outputs(*(f"out.{kind}" for kind in STARTS)))[0] == code
    written = {path.suffix[1:]: path.read_bytes() for path in Path().iterdir()}
    assert {kind: content[: len(STARTS[kind])] for kind, content in written.items()} == STARTS
    status = json.loads(written["json"])["status"]
    assert set(pd.read_csv("out.csv")["Solve status"]) == {status}
    assert heatweave("solve", "test1", *outputs("out.csv", "out.xlsx", "out.html"))[0] == 0


def test_plot_chooses_what_a_picture_shows(heatweave):
    assert heatweave("solve", "test1", "--output", "a.SVG", "--plot", "grand-composite")[0] == 0
    drawn = Path("a.SVG").read_text(encoding="utf-8")
    assert ("Grand composite curve" in drawn, "Composite curves" in drawn) == (True, False)


def test_the_workbook_has_the_answer_first_and_numbers_as_numbers(tmp_path):
    with_everything().save(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    first = rows_of(book.worksheets[0])
    assert first[1][0].startswith("The process needs 750 kW of heating")
    for row in (
        ["The true curve of Sequence needs 343 kW more heating."],
        ["Heating", pytest.approx(750), "kW"],
        ["Exchanger area", 741.25, "m²"],
        ["Total cost", 271_635],
        ["Gap", 2, "%"],
        ["Row 9 of Sequence was passed over."],
    ):
        assert row in first
    assert rows_of(book["Streams"])[2] == ["Effluent", "hot", 250, 40, 15, 3150]
    assert book["Streams"]["F3"].number_format == "#,##0"
    assert {"Choices", "Alternatives", "Simulators", "Problem table"} < set(book.sheetnames)


def test_the_csv_file_is_one_table_of_streams_and_utilities(tmp_path):
    hw.solve(textbook()).save(tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    duties = {"hot": 6150, "cold": 5900, "hot utility": 750, "cold utility": 1000}
    assert table.groupby("Kind")["Duty (kW)"].sum().to_dict() == pytest.approx(duties)
    assert table["Cost"].sum() == pytest.approx(100_000)


def test_names_stay_text_in_spreadsheets(tmp_path):
    result = with_everything(HOSTILE)
    for name in ("out.xlsx", "out.csv"):
        result.save(tmp_path / name)
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert [row[0] for row in rows_of(book["Streams"])[1:]] == HOSTILE[:4]
    assert pd.read_csv(tmp_path / "out.csv")["Name"][1] == "'=1+1"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (outputs("out.pdf"), "must end in .html, .xlsx, .json, .csv, .svg or .png"),
        (outputs("absent/out.html"), "cannot be written"),
        (outputs("plant.json/out.html"), "cannot be written"),
        (outputs("folder.html"), "cannot be written"),
        (outputs("x" * 300 + ".html"), "cannot be written"),
        (outputs("good.html", "a.pdf", "absent/b.png"), "a.pdf.*\n.*b.png"),
        (outputs("./plant.json"), "is the input file"),
        (outputs("link.html"), "is the input file"),
        (outputs("mine.csv"), "is not a result"),
        (outputs("mine.xlsx"), "is not a result"),
        ([*outputs("good.html"), "--plot", "streams"], "Add --output NAME.svg"),
    ],
)
def test_a_bad_output_is_found_before_the_solve_and_costs_no_file(
    heatweave, no_solve, words, message
):
    shutil.copy(TRAPS / "own-approach.json", "plant.json")
    os.link("plant.json", "link.html")
    Path("folder.html").mkdir()
    Path("mine.csv").write_text("Name,Status,Tin,Tout,FCp\n")
    openpyxl.Workbook().save("mine.xlsx")
    before = {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}
    code, out, err = heatweave("solve", "plant.json", *words)
    assert (code, out) == (2, "")
    assert re.search(message, err)
    assert {path: path.is_file() and path.read_bytes() for path in Path().iterdir()} == before


def test_save_never_replaces_a_problem_file(tmp_path):
    path = shutil.copy(TRAPS / "own-approach.json", tmp_path)
    with pytest.raises(hw.InputError, match="is not a result"):
        hw.solve(hw.read(path)).save(path)


def test_a_full_disk_spoils_neither_the_old_file_nor_the_others_nor_the_answer(
    heatweave, monkeypatch
):
    faults = [OSError(28, "No space left on device")]

    def flush_to_disk(_):
        if faults:
            raise faults.pop()

    Path("out.html").write_text("the old report")
    monkeypatch.setattr(os, "fsync", flush_to_disk)
    code, result, err = heatweave("solve", "test1", "--json", *outputs("out.html", "out.json"))
    assert (code, result["objective"]) == (2, 6700)
    assert "out.html: No space left" in err
    assert Path("out.html").read_text() == "the old report"
    assert sorted(map(str, Path().iterdir())) == ["out.html", "out.json"]


def test_the_report_names_the_flowsheet_and_its_settings(heatweave):
    Path("plant.py").write_text(
        "import pyomo.environ as pyo, heatweave as hw\n"
        "def build(top=150):\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.heat = hw.HeatIntegration(hrat=10)\n"
        "    m.heat.add_stream('hot', kind='hot', t_in=top, t_out=60, fcp=3)\n"
        "    return m\n"
    )
    _, result, _ = heatweave("solve", "plant.py", "--set", "top=160", "--json")
    assert result["source"] == {"name": "plant.py", "settings": {"top": "160"}}


def test_watts_beside_a_gigawatt_are_not_rounded_away(tmp_path):
    streams = [
        hw.Stream("Furnace", t_in=1560, t_out=1510, fcp=20_000),
        hw.Stream("Melt", t_in=1500, t_out=1550, fcp=20_000),
        hw.Stream("Sample", t_in=60, t_out=50, duty=0.0283),
    ]
    result = replace(hw.solve(hw.Problem(hrat=10, streams=streams)), method="ipopt")
    assert "cost 0.0283   heating 0 kW   cooling 0.0283 kW" in str(result)
    result.save(tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count("<td>0.0283</td>") >= 2
