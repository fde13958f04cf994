"""Reading temperatures and duty off an IDAES unit."""

from typing import Any

from heatweave.problem.errors import InputError


def read_unit(unit: Any, time: float | None, where: str) -> tuple[Any, Any, Any]:
    """Inlet temperature, outlet temperature, and the heat that goes into the stream."""
    volume = getattr(unit, "control_volume", unit)
    if not (hasattr(volume, "properties_in") and hasattr(volume, "properties_out")):
        raise InputError(
            f"{where} is not an IDAES unit with one control volume, as a Heater is. "
            "Pass its temperatures and duty to add_stream."
        )
    if not hasattr(volume, "heat"):
        raise InputError(f"{where} has no heat duty. Build it with has_heat_transfer=True.")
    times = list(volume.heat.keys())
    if time is None and len(times) > 1:
        raise InputError(
            f"{where} has {len(times)} time points. Choose one, as in time={times[0]}."
        )
    if time is not None and time not in times:
        raise InputError(f"{where} has no time point {time}. Choose one of {times[:10]}.")
    time = times[0] if time is None else time
    states = volume.properties_in[time], volume.properties_out[time]
    return states[0].temperature, states[1].temperature, volume.heat[time]
