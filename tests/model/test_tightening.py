"""No bound cuts off a point: neither one that is implied, nor one that SCIP proves."""

import math
import operator
import random

import numpy as np
import pyomo.environ as pyo
import pytest

from heatweave._runtime.clock import Clock
from heatweave.solvers.expressions import supported
from heatweave.solvers.expressions.intervals import IMAGES, PREIMAGES
from heatweave.solvers.expressions.tightening import RangeGraph
from heatweave.solvers.expressions.walk import CURVED, degree
from heatweave.solvers.scip import solve_globally
from heatweave.solvers.scip_terms import UnsupportedError

NAMES = sorted(supported.BOUNDED - supported.POLYNOMIAL - {"abs", "Expr_if"})
UNARY = [abs, operator.neg, lambda x: x * x, *(getattr(pyo, name) for name in NAMES)]
UNARY += [lambda x, n=n: x**n for n in (-3, -2, -1, -0.5, 0.5, 1.5, 2, 3)]
BINARY = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]
BINARY += [lambda x, y: pyo.Expr_if(x >= 0, y, 1 - x), lambda x, y: 3 * x - 0.5 * y + 2]


def expression(dice, variables, depth):
    if depth == 0:
        return dice.choice(variables)
    if dice.random() < 0.4:
        return dice.choice(UNARY)(expression(dice, variables, depth - 1))
    return dice.choice(BINARY)(*(expression(dice, variables, dice.randrange(depth)) for _ in "xy"))


def real_value(body):
    """NaN if any part has none. The abs of a complex number would pass for real."""
    if any(math.isnan(real_value(part)) for part in getattr(body, "args", ())):
        return math.nan
    try:
        return float(pyo.value(body, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def test_the_lists_of_operations_say_what_is_implemented():
    assert {*IMAGES, "sum", "negation"} == supported.BOUNDED
    assert {*PREIMAGES, "sum", "negation"} == supported.INVERTED


@pytest.mark.parametrize("seeds", [range(200), pytest.param(range(10_000), marks=pytest.mark.slow)])
def test_a_point_that_meets_the_rows_stays_within_the_implied_bounds(seeds):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3))
    variables = list(m.x.values())
    for seed in seeds:
        dice, graph = random.Random(seed), RangeGraph()
        for x in variables:
            x.bounds = None, None
            x.value = dice.choice([0, 1, -2, 3, dice.uniform(-4, 4), dice.uniform(-1, 1)])
            x.bounds = [x.value + s * dice.choice([0, 0.5, 3, 40, math.inf]) for s in (-1, 1)]
        for _ in range(3):
            body = expression(dice, variables, 3)
            if abs(value := real_value(body)) < 1e6:
                margins = (dice.choice([1e-9, 0.1, 2, math.inf]) for _ in "lu")
                graph.require(body, (value - next(margins), value + next(margins)))
            if (known := body.polynomial_degree()) is not None:
                assert degree(body) == min(known, CURVED), seed
        graph.tighten()
        for x, (low, high) in graph.variable_ranges():
            assert low - 1e-6 <= x.value <= high + 1e-6, seed


def test_a_bound_is_passed_along_a_long_chain():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(500))
    m.x[499].bounds = 1, 2
    graph = RangeGraph()
    for i in range(499):
        graph.require(m.x[i] - m.x[i + 1], (1, 1))
    graph.tighten()
    assert graph.range_of(m.x[0]) == (500, 501)


@pytest.mark.parametrize("flat", [lambda x: pyo.exp(-x), pyo.tanh, lambda x: (1 + x) ** -12])
def test_rounding_does_not_cut_off_the_flat_end_of_a_curve(flat):
    m = pyo.ConcreteModel()
    m.x, m.y, m.t = pyo.Var(bounds=(0, 100)), pyo.Var(), pyo.Var()
    graph = RangeGraph()
    graph.require(m.t - 0.3 * m.y, (300.1, 300.1))
    graph.require(m.y - flat(m.x), (0, 0))
    graph.tighten()
    assert graph.range_of(m.x) == (0, 100)


# With `f` for Pyomo or numpy. Each has a part that is huge or tiny.
CURVES = {
    "steep tanh": lambda f, x: f.tanh(500 * (x - 5)),
    "tanh of a large number": lambda f, x: f.tanh(50 * x),
    "rate law": lambda f, x: 1e13 * (1 + x / 10) * f.exp(-12_000 / (380 + 3 * x)),
    "ratio of rates": lambda f, x: f.exp(-30 - x / 5) / (f.exp(-30 - x / 5) + math.exp(-31)),
    "tiny denominator": lambda f, x: 1e-11 / (1e-11 + 1e-11 * x),
    "huge denominator": lambda f, x: 1e10 / (1e10 + 1e9 * x**2),
    "tiny power": lambda f, x: 1e10 * (1e3 + 100 * x) ** -3.3,
    "tiny logarithm": lambda f, x: f.log(1e-12 * (1 + x)) + 27,
}


def curve_model(curve):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(-100, 100))
    m.curve = pyo.Constraint(expr=m.y == curve(pyo, m.x))
    return m


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", CURVES)
def test_scips_bound_is_the_least_on_a_grid(name, sign):
    m, x = curve_model(CURVES[name]), np.linspace(0, 10, 100_001)
    least = (sign * (CURVES[name](np, x) + 0.05 * x)).min()
    outcome = solve_globally(m, sign * (m.y + 0.05 * m.x), Clock(20), gap=1e-5)
    assert outcome.bound == pytest.approx(least, abs=1e-3)


def test_scip_declines_a_part_that_it_would_take_for_infinite():
    m = curve_model(lambda f, x: 1e-11 * f.sqrt((1e11 * (1 + x)) ** 2))
    with pytest.raises(UnsupportedError, match="may exceed"):
        solve_globally(m, m.y, Clock(20), gap=1e-5)
