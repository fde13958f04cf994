"""Points that differ in HRAT alone, and where to solve next for the best HRAT and the threshold.

The total cost is not smooth: it jumps with the number of units, and ends where the utilities no
longer serve. Its least value often lies at such an edge, so intervals are halved, not fitted. The
choice never depends on how many workers there are, so every way of running gives the same points.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from heatweave.sweep.grid import Case
from heatweave.sweep.points import Solved

_HIGHEST_THRESHOLD = 2000.0


class Effort(NamedTuple):
    """The resolutions are in K. `extra` intervals are halved in a round, beside the best's two."""

    best_resolution: float
    threshold_resolution: float
    extra: int
    rounds: int


CHEAP = Effort(0.01, 0.001, 32, 40)
DEAR = Effort(0.1, 0.01, 2, 14)


class HratSeries:
    def __init__(self, cases: list[Case], effort: Effort) -> None:
        self.cases, self._effort = cases, effort
        self.solved: dict[float | None, Solved] = {}
        self.low, self.high = cases[0].hrat or 0.0, cases[-1].hrat or 0.0

    def ordered(self) -> list[tuple[float, Solved]]:
        return sorted((hrat or 0.0, solved) for hrat, solved in self.solved.items())

    def best(self) -> Solved | None:
        """By total cost, within the range that was asked for.

        Below a threshold many HRATs give one design, and the widest is the approach that it has.
        """
        costed = [s for _, s in self._in_range()[::-1] if s.point["total_cost"] is not None]
        return min(costed, key=lambda s: float(f"{s.total_cost:.10g}"), default=None)

    def threshold_bracket(self) -> tuple[float | None, float | None]:
        """The last HRAT at which one kind of utility is enough, and the next after it."""
        last = None
        for hrat, solved in self.ordered():
            if solved.cost is not None and not solved.needs_both_utilities:
                last = hrat
            elif solved.point["status"] != "failed":
                return last, hrat
        return last, None

    def is_threshold_settled(self) -> bool:
        """Not so where failed points, or Ctrl-C, ended the search early."""
        return self._towards_threshold() == [None]

    def next_cases(self) -> list[Case]:
        hrats = {*self._towards_best(), *self._towards_threshold()}
        fresh = sorted(hrat for hrat in hrats if hrat is not None and hrat not in self.solved)
        return [self.cases[0]._replace(hrat=hrat) for hrat in fresh]

    def _in_range(self) -> list[tuple[float, Solved]]:
        return [(hrat, solved) for hrat, solved in self.ordered() if self.low <= hrat <= self.high]

    def _towards_threshold(self) -> list[float | None]:
        below, above = self.threshold_bracket()
        if below is not None and above is not None:
            return [_between(below, above, self._effort.threshold_resolution)]
        if self._effort is DEAR or below == above:
            return []
        return [0.0 if below is None else min(2 * below + 10, _HIGHEST_THRESHOLD)]

    def _towards_best(self) -> list[float | None]:
        best, resolution = self.best(), self._effort.best_resolution
        if best is None:
            return []
        beside, others = [], []
        for (low, left), (high, right) in pairwise(self._in_range()):
            if (middle := _between(low, high, resolution)) is None:
                continue
            if best is left or best is right:
                beside.append(middle)
            elif self._may_hide_a_dip(left, right, high - low):
                others.append((_floor(left, right), middle))
        criterion = best.total_cost - 1e-5 * abs(best.total_cost)
        return [
            *beside,
            *(x for floor, x in sorted(others)[: self._effort.extra] if floor < criterion),
        ]

    def _may_hide_a_dip(self, left: Solved, right: Solved, width: float) -> bool:
        jumps = left.point["units"] != right.point["units"]
        if self._effort is DEAR:
            return jumps and None not in (left.point["total_cost"], right.point["total_cost"])
        return left.cost is not None and (jumps or width > (self.high - self.low) / 50)


def _floor(left: Solved, right: Solved) -> float:
    """About the least that the total can be in between.

    As HRAT grows, the running cost cannot fall, and the area seldom rises.
    """
    if math.inf in (left.total_cost, right.total_cost):
        return -math.inf
    capital, next_capital = (s.point["capital_cost"] or 0.0 for s in (left, right))
    units, next_units = (s.point["units"] or 0 for s in (left, right))
    with_fewer_units = next_capital * min(units / max(next_units, 1), 1.0)
    return left.total_cost - capital + min(capital, with_fewer_units)


def _between(low: float, high: float, resolution: float) -> float | None:
    """The roundest number near the middle, as the edges of a table often lie at round ones."""
    middle, width = (low + high) / 2, high - low
    finest = round(-math.log10(resolution))
    for digits in range(-2, finest):
        if abs(round(middle, digits) - middle) <= width / 6:
            return round(middle, digits)
    return round(middle, finest) if low < round(middle, finest) < high else None
