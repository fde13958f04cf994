"""Writing a result to a file: whole or not at all, and never over the input."""

import json
import os
from pathlib import Path

from heatweave.problem.errors import InputError
from heatweave.solving.result import Result


def as_json(result: Result) -> str:
    return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"


_WRITERS = {".json": as_json}


def check_output(path: Path, source: Path) -> None:
    """Find a bad path before the solve, and not after it."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"--output {path}: the name must end in {' or '.join(_WRITERS)}.")
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"--output {path} is the input file. Choose another name.")
    if path.is_file() and path.stat().st_size and not _holds_a_result(path):
        raise InputError(f"--output {path} exists, and is not a result. Choose another name.")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"--output {path} cannot be written. Name a file in a folder that exists.")


def _holds_a_result(path: Path) -> bool:
    try:
        return {"status", "method"} <= json.loads(path.read_bytes()).keys()
    except (AttributeError, OSError, ValueError):
        return False


def write_output(result: Result, path: Path) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(_WRITERS[path.suffix.lower()](result), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"--output {path}: {error.strerror}. Choose another place.") from None
    finally:
        draft.unlink(missing_ok=True)
