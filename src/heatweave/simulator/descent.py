"""From one run to a local optimum: fit, optimise the fit in a region, run there, and again.

The region follows the runs. It grows while long steps keep gaining, and else it shrinks, until the
fits promise no more and the simulators agree with them. Lengths are shares of the inputs' ranges.
"""

import math
from dataclasses import replace

import numpy as np

from heatweave.simulator.bench import Bench, MakeGoal, Point, Proposal
from heatweave.simulator.region import Region

WHOLE_RANGE = 1.0
FIRST_RADIUS = 0.3
_LARGEST_RADIUS = 0.5
_TRUSTED_RADIUS = 0.02  # in a larger region, a fit that promises nothing may just be wrong
_SMALLEST_RADIUS = 1e-4
_AGREEMENT = 1e-3  # of an output's size
_PENALTIES = (30.0, 1e3, 3e4)  # in sizes of the objective, for a miss of one size of an output
_NO_MISS, _LARGE_MISS = 1e-6, 1e-2
_SETTLING_STEPS = 8
_MOST_STEPS = 200


class Quest:
    """What the descents for one goal share: the points judged so far, and their scale."""

    def __init__(self, bench: Bench, make_goal: MakeGoal) -> None:
        self.bench, self.make_goal = bench, make_goal
        self.points: list[Point] = []
        self.size = 1.0

    @property
    def best(self) -> Point | None:
        feasible = (point for point in self.points if point.objective < math.inf)
        return min(feasible, key=lambda point: point.objective, default=None)

    def measure(self, start: Point) -> None:
        """Penalties and tolerances go by the objective's size. The fits help if runs are few."""
        objectives = [point.objective for point in self.points if point.objective < math.inf]
        if len(objectives) < 3:
            regions = _regions(self.bench, start, WHOLE_RANGE)
            walls = [None] * len(regions)
            nearest = self.bench.propose(start, regions, walls, self.make_goal, (1e9, 0.0))
            objectives += [nearest.objective] if nearest else []
        if objectives:
            least = min(objectives)
            self.size = max(abs(least), float(np.median(objectives)) - least) or 1.0

    def judge(self, point: Point) -> Point:
        self.points.append(self.bench.judge(point, self.make_goal))
        return self.points[-1]

    def tolerance(self, objective: float) -> float:
        return max(self.bench.run.gap, 1e-7) * max(abs(objective), 1e-3 * self.size)


