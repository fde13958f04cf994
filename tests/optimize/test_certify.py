"""When a point may be called optimal."""

import math
import subprocess
import sys

import pytest

from heatweave.optimize.certify import certificate


@pytest.mark.parametrize(
    ("cost", "floor", "noise", "status", "bound"),
    [
        (100, 100, 1e-9, "optimal", 100),
        (100, 99.995, 0.001, "optimal", 99.994),
        (100, 99.995, 0.01, "feasible", 99.985),
        (2.45, 2.45, 1, "feasible", 1.45),
        (0.5, 0.5, 1, "feasible", -0.5),
        (0, -1e-9, 1e-6, "optimal", 0),
        (0, -1, 1e-6, "feasible", -1.000001),
        (100, -math.inf, 0, "feasible", None),
    ],
)
def test_a_bound_is_weakened_by_the_noise_before_it_proves(cost, floor, noise, status, bound):
    found = certificate(cost, floor, 1e-4, noise=noise)
    assert (found["status"], found["bound"]) == (status, pytest.approx(bound))


def test_the_bound_on_a_profit_lies_above_it():
    assert certificate(-100, -101, 1e-4, unit=-1.0)["bound"] == pytest.approx(101)


def test_a_linear_model_loads_no_casadi():
    script = (
        "import sys, heatweave as hw\n"
        "hot = hw.Stream('a', t_in=(120, 150), t_out=60, fcp=3)\n"
        "cold = hw.Stream('b', t_in=50, t_out=150, fcp=2)\n"
        "assert hw.solve(hw.Problem(hrat=10, streams=[hot, cold])).status == 'optimal'\n"
        "assert 'casadi' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
