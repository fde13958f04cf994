"""The default formulation: few binaries, level cuts, and rows on demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from heatweave.model.formulations.base import Built, Checkpoint, Formulation
from heatweave.model.formulations.level_cuts import LevelCuts, peaks
from heatweave.model.formulations.pinch_rows import PinchRows
from heatweave.model.zone import Bounded, Segment, Zone

_ROWS_PER_ROUND = 3


@dataclass(frozen=True)
class Compact(Formulation):
    """With inlets a and outlets b, the deficit above a temperature T is, for hot and cold alike,

        D(T) = Σ_k F_k · [max(b_k − T, 0) − max(a_k − T, 0)]

    and the utilities must cover D at every inlet. The outlet term is convex and on the right side
    of that inequality, so it needs no binary. The inlet term needs one for each unordered pair of
    inlets whose ranges overlap. Few rows ever bind, so they wait until a point violates them.
    """

    name = "compact"
    most_segments = 5_000

    def build(self, block: Any, zone: Zone, checkpoint: Checkpoint = lambda: None) -> Built:
        return _CompactRows(block, zone, checkpoint)


class _CompactRows(PinchRows):
    def __init__(self, block: Any, zone: Zone, checkpoint: Checkpoint) -> None:
        super().__init__(block, zone, checkpoint)
        self._cuts = LevelCuts(self, self._outlet_excess)

    def span_above(self, k: Segment, p: Segment) -> Any:
        return k.sign * (self._outlet_excess(k, p.inlet) - self.ordering.excess(k, p))

    def _outlet_excess(self, k: Segment, level: Bounded) -> Any:
        """max(outlet − level, 0), or a variable that is at least that."""
        if k.outlet.high <= level.low:
            return 0.0
        gap = k.outlet.value - level.value
        if k.outlet.low >= level.high:
            return gap
        excess = self.rows.variable(0, k.outlet.high - level.low)
        self.rows.add("outlet", excess >= gap)
        return excess

    def complete(self, *, lean: bool = False) -> bool:
        added_cuts = not lean and self._cuts.add_all()
        return super().complete(lean=lean) or added_cuts

    def guess_order(self) -> bool:
        self.ordering.guess()
        return True

    def add_cuts(self, levels: np.ndarray, lack: np.ndarray, tolerance: float) -> bool:
        return self._cuts.add_violated(levels[lack > tolerance], tolerance)

    def add_pinch_rows(self, levels: np.ndarray, lack: np.ndarray, tolerance: float) -> bool:
        waiting = list(self.waiting)
        if not waiting:
            return False
        inlets = np.array([pyo.value(p.inlet.value) for p in waiting])
        midpoints = (levels[:-1] + levels[1:]) / 2
        at_level = np.searchsorted(-midpoints, -inlets)
        occupied = np.unique(at_level)
        short = occupied[lack[occupied] > tolerance]
        if not self.zone.forbidden:  # with forbidden matches, only the whole set cuts a point off
            short = occupied[peaks(lack[occupied], tolerance)[:_ROWS_PER_ROUND]]
        chosen = [p for p, level in zip(waiting, at_level, strict=True) if level in short]
        for p in [p for p in chosen if not self.meets_gliding_utility(p)] or chosen:
            self.add_row(p)
        return bool(chosen)
