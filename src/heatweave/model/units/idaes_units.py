"""Finding where an IDAES unit takes or gives heat."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunct

from heatweave._runtime.errors import InputError
from heatweave.model.units.profile import AxialProfile, has_length, read_profile

_PAIRS = (
    {"hot_side": "hot", "cold_side": "cold"},
    {"condenser": "hot", "reboiler": "cold"},
)


@dataclass(frozen=True, eq=False)
class Passage:
    """A stream's way through a control volume. `heat` goes into it, and `kind` is that of its
    part of the unit, if the part has one by nature. A volume with a length has a `profile`."""

    inlet: Any
    outlet: Any
    heat: Any
    kind: str | None
    reacts: bool
    profile: AxialProfile | None = None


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
        elif not _is_adiabatic(block):
            yield block


def _is_adiabatic(unit: Any) -> bool:
    """Along a length, the heat at one end is in no balance, and is often left free."""
    volume = unit.control_volume
    duties = list(volume.heat.values())
    if has_length(volume):
        times = dict.fromkeys(time for time, _ in volume.heat)
        heats = (q for t in times for q in read_profile(volume, t, f"unit {unit.name}").heats)
        balanced = {id(variable) for heat in heats for variable in identify_variables(heat)}
        duties = [duty for duty in duties if id(duty) in balanced]
    return all(duty.fixed and not duty.value for duty in duties)


def has_own_streams(unit: Any) -> bool:
    """Whether the unit follows the protocol of `HeatIntegration.add_unit`."""
    return callable(getattr(unit, "heat_streams", None))


def _passage(unit: Any, kind: str | None, time: float | None, where: str) -> Passage:
    volume = getattr(unit, "control_volume", unit)
    is_lumped = hasattr(volume, "properties_in") and hasattr(volume, "properties_out")
    if not (is_lumped or has_length(volume)):
        raise InputError(
            f"{where} has no heat duty that can be read, as that of an IDAES Heater, Flash, "
            "HeatExchanger, reactor or column can. Give it a method heat_streams(), or "
            "pass its temperatures and duty to add_stream."
        )
    if not hasattr(volume, "heat"):
        fix = "Leave it out, or put a Heater beside it."
        if "has_heat_transfer" in getattr(unit, "config", ()):
            fix = "Build it with has_heat_transfer=True."
        raise InputError(f"{where} has no heat duty. {fix}")
    times = list(dict.fromkeys(key if is_lumped else key[0] for key in volume.heat))
    if time is None and len(times) > 1:
        raise InputError(
            f"{where} has {len(times)} time points. Choose one, as in time={times[0]}."
        )
    if time is not None and time not in times:
        raise InputError(f"{where} has no time point {time}. Choose one of {times[:10]}.")
    time = times[0] if time is None else time
    reacts = hasattr(volume, "reactions") or hasattr(volume, "element_balances")
    if not is_lumped:
        profile = read_profile(volume, time, where)
        states = profile.states
        return Passage(states[0], states[-1], sum(profile.heats), kind, reacts, profile)
    return Passage(
        volume.properties_in[time], volume.properties_out[time], volume.heat[time], kind, reacts
    )
