"""The JSON problem file."""

import dataclasses
import json
from collections.abc import Callable
from typing import Any

from heatweave.problem.errors import InputError, quoted, suggestion
from heatweave.problem.table import Problem, Stream, Utility

FORMAT_VERSION = 1
_PROBLEM_KEYS = [*(field.name for field in dataclasses.fields(Problem) if field.compare), "version"]
_MOST_FAULTS_SHOWN = 20


def parse_problem(content: bytes, hrat: float | None) -> Problem:
    """The problem in a file's bytes. `hrat` replaces the file's own."""
    data = _decoded(content)
    if not isinstance(data, dict):
        raise InputError('A problem is one JSON object: {"hrat": 10, "streams": [...]}.')
    version = data.pop("version", FORMAT_VERSION)
    if version != FORMAT_VERSION or isinstance(version, bool):
        raise InputError(
            f"The file has format version {version!r}, and this Heatweave reads version "
            f"{FORMAT_VERSION}. Upgrade Heatweave, or correct the version."
        )
    _check_keys(data, _PROBLEM_KEYS, "The problem")
    data = {key: value for key, value in data.items() if value is not None}
    if hrat is not None:
        data["hrat"] = hrat
    faults: list[str] = []
    if "hrat" not in data:
        faults.append('There is no "hrat". Add the approach temperature in K, or use --hrat.')
    data["streams"] = _entries(data, "streams", Stream, ("name",), faults)
    data["utilities"] = _entries(data, "utilities", Utility, ("name", "kind", "price"), faults)
    if len(faults) > _MOST_FAULTS_SHOWN:
        faults[_MOST_FAULTS_SHOWN:] = [f"... and {len(faults) - _MOST_FAULTS_SHOWN:,} more."]
    if faults:
        raise InputError("\n".join(faults))
    return Problem(**data)


def _decoded(content: bytes) -> Any:
    if not content.strip():
        raise InputError("The file is empty. `heatweave examples test1` copies one to start from.")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as error:
        raise InputError(f"Byte {error.start} is not UTF-8. Save the file as UTF-8.") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "Look for a missing or extra comma, quote or bracket there."
        ) from None
    except RecursionError:
        raise InputError("The JSON is nested far too deeply to be a problem file.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry = dict(pairs)
    if len(entry) < len(pairs):
        keys = [key for key, _ in pairs]
        key = next(key for key in keys if keys.count(key) > 1)
        place = f" in {quoted(entry['name'])}" if "name" in entry else ""
        raise InputError(f"The key {quoted(key)} appears twice{place}. Keep one of them.")
    return entry


def _check_keys(entry: dict[str, Any], known: list[str], where: str) -> None:
    for key in entry:
        if key not in known:
            raise InputError(f"{where} has the unknown key {quoted(key)}. {suggestion(key, known)}")


def _entries(
    data: dict[str, Any],
    key: str,
    make: Callable[..., Any],
    required: tuple[str, ...],
    faults: list[str],
) -> list[Any]:
    """The streams or the utilities. Faults are collected, so that one run shows them all."""
    given = data.get(key, [])
    if not isinstance(given, list):
        faults.append(f'"{key}" must be a list: [{{"name": ...}}, ...].')
        return []
    known = [field.name for field in dataclasses.fields(make)]  # type: ignore[arg-type]
    made = []
    for position, entry in enumerate(given, 1):
        try:
            if not isinstance(entry, dict):
                raise InputError('it must be an object: {"name": ...}.')
            if entry.keys() - known or any(entry.get(name) is None for name in required):
                where = quoted(entry["name"]) if "name" in entry else "it"
                _check_keys(entry, known, where)
                missing = next(name for name in required if entry.get(name) is None)
                raise InputError(f'{where} has no "{missing}". Add one.')
            made.append(make(**entry))
        except InputError as error:
            faults.append(f"{key}, entry {position}: {error}")
    return made
