"""Writing a problem to a file, from which it reads back unchanged."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from heatweave._runtime.atomic import write_whole, writing
from heatweave._runtime.cells import Cell, HeadingCell, csv_bytes, digits, workbook_bytes
from heatweave._runtime.errors import InputError
from heatweave.io.problem_json import FORMAT_VERSION, problem_bytes, stated
from heatweave.io.spreadsheet.names import escaped
from heatweave.io.spreadsheet.settings import SETTINGS
from heatweave.problem.table import Problem, Stream, Utility

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_SHARED = {"kind": "Kind", "t_in": "T in (°C)", "t_out": "T out (°C)"}
_OWN = {"dt": "ΔT contribution (K)", "h": "h (kW/m²K)"}
_STREAMS = {"name": "Stream", **_SHARED, "fcp": "FCp (kW/K)", "duty": "Duty (kW)"}
_CURVES = {"heat": "Heat so far (kW)"}
_UTILITIES = {"name": "Utility", **_SHARED, "price": "Price (per kW)", "max_duty": "Max duty (kW)"}


def save_problem(problem: Problem, path: str | os.PathLike[str]) -> None:
    file = Path(path)
    suffix = file.suffix.lower()
    if suffix == ".json":
        return write_whole(file, problem_bytes(problem))
    if suffix not in (".xlsx", *_SEPARATORS):
        raise InputError(f"{file}: a problem is saved as .json, .csv, .tsv or .xlsx.")
    sheets = {title: rows for title, rows in problem_sheets(problem).items() if len(rows) > 1}
    sheets["Settings"].insert(0, [SETTINGS["version"][0], FORMAT_VERSION])
    if suffix == ".xlsx":
        with writing(file):
            return write_whole(file, workbook_bytes(sheets))
    parts = [sheets.pop("Settings"), *sheets.values()]
    rows = [row for part in parts for row in ([], *part)][1:]
    return write_whole(file, csv_bytes(rows, _SEPARATORS[suffix]))


def problem_sheets(problem: Problem) -> dict[str, list[Sequence[Cell]]]:
    """The rows of each sheet, by its title."""
    has_curves = any(stream.curve for stream in problem.streams)
    settings = {"hrat": problem.hrat, "deviation_cost": problem.deviation_cost}
    settings |= problem.exchanger_cost or {}
    return {
        "Streams": _table(problem.streams, _STREAMS | (_CURVES if has_curves else {}) | _OWN),
        "Utilities": _table(problem.utilities, _UTILITIES | _OWN),
        "Forbidden matches": [
            [HeadingCell("Forbidden: hot"), HeadingCell("Forbidden: cold")],
            *([escaped(hot), escaped(cold)] for hot, cold in problem.forbidden),
        ],
        "Settings": [[SETTINGS[key][0], value] for key, value in settings.items()],
    }


def _table(entries: Sequence[Stream | Utility], columns: dict[str, str]) -> list[Sequence[Cell]]:
    rows = [[_cell(row.get(key)) for key in columns] for entry in entries for row in _rows(entry)]
    return [[HeadingCell(text) for text in columns.values()], *rows]


def _rows(entry: Stream | Utility) -> Iterator[dict[str, Any]]:
    row = stated(entry)
    row["name"] = escaped(entry.name)
    if "curve" in row:
        yield from (row | {"t_in": t, "heat": heat} for t, heat in row["curve"])
    else:
        yield row


def _cell(value: Any) -> Cell:
    return f"[{digits(value[0])} to {digits(value[1])}]" if isinstance(value, tuple) else value
