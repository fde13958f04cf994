"""The paper's baseline: the pinch location method of Grossmann, Yeomans and Kravanja (1998)."""

from dataclasses import dataclass
from typing import Any

from heatweave.model.formulations.base import Built, Checkpoint, Formulation
from heatweave.model.formulations.pinch_rows import PinchRows
from heatweave.model.rows import Case
from heatweave.model.zone import Segment, Zone


@dataclass(frozen=True)
class PinchLocation(Formulation):
    """For each inlet p and stream k, one of three cases holds, in hull form.

    | Case   | Condition          | Heat of k above p  |
    |--------|--------------------|--------------------|
    | above  | p ≤ bottom         | F · (top − bottom) |
    | across | bottom ≤ p ≤ top   | F · (top − p)      |
    | below  | top ≤ p            | 0                  |

    `top` is the inlet of a hot stream and the outlet of a cold one. Heating covers the deficit
    above every p. Cases that the bounds rule out are not written.
    """

    name = "pinch-location"
    most_segments = 300

    def build(self, block: Any, zone: Zone, checkpoint: Checkpoint = lambda: None) -> Built:
        rows = _ThreeCases(block, zone, checkpoint)
        rows.complete()
        return rows


_CASES: dict[str, Case] = {
    "above": lambda top, bottom, p: [bottom - p, top - bottom],
    "across": lambda top, bottom, p: [top - p, p - bottom],
    "below": lambda top, bottom, p: [p - top, top - bottom],
}


class _ThreeCases(PinchRows):
    def span_above(self, k: Segment, p: Segment) -> Any:
        top, bottom = (k.inlet, k.outlet) if k.is_hot else (k.outlet, k.inlet)
        level = p.inlet
        possible = {
            "above": bottom.high > level.low,
            "across": top.high > level.low and bottom.low < level.high,
            "below": top.low < level.high,
        }
        if bottom.low >= level.high:
            return top.value - bottom.value
        if top.high <= level.low:
            return 0.0
        cases = {name: case for name, case in _CASES.items() if possible[name]}
        parts = self.rows.hull("location", [top, bottom, level], cases)
        span = 0.0
        for name, (_, (top_part, bottom_part, level_part)) in parts.items():
            if name != "below":
                span += top_part - (bottom_part if name == "above" else level_part)
        return span
