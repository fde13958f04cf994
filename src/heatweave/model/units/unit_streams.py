"""What `add_unit` makes of a unit: streams with names and kinds."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from heatweave._runtime.errors import InputError, listed, quoted, suggestion
from heatweave.model.measures import Measures
from heatweave.model.statements import StatedPath, StatedStream
from heatweave.model.units.idaes_units import Passage
from heatweave.model.units.profile_streams import ProfileStreams
from heatweave.problem import table

CURVES = ("true", "linear", "mixed")


def own_streams(unit: Any, add_stream: Callable[..., None], where: str) -> dict[str, Any]:
    """What the unit's `heat_streams()` gives: keyword arguments of `add_stream`, by part."""
    parts = unit.heat_streams()
    is_nested = isinstance(parts, Mapping) and all(isinstance(p, Mapping) for p in parts.values())
    if not (is_nested and parts and all(isinstance(part, str) for part in parts)):
        raise InputError(
            f"{where}: heat_streams() must return a dict from each part's name to the arguments of "
            'add_stream, as in {"condenser": {"kind": "hot", "t_in": t, "duty": q}}.'
        )
    known = [key for key in inspect.signature(add_stream).parameters if key != "name"]
    for key in (key for stream in parts.values() for key in stream if key not in known):
        raise InputError(
            f"{where}: heat_streams() gives {quoted(key)}, which add_stream does not take. "
            + suggestion(key, known)
        )
    return dict(parts)


def chosen_names(
    kinds: Mapping[str, str | None], kind: str | None, name: Any, default: str, where: str
) -> dict[str, str]:
    """The stream's name for each part that is wanted. A `kind` picks the parts of that kind."""
    if kind is not None:
        table.check_kind(where, kind, table.STREAM_KINDS)
    parts = [part for part, own in kinds.items() if kind is None or own in (None, kind)]
    if not parts:
        raise InputError(f"{where} has no {kind} stream. Leave kind out, to add those that it has.")
    if isinstance(name, Mapping):
        if set(name) != set(parts):
            raise InputError(f"{where}: name must have the keys {listed(parts)}.")
        return dict(name)
    if name is not None and len(parts) == 1:
        return {parts[0]: name}
    return {part: f"{name or default} {part}" if part else default for part in parts}


def passage_streams(
    name: str, passage: Passage, kind: str | None, curve: str | None, measures: Measures
) -> list[StatedStream]:
    """One stream, or the sections of one."""
    where = f"unit {quoted(name)}"
    if curve is not None and (not isinstance(curve, str) or curve not in CURVES):
        raise InputError(f"{where}: curve is {quoted(curve)}. {suggestion(curve, CURVES)}")
    if passage.profile is not None:
        whole = kind or passage.kind or _kind_at_present(passage, where)
        along = ProfileStreams(name, whole, passage.profile, measures)
        if curve in (None, "true"):
            if passage.reacts or not along.runs_one_way():
                return along.as_sections(is_kind_given=kind is not None)
            return [along.as_curve()]
        if curve == "mixed" or passage.reacts:  # other straight lines are checked at the answer
            along.warn_if_flattered(str(curve))
    return [_between_ends(name, passage, kind, curve, measures)]


def _between_ends(
    name: str, passage: Passage, kind: str | None, curve: str | None, measures: Measures
) -> StatedStream:
    where = f"unit {quoted(name)}"
    if curve is None:
        curve = "mixed" if passage.reacts or _is_throttled(passage) else "true"
    if curve == "true" and passage.reacts:
        raise InputError(
            f"{where} is a reactor, so its properties give no curve between inlet and outlet. "
            'Choose curve="mixed" or "linear".'
        )
    temperature, inlet, outlet = measures.temperature, passage.inlet, passage.outlet
    t_out = temperature.convert(outlet.temperature, where, "the outlet temperature")
    t_in = temperature.convert(inlet.temperature, where, "the inlet temperature")
    duty = measures.duty.convert(passage.heat, where, "the heat duty")
    kind = kind or passage.kind or _kind_at_present(passage, where)
    if curve == "mixed":
        return StatedStream(name, kind, t_out, duty=duty, signed_duty=True)
    path = StatedPath(
        inlet,
        outlet,
        temperature.conversion(outlet.temperature, where, "the outlet temperature"),
        measures.duty.conversion(passage.heat, where, "the heat duty")[0],
        is_followed=curve == "true",
    )
    stream = StatedStream(name, kind, t_in, t_out, duty=duty, signed_duty=True)
    return stream if passage.reacts else replace(stream, path=path)


def _is_throttled(passage: Passage) -> bool:
    """Whether a change of pressure takes the temperature against the heat, as in a flash drum."""
    rise, pressure_change = (
        pyo.value(getattr(passage.outlet, name) - getattr(passage.inlet, name), exception=False)
        for name in ("temperature", "pressure")
    )
    return bool(pressure_change) and (rise or 0.0) * (passage.heat.value or 0.0) < 0


def _kind_at_present(passage: Passage, where: str) -> str:
    if not (heat := pyo.value(passage.heat, exception=False)):
        raise InputError(
            f"{where} has no duty yet, so its kind is not known. Initialise the flowsheet first, "
            'or add this unit with kind="hot", "cold" or "either". If it is adiabatic, fix its '
            "heat_duty at 0."
        )
    return "cold" if heat > 0 else "hot"