class Descent:
    """`merit` is the objective that `centre` promises, with a penalty for what it lacks.

    `mismatches` has, for each simulator, by how much the fit missed the last run, as a share of
    an output's size. `doubt` is by how much the merit moved in the last step.
    """

    def __init__(self, quest: Quest, centre: Point, radius: float) -> None:
        self._quest, self._bench = quest, quest.bench
        self.centre, self.radius = centre, radius
        self.merit = self._record = centre.objective
        self.doubt = math.inf
        self.mismatches: list[float] = []
        self.is_at_rest = self.is_short_of_runs = False
        self._penalties = list(_PENALTIES)
        self._miss = 0.0
        self._steps = 0
        self._dead_ends: list[Point] = []

    @property
    def agrees(self) -> bool:
        is_close = max(self.mismatches, default=math.inf) <= _AGREEMENT
        return self.is_at_rest and is_close and self.centre.objective < math.inf

    @property
    def is_walled(self) -> bool:
        """Whether a step from near here met nothing but failed runs."""
        reach = 3 * max(self.radius, _TRUSTED_RADIUS)
        return any(distance(end, self.centre) <= reach for end in self._dead_ends)

    def advance(self, *, radius: float = _SMALLEST_RADIUS, spare: int = 0) -> None:
        """Until at rest, or down to `radius`, or a simulator has only `spare` runs left."""
        while not self.is_at_rest and self.radius > radius and self._steps < _MOST_STEPS:
            self.is_short_of_runs = any(r.left <= spare + len(r.ranges) for r in self._bench.runs)
            if self.is_short_of_runs:
                return
            self._steps += 1
            self._step()

    def finish(self) -> None:
        self.advance(spare=_SETTLING_STEPS // 2)
        while self._miss > _NO_MISS and self._raise_penalty():
            self.radius, self.is_at_rest = FIRST_RADIUS / 3, False
            self.advance(spare=_SETTLING_STEPS // 2)
        self.is_at_rest |= self.radius <= _SMALLEST_RADIUS
        self._settle()

    def _step(self) -> None:
        for region in _regions(self._bench, self.centre, self.radius):
            region.fill()
        tolerance = self._quest.tolerance(self.merit if self.merit < math.inf else 0.0)
        # A step must gain something, or an input that does not matter would wander for ever.
        proposal = self._propose(0.1 * tolerance / self.radius**2)
        if proposal is None:
            self.radius /= 5
            return
        length = distance(proposal.point, self.centre)
        had_room = self.centre.objective < math.inf or length < 0.9 * self.radius
        if proposal.miss > _LARGE_MISS and had_room and self._raise_penalty():
            return
        promised = proposal.objective + self._penalties[0] * self._quest.size * proposal.miss
        self.doubt = abs(self.merit - promised)
        is_calm = self.doubt <= tolerance
        trial = self._try(proposal)
        if trial is None:
            self.radius *= 0.8
            return
        merit = trial.objective if trial.objective < math.inf else promised
        is_borne_out = abs(merit - promised) <= tolerance and max(self.mismatches) <= _AGREEMENT
        self.is_at_rest = is_calm and is_borne_out and self.radius <= _TRUSTED_RADIUS
        if self.centre.objective < trial.objective < math.inf:
            self.radius = max(length / 2, self.radius / 5)
            return
        if is_calm and is_borne_out:
            self.radius /= 5
        elif merit > self._record:
            self.radius = max(length / 2, self.radius / 5)
        elif length < 0.9 * self.radius:
            self.radius = max(length, self.radius / 3)
        elif merit - promised <= 0.5 * self.doubt:
            self.radius *= 1.5
        self.radius = min(self.radius, _LARGEST_RADIUS)
        self.centre, self.merit, self._miss = trial, merit, proposal.miss
        self._record = min(merit, self._record)

    def _raise_penalty(self) -> bool:
        """For when missing the fits was cheaper than meeting the constraints."""
        if not self._penalties[1:]:
            return False
        del self._penalties[0]
        self.merit = self._record = self.centre.objective
        return True

    def _settle(self) -> None:
        """Newton's steps onto the constraints, which the last run may miss by a little."""
        for attempt in range(_SETTLING_STEPS):
            if self.centre.objective < math.inf or any(r.left < 1 for r in self._bench.runs):
                return
            self._penalties = [_PENALTIES[-1]]
            self.radius = max(self.radius, _TRUSTED_RADIUS / 5)
            proposal = self._propose(self._quest.size * 10.0 ** min(2 + attempt, 5))
            if proposal is None or (attempt and proposal.miss > max(self._miss / 2, _AGREEMENT)):
                return
            self.centre, self._miss = self._try(proposal) or self.centre, proposal.miss

    def _propose(self, stiffness: float) -> Proposal | None:
        regions = _regions(self._bench, self.centre, self.radius)
        return self._bench.propose(
            self.centre,
            regions,
            [region.wall() if self.is_walled else None for region in regions],
            self._quest.make_goal,
            (self._penalties[0] * self._quest.size, stiffness),
            thorough=self.radius == WHOLE_RANGE,
        )

    def _try(self, proposal: Proposal) -> Point | None:
        """Run and judge it. A run may fail by chance, so shorter steps are tried too."""
        regions, aim = _regions(self._bench, self.centre, self.radius), proposal.point
        for share in (1.0,) if self.is_walled else (1.0, 0.97, 0.94):
            places = [
                region.centre + share * (place - region.centre)
                for region, place in zip(regions, aim.places, strict=True)
            ]
            expected = [r.predict(place) for r, place in zip(regions, places, strict=True)]
            for runs, place in zip(self._bench.runs, places, strict=True):
                runs.cover([place])
            point = replace(aim, places=places)
            if self._bench.has_run(point):
                self.mismatches = [
                    float(np.max(abs(runs.at(place) - outputs) / sizes))
                    for runs, place, outputs, sizes in zip(
                        self._bench.runs, places, expected, self._bench.sizes, strict=True
                    )
                ]
                return self._quest.judge(point)
        self._dead_ends.append(point)
        return None


def _regions(bench: Bench, centre: Point, radius: float) -> list[Region]:
    pairs = zip(bench.runs, centre.places, strict=True)
    return [Region(runs, place, radius) for runs, place in pairs]


def distance(one: Point, other: Point) -> float:
    """The largest difference in any input."""
    return float(abs(one.joined - other.joined).max(initial=0))
