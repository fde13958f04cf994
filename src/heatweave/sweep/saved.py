"""Reading a sweep's JSON back."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from heatweave._runtime.errors import InputError
from heatweave.report.findings import STATUSES
from heatweave.report.saved_result import check_shape, check_version, load_saved, optional
from heatweave.sweep.outputs import page
from heatweave.sweep.points import FIGURES
from heatweave.sweep.result import FORMAT_VERSION, Sweep

_CASE = {"prices": {"*": float}, "settings": {}}
_POINT = {
    **_CASE,
    **optional(" ".join(["hrat", *FIGURES])),
    "status": set(STATUSES),
    "utilities": {"*": float},
    "decisions": {"*?": float},
    "decision_units": {"*": str},
    "choices": {"*": str},
    "message": str,
    "warnings": [str],
}
_SWEEP = {
    "varied": [{"kind": {"hrat", "prices", "settings"}, "name": str}],
    "points": [_POINT],
    "refined?": [_POINT],
    "best?": _POINT,
    "series?": [_CASE | {"best?": _POINT, "threshold?": float}],
    **optional("threshold reused"),
    "seconds": float,
    "message": str,
    "warnings?": [str],
    "source?": optional("name temperature_unit duty_unit", str) | {"notes?": [str]},
    "version?": str,
}


def load_sweep(path: Path) -> Sweep:
    return load_saved(path, _sweep)


def is_sweep(data: Any) -> bool:
    return isinstance(data, dict) and {"points", "best"} <= data.keys()


def _sweep(data: Any) -> Sweep:
    if not is_sweep(data):
        raise InputError("This is no saved sweep. To make one, sweep with --output NAME.json.")
    check_version(data, FORMAT_VERSION)
    try:
        check_shape(data, _SWEEP, "")
        sweep = Sweep(
            **{f.name: data[f.name] for f in fields(Sweep) if data.get(f.name) is not None}
        )
        page(sweep)  # which uses every part, and so finds those that do not fit together
    except InputError as error:
        fault = str(error)
    except (LookupError, TypeError, ValueError):
        fault = "its points do not match what was varied."
    else:
        return sweep
    raise InputError(f"The saved sweep is damaged: {fault} Run it again.")
