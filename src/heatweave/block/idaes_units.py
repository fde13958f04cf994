"""Finding where an IDAES unit takes or gives heat."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from heatweave.problem.errors import InputError

_PAIRS = (
    {"hot_side": "hot", "cold_side": "cold"},
    {"condenser": "hot", "reboiler": "cold"},
)


@dataclass(frozen=True, eq=False)
class Passage:
    """A stream's way through a control volume. `heat` goes into it, and `kind` is that of its
    part of the unit, if the part has one by nature."""

    inlet: Any
    outlet: Any
    heat: Any
    kind: str | None
    reacts: bool


def passages(unit: Any, time: float | None, where: str) -> dict[str, Passage]:
    """By the name of the unit's part, which is empty if there is only one."""
    for pair in _PAIRS:
        if all(hasattr(unit, part) for part in pair):
            return {
                part.replace("_", " "): _passage(getattr(unit, part), kind, time, where)
                for part, kind in pair.items()
            }
    return {"": _passage(unit, None, time, where)}


def units_with_duty(flowsheet: Any) -> Iterator[Any]:
    """The active units that exchange heat with the outside. An exchanger's heat stays inside."""
    kinds = pyo.Block, Disjunct
    for block in flowsheet.component_data_objects(kinds, active=True, descend_into=False):
        heat = getattr(block.component("control_volume"), "heat", None)
        is_column = all(block.component(part) is not None for part in _PAIRS[1])
        if has_own_streams(block) or is_column:
            yield block
        elif heat is None:
            yield from units_with_duty(block)
        elif not all(duty.fixed and not duty.value for duty in heat.values()):
            yield block


def has_own_streams(unit: Any) -> bool:
    """Whether the unit follows the protocol of `HeatIntegration.add_unit`."""
    return callable(getattr(unit, "heat_streams", None))


def _passage(unit: Any, kind: str | None, time: float | None, where: str) -> Passage:
    volume = getattr(unit, "control_volume", unit)
    if not (hasattr(volume, "properties_in") and hasattr(volume, "properties_out")):
        raise InputError(
            f"{where} has no heat duty that can be read, as that of an IDAES Heater, Flash, "
            "HeatExchanger, stirred reactor or column can. Give it a method heat_streams(), or "
            "pass its temperatures and duty to add_stream."
        )
    if not hasattr(volume, "heat"):
        fix = "Leave it out, or put a Heater beside it."
        if "has_heat_transfer" in getattr(unit, "config", ()):
            fix = "Build it with has_heat_transfer=True."
        raise InputError(f"{where} has no heat duty. {fix}")
    times = list(volume.heat.keys())
    if time is None and len(times) > 1:
        raise InputError(
            f"{where} has {len(times)} time points. Choose one, as in time={times[0]}."
        )
    if time is not None and time not in times:
        raise InputError(f"{where} has no time point {time}. Choose one of {times[:10]}.")
    time = times[0] if time is None else time
    reacts = hasattr(volume, "reactions") or hasattr(volume, "element_balances")
    return Passage(
        volume.properties_in[time], volume.properties_out[time], volume.heat[time], kind, reacts
    )
