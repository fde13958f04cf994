"""Reading a problem from a file, by its suffix."""

import os
from dataclasses import replace
from pathlib import Path

from heatweave.files.problem_json import parse_problem
from heatweave.problem.errors import InputError
from heatweave.problem.table import Origin, Problem

_PARSERS = {".json": parse_problem}
_LARGEST_FILE = 500_000_000


def read(path: str | os.PathLike[str], *, hrat: float | None = None) -> Problem:
    """Read a problem file. `hrat`, in K, replaces the file's own."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read was given {type(path).__name__}. Pass the path of a problem file.")
    file = Path(path)
    try:
        if file.stat().st_size > _LARGEST_FILE:
            raise InputError(f"The file is over {_LARGEST_FILE // 10**6} MB. Split it up.")
        if file.suffix.lower() not in _PARSERS:
            raise InputError(
                f"A problem file ends in {' or '.join(_PARSERS)}, and a flowsheet in .py."
            )
        problem = _PARSERS[file.suffix.lower()](file.read_bytes(), hrat)
        return replace(problem, origin=Origin(name=file.name))
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise InputError("\n".join(f"{file}: {line}" for line in str(error).split("\n"))) from None
