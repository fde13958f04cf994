"""Where to descend from: a sample of the whole ranges, several starts, then the best of those."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from heatweave.simulator.bench import Bench, Point
from heatweave.simulator.descent import FIRST_RADIUS, WHOLE_RANGE, Descent, Quest, distance
from heatweave.simulator.runs import OutOfRuns
from heatweave.solving import goals
from heatweave.surrogate.design import space_filling

_ROUGH_RADIUS = 0.05  # enough to tell one local optimum from another
_MOST_STARTS = 8
_PATIENCE = 3  # starts in a row that find nothing better
_SHARE_TO_FINISH = 0.45  # of the runs, kept for the best start and the baseline


class Exploration:
    """All that it finds is in `quest` at once, and so survives the time limit and Ctrl-C."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.quest = Quest(bench, goals.best_design)
        self.descents: list[Descent] = []
        self._samples: list[Point] = []
        self._finished: list[Descent] = []

    @property
    def witness(self) -> Descent | None:
        """The finished descent that ended at the best point, or as good as."""
        best = self.quest.best
        if best is None:
            return None
        limit = best.objective + 10 * self.quest.tolerance(best.objective)
        near = [descent for descent in self._finished if descent.centre.objective <= limit]
        return max(near, key=lambda descent: descent.agrees, default=None)

    @property
    def is_short_of_runs(self) -> bool:
        return any(descent.is_short_of_runs for descent in self.descents)

    def sample(self, seed: int) -> None:
        """Run the model's own start, and a design that fills the ranges."""
        bench = self.bench
        counts = [len(runs.ranges) for runs in bench.runs]
        size = min([10 + 5 * max(counts), *(runs.most // 3 for runs in bench.runs if runs.ranges)])
        design = [bench.start]
        ranges = {str(i): (0.0, 1.0) for i in range(sum(counts))}
        for shares in space_filling(ranges, max(size, 4), seed) if ranges else ():
            places = np.split(np.array(list(shares.values())), np.cumsum(counts)[:-1])
            design.append(replace(bench.start, places=places))
        judged: dict[Point, Point] = {}

        def judge_those_that_ran() -> None:
            for point in design:
                if point not in judged and bench.has_run(point):
                    judged[point] = self.quest.judge(point)

        for i, runs in enumerate(bench.runs):
            runs.cover([point.places[i] for point in design], judge_those_that_ran)
            runs.require_a_good_run()
        bench.measure_outputs()
        self._samples = [judged[point] for point in design if point in judged]
        self.quest.points = list(self._samples)  # in an order that owes nothing to the workers

    def optimise(self) -> None:
        if not self._samples:
            return
        self.quest.measure(self._samples[0])
        with suppress(OutOfRuns):
            self._descend_roughly()
            for descent in sorted(self.descents, key=lambda descent: descent.merit):
                if self._may_win(descent):
                    self._finished.append(descent)
                    descent.finish()
        self.follow_best()

    def follow_best(self) -> None:
        """The best run may be one that no descent ended at."""
        if self.quest.best is not None and self.witness is None:
            descent = Descent(self.quest, self.quest.best, FIRST_RADIUS / 3)
            self.descents.append(descent)
            self._finished.append(descent)
            with suppress(OutOfRuns):
                descent.finish()

    def without_recovery(self) -> Point | None:
        """The optimum with utilities alone, if there are runs enough to find one."""
        best, alone = self.quest.best, Quest(self.bench, goals.no_recovery)
        if best is None:
            return None
        for point in [best, *(p for p in self._samples if p.objective < math.inf)]:
            alone.judge(point)
        start = alone.best or alone.points[0]
        alone.measure(start)
        descent = Descent(alone, start, WHOLE_RANGE)
        with suppress(OutOfRuns):
            descent.finish()
        if alone.best is None or not descent.agrees:
            return None
        self.quest.judge(alone.best)
        return alone.best

    def _descend_roughly(self) -> None:
        """The first start sees fits of the whole ranges, and the others their own surroundings."""
        spare = round(_SHARE_TO_FINISH * min(runs.most for runs in self.bench.runs))
        visited: list[Point] = []
        fruitless = 0
        while len(self.descents) < _MOST_STARTS and fruitless < _PATIENCE:
            start = self._next_start(visited)
            if start is None or (visited and self.descents[-1].is_short_of_runs):
                return
            best = min((descent.merit for descent in self.descents), default=math.inf)
            descent = Descent(self.quest, start, FIRST_RADIUS if visited else WHOLE_RANGE)
            self.descents.append(descent)
            descent.advance(radius=_ROUGH_RADIUS, spare=spare)
            visited += [start, descent.centre]
            is_better = descent.merit + 100 * self.quest.tolerance(descent.merit) < best
            fruitless = 0 if is_better else fruitless + 1

    def _next_start(self, visited: list[Point]) -> Point | None:
        """In turn the best sample away from those visited, and the one farthest from them."""

        def remoteness(sample: Point) -> float:
            gaps = (np.linalg.norm(sample.joined - point.joined) for point in visited)
            return float(min(gaps, default=math.inf))

        fresh = [sample for sample in self._samples if remoteness(sample) > FIRST_RADIUS / 2]
        feasible = [sample for sample in fresh if sample.objective < math.inf]
        if feasible and len(self.descents) % 2 == 0:
            return min(feasible, key=lambda sample: sample.objective)
        return max(fresh, key=remoteness, default=None)

    def _may_win(self, descent: Descent) -> bool:
        best = self.quest.best
        if not self._finished or best is None:
            return len(self._finished) < 2
        is_new = all(distance(descent.centre, f.centre) > 2 * _ROUGH_RADIUS for f in self._finished)
        hope = descent.merit - descent.doubt
        return is_new and hope < best.objective - 10 * self.quest.tolerance(best.objective)
