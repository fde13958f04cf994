"""Reading a problem from a file, by its suffix, or from a pandas table."""

import os
import sys
from pathlib import Path
from typing import Any

from heatweave._runtime.errors import InputError, quoted
from heatweave._runtime.garbage import collector_paused
from heatweave.io.decoding import decoded
from heatweave.io.faults import Faults
from heatweave.io.problem_json import parse_problem
from heatweave.io.spreadsheet import delimited, workbook
from heatweave.io.spreadsheet.assembly import assemble
from heatweave.problem import values
from heatweave.problem.table import Problem

_MOST_MEGABYTES = {".json": 500, ".csv": 50, ".tsv": 50, ".txt": 50, ".xlsx": 50, ".xlsm": 50}
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_FRAME = "The DataFrame"


def read(
    path: Any, *, hrat: float | None = None, sheet: str | None = None, encoding: str | None = None
) -> Problem:
    """Read a .json, .csv, .tsv or .xlsx file, or a pandas DataFrame.

    `hrat`, in K, replaces the file's own. `sheet` picks one of a workbook's sheets of streams.
    `encoding`, such as "cp1251", is that of a text file. Without it, any but Unicode is guessed.
    The problem's `origin.notes` say what was assumed, and what was passed over.
    """
    pandas = sys.modules.get("pandas")
    is_frame = pandas is not None and isinstance(path, pandas.DataFrame)
    if not is_frame and not isinstance(path, str | os.PathLike):
        raise InputError(
            f"read was given {type(path).__name__}. Pass the path of a file, or a DataFrame."
        )
    faults, problem = Faults(), None
    try:
        if hrat is not None:
            hrat = values.magnitude(hrat, "read", "hrat")
        with collector_paused():
            problem = _problem(path if is_frame else Path(path), hrat, sheet, encoding, faults)
    except OSError as error:
        faults.add("", f"{error.strerror}. Check the path.")
    except InputError as error:
        faults.add("", error)
    if problem is None:
        raise faults.error(_FRAME if is_frame else str(Path(path)))
    return problem


def _problem(
    source: Any, hrat: float | None, sheet: str | None, encoding: str | None, faults: Faults
) -> Problem | None:
    if not isinstance(source, Path):
        from heatweave.io.spreadsheet.frame import frame_sheet  # loads pandas

        name, sheets = "DataFrame", [frame_sheet(source)]
    else:
        name, content, suffix = source.name, _content(source), source.suffix.lower()
        if suffix == ".json":
            if sheet is not None:
                raise InputError("A JSON file has no sheets. Leave the sheet out.")
            return parse_problem(*decoded(content, encoding), name, hrat, faults)
        if not suffix.startswith(".xls") and not content.startswith(workbook.SIGNATURES):
            sheets = [delimited.text_sheet(*decoded(content, encoding))]
            return assemble(sheets, name, hrat, sheet, faults)
        sheets = workbook.workbook_sheets(content)
    if encoding is not None:
        raise InputError(f"Only a text file has an encoding. Leave {quoted(encoding)} out.")
    return assemble(sheets, name, hrat, sheet, faults)


def _content(file: Path) -> bytes:
    size, suffix = file.stat().st_size, file.suffix.lower()
    if suffix in _OTHER_SPREADSHEETS:
        raise InputError(f"{suffix} files are not read. Open it, and save it as .xlsx or .csv.")
    if suffix not in _MOST_MEGABYTES:
        raise InputError(
            "A problem file ends in .json, .csv, .tsv or .xlsx, and a flowsheet in .py."
        )
    if size > _MOST_MEGABYTES[suffix] * 10**6:
        raise InputError(
            f"The file is too large: over {_MOST_MEGABYTES[suffix]} MB. "
            "Copy the streams and utilities alone to a new file."
        )
    content = file.read_bytes()
    if not content.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        example = "test1" if suffix == ".json" else "workbook"
        raise InputError(
            f"The file is empty. `heatweave examples {example}` copies one to start from."
        )
    return content
