"""Which of two inlets is above the other: one binary for each unordered pair that overlaps."""

from itertools import combinations
from typing import Any

from pyomo.core import value

from heatweave.model.rows import Rows, is_number
from heatweave.model.zone import Bounded, Segment
from heatweave.problem.values import TIE

_NEAR = 1e-3  # K


class Ordering:
    """Binaries are made when first asked for, and are shared by the rows of both inlets."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._pairs: dict[tuple[Segment, Segment], tuple[Any, Any]] = {}
        self._binaries: list[tuple[Segment, Segment, Any]] = []
        self._steps: list[Segment] = []

    def above(self, k: Segment, p: Segment) -> Any:
        """1 if k's inlet comes before p's, 0 if after, or the binary that decides."""
        if k.is_certainly_above(p):
            return 1
        return 0 if p.is_certainly_above(k) else self._pair(k, p)[0]

    def excess(self, k: Segment, p: Segment) -> Any:
        """max(k's inlet − p's inlet, 0)"""
        if k.inlet.high <= p.inlet.low:
            return 0.0
        if k.inlet.low >= p.inlet.high:
            return k.inlet.value - p.inlet.value
        return self._pair(k, p)[1]

    def forbid_cycles(self, new: Segment) -> None:
        """Keep the order among steps transitive, or each of three tied ones could go last.

        Only steps whose own rows are in the model need this.
        """
        near = [step for step in self._steps if self._can_tie(step, new)]
        can_cycle = not all(step.inlet.is_fixed for step in (new, *near))
        for k, p in combinations(near if can_cycle else (), 2):
            if self._can_tie(k, p):
                around = self.above(new, k) + self.above(k, p) + self.above(p, new)
                if not is_number(around):
                    self._rows.add_range("no_cycle", 1, around, 2)
        self._steps.append(new)

    def guess(self) -> None:
        """Set each binary by the present temperatures. Tied glides swap, so that they can pass."""
        for k, p, is_above in self._binaries:
            lead = value(k.inlet.value) - value(p.inlet.value)
            if abs(lead) > TIE:
                is_above.set_value(int(lead > 0))
            elif k.fcp is None or p.fcp is None:
                is_above.set_value(int(k.tie_rank < p.tie_rank))
            else:
                is_above.set_value(int(is_above.value < 0.5))

    def pass_ties(self) -> bool:
        """Only two steps make the heat jump as they pass. Reversing all ties makes no cycle."""
        tied = [
            is_above
            for k, p, is_above in self._binaries
            if abs(value(k.inlet.value - p.inlet.value)) <= _NEAR
            and max(value(k.span), value(p.span)) > _NEAR
        ]
        for is_above in tied:
            is_above.set_value(int(is_above.value < 0.5))
        return bool(tied)

    @staticmethod
    def _can_tie(k: Segment, p: Segment) -> bool:
        # Wider than a tie, because a solver's tolerance lets near-ties form cycles too.
        return max(k.inlet.low, p.inlet.low) <= min(k.inlet.high, p.inlet.high) + _NEAR

    def _pair(self, k: Segment, p: Segment) -> tuple[Any, Any]:
        if (k, p) not in self._pairs:
            a, b = k.inlet, p.inlet
            is_above = self._rows.binary()
            gap = Bounded(a.value - b.value, a.low - b.high, a.high - b.low)
            over, under = self._rows.positive_parts(gap, is_above)
            self._binaries.append((k, p, is_above))
            self._pairs[k, p] = is_above, over.value
            self._pairs[p, k] = 1 - is_above, under.value
        return self._pairs[k, p]
