"""A result's files: what goes in each kind, and reading the JSON back."""

import json
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from heatweave._runtime.errors import InputError, quoted
from heatweave.report.findings import STATUSES
from heatweave.report.output import LARGEST_RESULT, Contents
from heatweave.report.result_tables import streams_and_utilities
from heatweave.report.view import View
from heatweave.report.workbook import result_sheets
from heatweave.results.result import FORMAT_VERSION, Result

Saved = TypeVar("Saved")

# The shape of a saved result. A key that ends in ? may be absent or null, and * is any key. A list
# holds any number of its one entry, a tuple just those entries, and a set is a choice of words.
_PAIR, _KIND = (float, float), {"hot", "cold"}
_NAMED = {"name": str, "zone": str, "kind": _KIND, "duty": float}
_FIGURES = {"*?": float}


def optional(keys: str, shape: Any = float) -> dict[str, Any]:
    return {f"{key}?": shape for key in keys.split()}


_ZONE = {
    "name": str,
    "hrat": float,
    "streams": {"*": optional("dt h") | {"ranges?": {"*": _PAIR}}},
    "utilities": {"*": {"price": float} | optional("t_in t_out dt max_duty h")},
    "forbidden": [(str, str)],
    "exchanger_cost?": dict.fromkeys(("fixed", "per_area", "exponent", "annual_factor"), float),
}
_ALTERNATIVE = {
    "name": str,
    **optional("status message", str),
    **optional("objective baseline without_recovery hot_utility cold_utility"),
    "decisions?": _FIGURES,
}
_LIMIT = {"name": str, "side": str, "value": float, "worth?": float}
_RESULT = {
    "status": set(STATUSES),
    "method": str,
    "seconds": float,
    "message": str,
    **optional("objective bound gap utility_cost hot_utility cold_utility baseline"),
    **optional("area units capital_cost total_cost"),
    **optional("formulation version no_baseline_reason", str),
    **optional("solvers warnings", [str]),
    **optional("decisions baseline_decisions", _FIGURES),
    **optional("decision_units limit_units choices", {"*": str}),
    "zones?": [_ZONE],
    "pinches?": [{"zone": str, "hot": float, "cold": float}],
    "streams?": [_NAMED | {"t_in": float, "t_out": float, "curve?": [_PAIR]}],
    "utilities?": [_NAMED | {"cost": float}],
    **optional("active_bounds binding_constraints", [_LIMIT]),
    "steps?": [{"name": str} | optional("seconds converged failed objective")],
    "alternatives?": [_ALTERNATIVE],
    "simulators?": [{"name": str} | optional("runs cached failed mismatch")],
    "source?": optional("name temperature_unit duty_unit", str)
    | {"notes?": [str], "settings?": {"*": str}},
}


def result_contents(result: Result, plot: str = "all") -> Contents:
    view = View(result)

    def page() -> str:
        from heatweave.report.result_page import result_page

        return result_page(view)

    return Contents(
        data=result.to_dict,
        page=page,
        sheets=lambda: result_sheets(view),
        rows=lambda: streams_and_utilities(view).cells(),
        figure=lambda: result.plot(plot),
    )


def load_result(path: Path) -> Result:
    """Also a result with no format version, which lacks the later fields."""
    return load_saved(path, _result)


def load_saved(path: Path, make: Callable[[Any], Saved]) -> Saved:
    try:
        if path.stat().st_size > LARGEST_RESULT:
            raise InputError(f"The file is over {LARGEST_RESULT // 10**6} MB, so it is no result.")
        return make(json.loads(path.read_bytes()))
    except OSError as error:
        fault = f"{error.strerror}. Check the path."
    except InputError as error:
        fault = str(error)
    except (ValueError, RecursionError):
        fault = "This is not JSON, or it is cut off. Only a result saved as .json loads again."
    raise InputError(f"{path}: {fault}")


def check_version(data: dict[str, Any], newest: int) -> None:
    if (version := data.get("format_version", 1)) not in range(1, newest + 1):
        raise InputError(
            f"Its format version is {quoted(version)}, and this Heatweave reads up to "
            f"{newest}. Upgrade Heatweave."
        )


def _result(data: Any) -> Result:
    if not isinstance(data, dict) or not {"status", "method"} <= data.keys():
        raise InputError("This is no saved result. To make one, solve with --output NAME.json.")
    check_version(data, FORMAT_VERSION)
    try:
        check_shape(data, _RESULT, "")
        result = Result(
            **{f.name: data[f.name] for f in fields(Result) if data.get(f.name) is not None}
        )
        _check_links(result)
    except InputError as error:
        raise InputError(f"The saved result is damaged: {error} Solve it again.") from None
    return result


def check_shape(value: Any, shape: Any, where: str) -> None:
    if isinstance(shape, dict) and isinstance(value, dict):
        for pattern, inner in shape.items():
            name = pattern.removesuffix("?")
            for key in value if name == "*" else [name]:
                if value.get(key) is not None or name == pattern:
                    check_shape(
                        value.get(key), inner, f"{where}.{quoted(key) if name == '*' else key}"
                    )
    elif isinstance(shape, list) and isinstance(value, list):
        for i, entry in enumerate(value):
            check_shape(entry, shape[0], f"{where}[{i}]")
    elif isinstance(shape, tuple) and isinstance(value, list) and len(value) == len(shape):
        check_shape(value, [shape[0]], where)
    elif not (
        (shape is float and type(value) in (int, float) and abs(value) < 1e300)
        or (isinstance(value, str) and (shape is str or (type(shape) is set and value in shape)))
    ):
        found = "missing" if value is None else ascii(value)[:40]
        raise InputError(f"{where.removeprefix('.')} is {found}.")


def _check_links(result: Result) -> None:
    """What the shape cannot say: that the parts refer to one another, and the units exist."""
    try:
        view = View(result)
        for zone in view.zones:
            if result.zones and zone.duties is None:
                raise KeyError(zone.name)
    except (IndexError, KeyError, TypeError):
        raise InputError("its zones, streams and utilities do not match.") from None
