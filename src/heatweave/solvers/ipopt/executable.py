"""What an Ipopt executable can take: which options, in which form, and which models."""

import subprocess
from collections.abc import Mapping
from functools import cache
from typing import Any

from heatweave.solvers.external.functions import external_calls, function_of, has_library

IN_FILE = "OF_"
"""Pyomo puts an option with this prefix in an options file, and others on the command line."""


@cache
def listed_options(executable: str) -> frozenset[str]:
    """Those that its command line takes. Ipopt 3.13, which idaes-ext has, lists only some."""
    try:
        listing = subprocess.run([executable, "-="], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return frozenset()
    return frozenset(line.split()[0] for line in listing.stdout.splitlines() if line.strip())


def as_taken(options: Mapping[str, Any], executable: str) -> dict[str, Any]:
    """The options, each once, with the prefix on those that the command line would refuse."""
    listed = listed_options(executable) | {"solver"}  # which is Pyomo's own
    plain = {name.removeprefix(IN_FILE): value for name, value in options.items()}
    return {name if name in listed else IN_FILE + name: value for name, value in plain.items()}


def can_take(model: Any) -> bool:
    """An executable can call only those external functions that are in a compiled library."""
    from pyomo.core import Constraint, Objective
    from pyomo.core.base.block import BlockData

    if not isinstance(model, BlockData):  # Pyomo also takes the name of a file
        return True
    rows = model.component_data_objects((Constraint, Objective), active=True)
    return all(has_library(function_of(call)) for _, call in external_calls(rows))
