"""How many runs of its simulator the gas plant takes, also when one in ten fails."""

import os
import runpy
import tempfile
import zlib
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

from measure import show

import heatweave as hw
from heatweave.io.examples import example_files

_SEEDS = range(3)


def run() -> None:
    rows = (_row(seed, fails) for fails in (False, True) for seed in _SEEDS)
    header = ["Seed", "Runs", "Failed", "Heating + cooling, kW", "Flash, K", "s"]
    show("The gas plant with an outside simulator", header, rows)


def _row(seed: int, fails: bool) -> list[Any]:
    build = runpy.run_path(str(example_files()["natural-gas-simulator"]))["build"]
    if fails:
        build.__globals__["plant"] = _failing_one_in_ten(build.__globals__["plant"])
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, HEATWEAVE_CACHE=empty):
        result = hw.solve(build(seed=seed))
    (counts,) = result.simulators
    figures = result.objective, result.decisions["Flash temperature"], result.seconds
    return [seed, counts["runs"], counts["failed"], *(f"{x:,.1f}" for x in figures)]


def _failing_one_in_ten(plant: Callable[..., Any]) -> Callable[..., Any]:
    def flaky(**inputs: float) -> Any:
        if zlib.crc32(repr(inputs).encode()) % 10 == 0:
            raise RuntimeError("not converged")
        return plant(**inputs)

    return flaky
