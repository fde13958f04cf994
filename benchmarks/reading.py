"""Stream tables in files: a whole solve against importing IDAES, and growth with the rows."""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import median_seconds, show, whole_process
from problems import table

import heatweave as hw

_REPEATS = 5
_IDAES = [sys.executable, "-c", "import idaes.core"]


def _typed_by_hand(path: Path, count: int) -> None:
    """With a title, semicolons, decimal commas and units to convert, as saved in Europe."""
    lines = ["Heat study", "ΔTmin;10", "Stream;Supply (K);Target (K);Heat load (MJ/h);Notes"]
    for s in table(count).streams:
        figures = s.t_in + 273.15, s.t_out + 273.15, 3.6 * s.fcp * abs(s.t_in - s.t_out)
        lines.append(
            ";".join([s.name, *(f"{x:.2f}".replace(".", ",") for x in figures), "checked"])
        )
    path.write_text("\n".join(lines), encoding="utf-8-sig")


def _whole_process(file: Path) -> list[str]:
    commands = [sys.executable, "-m", "heatweave", "solve", str(file)], _IDAES
    rounds = [[whole_process(command)[0] for command in commands] for _ in range(_REPEATS + 1)]
    ours, theirs = map(statistics.median, zip(*rounds[1:], strict=True))
    return [f"`{file.suffix}`", f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}"]


def _write(folder: Path, suffix: str, count: int) -> Path:
    file = folder / f"plant{suffix}"
    _typed_by_hand(file, count) if suffix == ".csv" else table(count).save(file)
    return file


def _growth(folder: Path) -> Iterator[list[str]]:
    for suffix in (".csv", ".xlsx", ".json"):
        before = None
        for count in (1_000, 10_000, 100_000):
            read = partial(hw.read, _write(folder, suffix, count))
            seconds = median_seconds(read, _REPEATS if count < 100_000 else 1)
            growth = f"{seconds / before:.1f}" if before else "–"
            yield [f"`{suffix}`", f"{count:,}", f"{seconds:.3g}", growth]
            before = seconds


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = (_whole_process(_write(folder, suffix, 100)) for suffix in (".csv", ".xlsx"))
        header = ["File", "`heatweave solve`, s", "`import idaes.core`, s", "Times as quick"]
        show("A table of 100 rows, as a whole process", header, rows)
        show("Reading", ["File", "Rows", "s", "× the row above"], _growth(folder))
