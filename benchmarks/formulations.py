"""The three formulations on the same tables, over growing sizes."""

import json
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from measure import CASES, geometric_mean, in_fresh_process, show

import heatweave as hw

TIME_LIMIT = 60
_NAMES = ("compact", "pinch-location", "intervals")
_WRITTEN_OUT_UP_TO = 100  # streams; beyond, the full model is too large to be worth writing
_STYLES = {  # colours that the colour-blind can tell apart, and a marker each
    "compact": ("#0072B2", "o"),
    "pinch-location": ("#E69F00", "s"),
    "intervals": ("#CC79A7", "^"),
}


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    is_proven: bool
    binaries: int | None
    root_gap: float | None


def _solve(path: Path, name: str) -> tuple[float, hw.Result]:
    warm_up = hw.Problem(hrat=10, streams=[hw.Stream("H", t_in=(90, 99), t_out=50, fcp=1)])
    hw.solve(warm_up, formulation=name)  # so that no import is timed
    started = time.perf_counter()
    result = hw.solve(hw.read(path), formulation=name, time_limit=TIME_LIMIT)
    return time.perf_counter() - started, result


def _measure(path: Path, name: str, best: float) -> Measured:
    from heatweave.model.formulations import choose
    from heatweave.model.table_model import table_model
    from heatweave.optimize.analysis.statistics import statistics as written_out

    (seconds, result), megabytes = in_fresh_process(_solve, path, name)
    is_proven = result.status == "optimal"
    if is_proven and abs(result.objective - best) > 2e-4 * best + 1e-6:
        raise AssertionError(f"{path.name}, {name}: {result.objective} is not {best}")
    binaries = root_gap = None
    if len(result.streams) <= _WRITTEN_OUT_UP_TO:
        size = written_out(table_model(hw.read(path)), choose(name), TIME_LIMIT)
        binaries = size.binaries
        if size.relaxation is not None:
            root_gap = max(1 - size.relaxation / best, 0) if best else 0.0
    return Measured(seconds if is_proven else TIME_LIMIT, megabytes, is_proven, binaries, root_gap)


def _rows(times: dict[str, dict[int, float]]) -> Iterator[list[str]]:
    expected = json.loads((CASES / "expected.json").read_text())
    running = list(_NAMES)
    for size in sorted({int(file[1:5]) for file in expected}):
        files = {file: known for file, known in expected.items() if int(file[1:5]) == size}
        for name in running.copy():
            runs = [
                _measure(CASES / file, name, known.get("objective", known.get("bound")))
                for file, known in files.items()
            ]
            times[name][size] = seconds = geometric_mean(run.seconds for run in runs)
            binaries = [run.binaries for run in runs if run.binaries is not None]
            gaps = [run.root_gap for run in runs if run.root_gap is not None]
            yield [
                f"{size:,}",
                f"`{name}`",
                f"{sum(run.is_proven for run in runs)} of {len(runs)}",
                f"{seconds:.3g}",
                f"{seconds / times['compact'][size]:,.0f}",
                f"{max(run.megabytes for run in runs):.0f}",
                f"{statistics.fmean(binaries):,.0f}" if binaries else "–",
                f"{statistics.fmean(gaps):.1%}" if gaps else "–",
            ]
            if not any(run.is_proven for run in runs):
                running.remove(name)


def _plot(times: dict[str, dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, by_size in times.items():
        colour, marker = _STYLES[name]
        axes.loglog(by_size.keys(), by_size.values(), color=colour, marker=marker, label=name)
    sizes = list(times["compact"])
    axes.axhline(TIME_LIMIT, color="grey", linestyle=":", linewidth=1)
    axes.annotate(f"time limit, {TIME_LIMIT} s", (sizes[-1], TIME_LIMIT * 1.15), ha="right")
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.set_yticks([0.01, 0.1, 1, 10, 100], ["0.01", "0.1", "1", "10", "100"])
    axes.minorticks_off()
    axes.set(
        xlabel="Streams with variable temperatures", ylabel="Seconds to a proof", ylim=(0.01, 150)
    )
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=130)


def run(plot: Path | None = None) -> None:
    times: dict[str, dict[int, float]] = {name: {} for name in _NAMES}
    header = ["Streams", "Formulation", "Proven", "s", "× compact", "MB", "Binaries", "Root gap"]
    show("The formulations", header, _rows(times))
    if plot:
        _plot(times, plot)
