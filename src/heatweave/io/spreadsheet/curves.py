"""Rows that follow one another under one name, joined into a T-H curve."""

from itertools import groupby, pairwise
from typing import Any

from heatweave._runtime.errors import InputError
from heatweave.io.faults import Faults
from heatweave.io.spreadsheet.entries import Draft

_SHARED = ("kind", "dt", "h")


def join_curves(drafts: list[Draft], faults: Faults) -> tuple[list[Draft], list[str]]:
    """The drafts with each curve as one, and the names of those that were made from segments."""
    joined, from_segments = [], []
    for (name, is_utility), group in groupby(drafts, lambda draft: (draft.name, draft.is_utility)):
        rows = list(group)
        first, has_points = rows[0], any("heat" in row.given for row in rows)
        if is_utility or (len(rows) == 1 and not has_points):
            joined += rows
        elif any(row.is_broken for row in rows):
            first.is_broken = True
            joined.append(first)
        elif has_points or _are_segments(rows):
            try:
                curve = _points(rows) if has_points else _segments(rows)
                first.given = {"name": name, "curve": curve, **_shared(rows)}
                from_segments += [] if has_points else [name]
            except InputError as error:
                faults.add(first.place, f"{first.label}: {error}")
                first.is_broken = True
            joined.append(first)
        else:
            joined += rows
    return joined, from_segments


def _shared(rows: list[Draft]) -> dict[str, Any]:
    shared = {}
    for key in _SHARED:
        stated = {row.given.get(key) for row in rows} - {None}
        if len(stated) > 1:
            raise InputError(
                f"its rows differ in {key}, and a curve has one. Give each row a name of its own."
            )
        shared[key] = next(iter(stated), None)
    return shared


def _points(rows: list[Draft]) -> list[tuple[Any, Any]]:
    for row in rows:
        if row.given.keys() - {"name", *_SHARED} != {"t_in", "heat"}:
            raise InputError(
                "each row of a curve needs a temperature and the heat so far, and no outlet "
                "temperature, FCp or duty. Fill in the first two, and clear the others."
            )
    return [(row.given["t_in"], row.given["heat"]) for row in rows]


def _outlet(row: Draft) -> Any:
    return row.given.get("t_out", row.given["t_in"])


def _are_segments(rows: list[Draft]) -> bool:
    """Each starts where the last one ended. A row that was pasted twice is not one."""
    return all(
        _outlet(before) == after.given["t_in"] and before.given != after.given
        for before, after in pairwise(rows)
    )


def _segments(rows: list[Draft]) -> list[tuple[float, float]]:
    curve = [(rows[0].given["t_in"], 0.0)]
    for row in rows:
        sizes = (row.given.get(key, 0.0) for key in ("t_in", "t_out", "fcp", "duty"))
        if any(isinstance(size, tuple) for size in sizes):
            raise InputError("a curve cannot have ranges. Give each row a name of its own.")
        duty = row.given.get("duty")
        if duty is None:
            duty = row.given["fcp"] * abs(row.given["t_in"] - _outlet(row))
        curve.append((_outlet(row), curve[-1][1] + duty))
    return curve
