"""Problems written out and read back, the workbook to fill in, and tables with known targets."""

import csv
import os

import openpyxl
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from test_cases import COLLECTION, cases, check
from test_docs import ROOT, blocks

import heatweave as hw

AWKWARD = [
    *("=1+1", "-5", "+x", "@A1", "<script>", "$x^$", "'", "'=1", "''a'", '"', " a ", "a\r\nb"),
    *("Total", "Sum of 3", "# no", "#1", "#REF!", "-", "n/a", "NaN", "12", "007", "1,200", "1e3"),
    *("HRAT", "HRAT = 5", "Hot streams", "Utility", "Cost", "T in", "Forbidden", "hot", "cold"),
    *("a,b;c\td|e", "_x0041_", "e\u0301", "\0", "row 3", "Temperatures in °F", "sep=;", "\ufeffa"),
]
names = st.one_of(st.sampled_from(AWKWARD), st.text(min_size=1, max_size=8).filter(str.strip))
temperatures = st.one_of(st.floats(-273, 2000), st.sampled_from([1.125, 100.0]))
sizes = st.one_of(st.floats(0, 1e9), st.sampled_from([1.125, 0.0, 1200.0]))


def maybe(values):
    return st.one_of(st.none(), values)


def ranged(values):
    return st.one_of(values, st.lists(values, min_size=2, max_size=2).map(sorted))


@st.composite
def curves(draw):
    count = draw(st.integers(2, 4))
    t, heat = (
        sorted(draw(st.lists(x, min_size=count, max_size=count))) for x in (temperatures, sizes)
    )
    return list(zip(t[:: draw(st.sampled_from([1, -1]))], heat, strict=True))


shapes = st.one_of(
    st.fixed_dictionaries(
        {"t_in": ranged(temperatures), "t_out": ranged(temperatures), "fcp": ranged(sizes)}
    ),
    st.fixed_dictionaries(
        {"t_in": ranged(temperatures), "t_out": maybe(ranged(temperatures)), "duty": ranged(sizes)}
    ),
    st.fixed_dictionaries({"curve": curves()}),
)


@st.composite
def streams(draw, name):
    values = draw(shapes) | {"dt": draw(maybe(sizes)), "h": draw(maybe(sizes))}
    try:
        return hw.Stream(name, kind=draw(st.sampled_from(["hot", "cold"])), **values)
    except hw.InputError:
        return hw.Stream(name, kind="either", **values)


@st.composite
def utilities(draw, name):
    ends = dict(zip(("t_in", "t_out"), draw(st.lists(temperatures, max_size=2)), strict=False))
    optional = {key: draw(maybe(sizes)) for key in ("dt", "h", "max_duty")}
    kind, price = draw(st.sampled_from(["hot", "cold"])), draw(st.floats(-1e6, 1e6))
    return hw.Utility(name, kind=kind, price=price, **ends, **optional)


@st.composite
def problems(draw):
    chosen = draw(st.lists(names, min_size=1, max_size=6, unique=True))
    assume(not {"heating", "cooling"} & set(chosen))
    count = draw(st.integers(1, len(chosen)))
    entries = [draw((streams if i < count else utilities)(name)) for i, name in enumerate(chosen)]
    pairs = [
        (a.name, b.name) for a in entries for b in entries if a.kind != "cold" if b.kind != "hot"
    ]
    law = dict.fromkeys(("fixed", "per_area", "exponent", "annual_factor"), sizes)
    return hw.Problem(
        hrat=draw(sizes),
        streams=entries[:count],
        utilities=entries[count:],
        forbidden=draw(st.lists(st.sampled_from(pairs), max_size=3)) if pairs else (),
        deviation_cost=draw(sizes),
        exchanger_cost=draw(maybe(st.fixed_dictionaries(law))),
    )


def with_every_awkward_name(*, as_utilities):
    hot = hw.Stream("H", t_in=90, t_out=20, fcp=1)
    if as_utilities:
        cold = {
            "streams": [hot],
            "utilities": [hw.Utility(n, kind="cold", price=1) for n in AWKWARD],
        }
    else:
        cold = {"streams": [hot, *(hw.Stream(n, t_in=1, t_out=9, duty=1) for n in AWKWARD)]}
    return hw.Problem(hrat=5, forbidden=[("H", name) for name in AWKWARD], **cold)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".tsv", ".xlsx"])
@settings(max_examples=40)
@given(problem=problems())
@example(problem=with_every_awkward_name(as_utilities=False))
@example(problem=with_every_awkward_name(as_utilities=True))
def test_a_problem_written_out_and_read_back_is_unchanged(suffix, problem, tmp_path):
    problem.save(tmp_path / f"plant{suffix}")
    assert hw.read(tmp_path / f"plant{suffix}") == problem


def test_a_name_like_a_formula_is_saved_as_text(tmp_path):
    problem = hw.Problem(hrat=10, streams=[hw.Stream("=1+1", t_in=90, t_out=20, fcp=1)])
    problem.save(tmp_path / "plant.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "plant.xlsx")["Streams"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    problem.save(tmp_path / "plant.csv")
    assert [*csv.reader((tmp_path / "plant.csv").read_text("utf-8").splitlines())][-1][0] == "'=1+1"


def test_a_save_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plant.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(hw.InputError, match=r"plant\.csv: No space"):
        with_every_awkward_name(as_utilities=False).save(tmp_path / "plant.csv")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plant.csv", "old")]


def test_the_workbook_to_fill_in_solves_as_it_is_and_as_filled_in(heatweave):
    assert "workbook" in heatweave("examples")[1]
    assert "`heatweave examples workbook`" in heatweave("solve", "workbook")[2]
    assert heatweave("examples", "workbook")[0] == 0
    assert 'Did you mean "workbook.xlsx"' in heatweave("solve", "workbook")[2]
    # Above the reboiler's 135 °C, it and the feed take 1,100 + 65 × 32 kW. From 145 °C up,
    # the hot streams give 75 × 30 + 5 × 15 kW.
    assert heatweave("solve", "workbook.xlsx", "--json")[1]["hot_utility"] == pytest.approx(855)

    book = openpyxl.load_workbook("workbook.xlsx")
    book["Forbidden matches"].append(["Product", "Feed"])
    for row, value in enumerate([20, 1000, 50, 0.8, 0.25], 1):
        book["Settings"].cell(row, 2, value)
    book.save("workbook.xlsx")
    problem = hw.read("workbook.xlsx")
    assert (problem.hrat, problem.forbidden) == (20, (("Product", "Feed"),))
    assert list(problem.exchanger_cost.values()) == [1000, 50, 0.8, 0.25]


@pytest.mark.collection
@pytest.mark.parametrize(("path", "expected"), cases(COLLECTION / "tables"))
def test_each_collected_table_has_its_targets_or_is_refused(path, expected):
    if expected.get("status") == "refused":
        with pytest.raises(hw.InputError, match=expected["names"][0]):
            hw.read(path)
        return
    check(hw.solve(hw.read(path)), expected)


def test_the_tables_in_the_manual_are_solved(tmp_path):
    for block in blocks(ROOT / "docs/how-to/tables.md", "csv"):
        (tmp_path / "plant.csv").write_text(block, encoding="utf-8")
        problem = hw.read(tmp_path / "plant.csv")
        assert hw.solve(problem).status == "optimal"
        assert "Passed over" not in " ".join(problem.origin.notes)
