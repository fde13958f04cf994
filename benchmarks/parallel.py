"""A sweep on one core, against the same sweep on two."""

import json
import math
import subprocess
import sys
import time

from measure import show

_EXAMPLE = "columns"
_LEAST_SECONDS = 60.0


def run() -> None:
    """The sweep grows until it takes one worker at least a minute."""
    count = 8
    seconds, serial = _sweep(count, 1)
    while seconds < _LEAST_SECONDS:
        count = math.ceil(count * 1.3 * _LEAST_SECONDS / seconds)
        seconds, serial = _sweep(count, 1)
    shared, parallel = _sweep(count, 2)
    figures = f"{seconds:.1f}", f"{shared:.1f}", f"{seconds / shared:.2f}"
    show(
        "A sweep on two cores",
        ["Example", "Points", "One worker, s", "Two, s", "Ratio", "Same points"],
        [[f"`{_EXAMPLE}`", count, *figures, "yes" if parallel == serial else "NO"]],
    )


def _sweep(count: int, workers: int) -> tuple[float, list[dict]]:
    """Seconds for the whole process, and its points."""
    hrats = ",".join(f"{5 + 35 * k / (count - 1):.3f}" for k in range(count))
    command = [sys.executable, "-m", "heatweave", "sweep", _EXAMPLE, "--hrat", hrats]
    command += ["--workers", str(workers), "--no-cache", "--json"]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - started, json.loads(done.stdout)["points"]
