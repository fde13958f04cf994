"""Each place where Ipopt may be. HEATWEAVE_REQUIRE_IPOPT lists those that may not be skipped."""

import os

import pytest

from heatweave.solvers.ipopt.sources import SOURCES

_REQUIRED = os.environ.get("HEATWEAVE_REQUIRE_IPOPT", "").split(",")


def place(name):
    is_absent = name not in _REQUIRED and not SOURCES[name].find()
    skip = pytest.mark.skipif(is_absent, reason=f"Ipopt from {name} is not installed")
    return pytest.param(name, marks=skip)


every_source = pytest.mark.parametrize("source", [place(name) for name in SOURCES])
executables = pytest.mark.parametrize("source", [place("idaes"), place("path")])
