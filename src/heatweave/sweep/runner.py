"""Solving the cases of a sweep: from the store if they are there, and else on the workers."""

from collections.abc import Iterator
from functools import cache

from heatweave._runtime.clock import Clock, OutOfTime
from heatweave._runtime.console import log_step
from heatweave._runtime.errors import InputError
from heatweave._runtime.progress import bar
from heatweave._runtime.workers import Store, Workers, fingerprint
from heatweave.sweep.grid import Case
from heatweave.sweep.points import Solved, failed
from heatweave.sweep.recipes import Recipe
from heatweave.sweep.series import HratSeries
from heatweave.sweep.sources import digest

Task = tuple[HratSeries, Case]


class Runner:
    def __init__(self, recipe: Recipe, pool: Workers, store: Store | None, total: int) -> None:
        self._pool, self._store, self._total = pool, store, total
        self._digest = cache(lambda name: digest(recipe.folder / name))
        self._clock = Clock(None)
        self.reused = self._done = 0

    def progress_line(self) -> str:
        more = max(self._done - self._total, 0)
        note = f"refining: {more} more" if more else ""
        return bar(self._done - more, self._total, "points", self._clock.elapsed, note)

    def run(self, series: list[HratSeries], rounds: int) -> bool:
        """Solve the grid, and then refine it. False if Ctrl-C cut that short."""
        tasks = [(one, case) for one in series for case in one.cases]
        try:
            with self._clock.catching_ctrl_c():
                self._solve(tasks)
                for _ in range(rounds):
                    if not (tasks := [(one, case) for one in series for case in one.next_cases()]):
                        break
                    self._solve(tasks)
        except (KeyboardInterrupt, OutOfTime):
            return False
        return True

    def _solve(self, tasks: list[Task]) -> None:
        tasks = [task for task in tasks if not self._recalled(task)]
        # A worker may be killed for no fault of its case, as when memory runs short.
        crashed = [task for task, _ in self._crashes_among(tasks)]
        for task, reason in self._crashes_among(crashed):
            self._note(task, failed(task[1], f"The solve was lost twice: {reason}."))

    def _crashes_among(self, tasks: list[Task]) -> Iterator[tuple[Task, str]]:
        calls = ({"case": case} for _, case in tasks)
        for position, (ending, solved, reason) in self._pool.run(calls, self._clock.check):
            self._clock.check()  # a solve in this process takes Ctrl-C, and ends unfinished
            task = _, case = tasks[position]
            if ending == "refused":
                raise InputError(reason)
            if ending == "crashed":
                yield task, reason
                continue
            solved = solved if ending == "returned" else failed(case, reason)
            if self._store is not None and solved.point["status"] != "failed":
                self._store.put(fingerprint(*case), solved._asdict())
            self._note(task, solved)

    def _recalled(self, task: Task) -> bool:
        stored = self._store and self._store.get(fingerprint(*task[1]))
        if not stored or any(self._digest(name) != was for name, was in stored["files"].items()):
            return False
        self.reused += 1
        self._note(task, Solved(**stored))
        return True

    def _note(self, task: Task, solved: Solved) -> None:
        series, case = task
        series.solved[case.hrat] = solved
        self._done += 1
        log_step("%4.0f s   point %d: %s", self._clock.elapsed, self._done, solved.point["status"])
