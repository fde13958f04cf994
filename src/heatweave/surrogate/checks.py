"""Checks of the names, numbers and ranges that users hand to a surrogate."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

from heatweave._runtime.errors import InputError, listed, quoted, suggestion


def is_finite_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_whole_number(option: str, value: Any, least: int, most: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        allowed = f"from {least} to {most}" if math.isfinite(most) else f"of at least {least}"
        raise InputError(f"{option}={value!r} is not usable. Give a whole number {allowed}.")
    return int(value)


def check_named(option: str, given: Any, example: str) -> None:
    if not (isinstance(given, Mapping) and given and all(isinstance(key, str) for key in given)):
        raise InputError(f"Give `{option}` as a dict by name, such as {example}.")


def check_range(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = ends
    except (TypeError, ValueError):
        low = high = None
    if not (is_finite_number(low) and is_finite_number(high)):
        raise InputError(
            f"Input {quoted(name)} has the range {ends}. Give two finite numbers: (low, high)."
        )
    if low >= high:
        raise InputError(
            f"Input {quoted(name)} runs from {low} to {high}. Put the lower end first, and "
            "leave out an input that does not vary."
        )
    return float(low), float(high)


def check_known(kind: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"There is no {kind} {quoted(name)}. {suggestion(name, known)}")


def check_all_inputs(given: Collection[str], known: Collection[str]) -> None:
    check_known("input", given, known)
    if missing := [name for name in known if name not in given]:
        raise InputError(f"The surrogate also needs {listed(missing)}. Give all its inputs.")
