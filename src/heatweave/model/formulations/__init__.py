"""Ways to write a zone's heat recovery as constraints. All of them are exact."""

from heatweave._runtime.errors import InputError, quoted, suggestion
from heatweave.model.formulations.base import Built, Formulation
from heatweave.model.formulations.compact import Compact
from heatweave.model.formulations.intervals import Intervals
from heatweave.model.formulations.pinch_location import PinchLocation

__all__ = ["BY_NAME", "Built", "Formulation", "choose"]

BY_NAME: dict[str, Formulation] = {f.name: f for f in (Compact(), Intervals(), PinchLocation())}


def choose(formulation: str | Formulation | None) -> Formulation:
    if isinstance(formulation, Formulation):
        return formulation
    if formulation is None:
        return Compact()
    if not isinstance(formulation, str) or formulation not in BY_NAME:
        hint = suggestion(formulation, BY_NAME)
        raise InputError(f"There is no formulation {quoted(formulation)}. {hint}")
    return BY_NAME[formulation]
