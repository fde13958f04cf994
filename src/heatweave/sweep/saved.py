"""Reading a sweep's JSON back."""

from pathlib import Path
from typing import Any

from heatweave._runtime.errors import InputError
from heatweave.report.saved_result import load_saved, restored
from heatweave.sweep.outputs import page
from heatweave.sweep.result import FORMAT_VERSION, Sweep


def load_sweep(path: Path) -> Sweep:
    return load_saved(path, _sweep)


def is_sweep(data: Any) -> bool:
    return isinstance(data, dict) and {"points", "best"} <= data.keys()


def _sweep(data: Any) -> Sweep:
    if not is_sweep(data):
        raise InputError("This is no saved sweep. To make one, sweep with --output NAME.json.")
    damaged = "The saved sweep is damaged: {} Run it again."
    return restored(Sweep, data, FORMAT_VERSION, damaged, _check_links)


def _check_links(sweep: Sweep) -> None:
    try:
        page(sweep)  # which uses every part, and so finds those that do not fit together
    except InputError:
        raise
    except (LookupError, TypeError, ValueError):
        raise InputError("its points do not match what was varied.") from None
