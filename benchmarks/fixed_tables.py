"""Fixed temperatures: growth with size, and `pina` on the same streams."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import median_seconds, show
from problems import LEVELS, STEAM_AND_WATER, table

import heatweave as hw


def _growth() -> Iterator[list[str]]:
    for label, utilities in (("2", STEAM_AND_WATER), (f"{len(LEVELS)}", LEVELS)):
        before = None
        for count in (100, 1_000, 10_000, 100_000):
            solve = partial(hw.solve, table(count, utilities=utilities))
            seconds = median_seconds(solve, 9)
            tracemalloc.start()
            solve()
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            growth = (
                [f"{seconds / before[0]:.1f}", f"{megabytes / before[1]:.1f}"] if before else "––"
            )
            yield [
                label,
                f"{count:,}",
                f"{1e3 * seconds:.3g}",
                growth[0],
                f"{megabytes:.3g}",
                growth[1],
            ]
            before = seconds, megabytes


def _against_pina(label: str, problem: hw.Problem) -> list[str]:
    """Both start from plain numbers, and both build their own stream objects."""
    import pina

    rows = [(s.name, s.t_in, s.t_out, s.fcp) for s in problem.streams]

    def ours() -> float:
        streams = [hw.Stream(name, t_in=a, t_out=b, fcp=fcp) for name, a, b, fcp in rows]
        stated = hw.Problem(hrat=problem.hrat, streams=streams, utilities=problem.utilities)
        return hw.solve(stated).hot_utility

    def theirs() -> float:
        analyzer = pina.PinchAnalyzer(problem.hrat / 2)
        analyzer.add_streams(*(pina.make_stream(fcp * (a - b), a, b) for _, a, b, fcp in rows))
        return analyzer.hot_utility_target

    our_time, their_time = median_seconds(ours, 21), median_seconds(theirs, 3)
    times = f"{1e3 * our_time:.3g}", f"{1e3 * their_time:,.1f}", f"{their_time / our_time:,.0f}"
    return [label, f"{len(rows):,}", f"{ours():,.1f}", f"{theirs():,.1f}", *times]


def run(extra: Path | None = None) -> None:
    header = ["Utilities", "Streams", "ms", "× the row above", "MB", "× the row above"]
    show("Fixed temperatures", header, _growth())
    problems = [("seeded", table(count)) for count in (20, 160, 500)]
    problems += [(f"`{extra.stem}`", hw.read(extra))] if extra else []
    header = ["Table", "Streams", "Heating, kW", "`pina`'s", "ms", "`pina`'s ms", "Ratio"]
    show("Against pina", header, (_against_pina(*pair) for pair in problems))
