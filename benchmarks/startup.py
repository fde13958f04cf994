"""Whole processes, against the import that each cannot do without."""

import statistics
import sys

from measure import show, whole_process

_HEATWEAVE = [sys.executable, "-m", "heatweave"]
_PAIRS = [  # the command, what it is set against, and how often
    ("solve columns", "import idaes.core", 5),
    ("solve natural-gas", "import idaes.core", 3),
    ("solve natural-gas --set utilities=plant", "import idaes.core", 3),
    ("--help", "import pyomo.environ", 5),
]


def run() -> None:
    rows = []
    for words, statement, repeats in _PAIRS:
        commands = [*_HEATWEAVE, *words.split()], [sys.executable, "-c", statement]
        rounds = [[whole_process(command) for command in commands] for _ in range(repeats + 1)]
        ours, theirs = (statistics.median(pair[i][0] for pair in rounds[1:]) for i in (0, 1))
        peak = max(pair[0][1] for pair in rounds)
        cells = (
            f"{ours:.2f}",
            f"{peak:.0f}",
            f"`{statement}`",
            f"{theirs:.2f}",
            f"{ours / theirs:.2f}",
        )
        rows.append([f"`heatweave {words}`", *cells])
    show("Whole processes", ["Command", "s", "MB", "Against", "s", "Ratio"], rows)
