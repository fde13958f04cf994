"""Sampling a Pyomo model, and embedding a surrogate in one."""

import math

import pyomo.environ as pyo
import pytest
from ipopt_check import solves
from pyomo.environ import units
from pyomo.util.check_units import assert_units_consistent

import heatweave as hw


@pytest.fixture
def square():
    m = pyo.ConcreteModel()
    m.area = pyo.Var(bounds=(1, 9), initialize=2, units=units.m**2)
    m.side = pyo.Var(bounds=(0, None), initialize=1, units=units.m)
    m.geometry = pyo.Constraint(expr=m.side**2 == m.area)
    return m


@pytest.fixture(scope="module")
def boiling():
    samples = hw.sample(
        lambda p: {"t": 350 + 30 * math.log(p)}, {"p": (1, 3)}, units={"p": "bar", "t": "K"}
    )
    return hw.Surrogate.fit(samples, log=["p"])


def model_with(surrogate, **variable):
    m = pyo.ConcreteModel()
    m.p = pyo.Var(**variable)
    m.fit = surrogate.embed({"p": m.p})
    m.hottest = pyo.Objective(expr=m.fit.outputs["t"], sense=pyo.maximize)
    return m


def test_sampled_model_is_solved_at_each_point_and_left_as_it_was(square):
    samples = hw.sample(square, {"a": square.area}, outputs={"rim": 4 * square.side}, points=6)
    assert samples.outputs["rim"] == pytest.approx([4 * a**0.5 for a in samples.inputs["a"]])
    assert samples.units == {"a": "m**2", "rim": "m"}
    assert (square.area.value, square.area.fixed, square.side.value) == (2, False, 1)


def test_infeasible_points_are_failures(square):
    square.side.setub(2)
    samples = hw.sample(square, {"a": (square.area, 2, 8)}, outputs={"s": square.side}, points=6)
    assert max(samples.inputs["a"]) <= 4 < min(f.point["a"] for f in samples.failures)


def test_one_block_is_sampled_without_the_rest_of_its_model(square):
    square.cube = pyo.Block()
    square.cube.volume = pyo.Var()
    square.cube.geometry = pyo.Constraint(expr=square.cube.volume == (square.side / units.m) ** 3)
    samples = hw.sample(
        square.cube, {"s": (square.side, 4, 5)}, outputs={"v": square.cube.volume}, points=4
    )
    assert samples.outputs["v"] == pytest.approx([s**3 for s in samples.inputs["s"]])


def test_model_with_an_objective_is_sampled_at_its_optimum(square):
    square.geometry.set_value(square.side**2 <= square.area)
    square.widest = pyo.Objective(expr=-square.side)
    samples = hw.sample(square, {"a": square.area}, outputs={"s": square.side}, points=4)
    assert samples.outputs["s"] == pytest.approx([a**0.5 for a in samples.inputs["a"]])


def test_model_that_the_inputs_do_not_settle_is_refused(square):
    square.geometry.deactivate()
    with pytest.raises(hw.InputError, match="1 degrees of freedom"):
        hw.sample(square, {"a": square.area}, outputs={"s": square.side})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda m: m.side, "lacks a bound"),
        (lambda m: (m.area, 0, 5), "beyond the bounds"),
        (lambda m: (1, 3), "must be one variable"),
        (lambda m: m.clone().area, "not in the sampled model"),
    ],
)
def test_bad_input_variable_is_explained(square, given, message):
    with pytest.raises(hw.InputError, match=message):
        hw.sample(square, {"x": given(square)}, outputs={"s": square.side})


def test_optimiser_stops_at_the_end_of_the_fitted_range(boiling):
    m = model_with(boiling, units=units.kPa)
    assert_units_consistent(m)
    assert solves(m)
    assert m.p.value == pytest.approx(300)
    assert m.fit.outputs["t"].value == pytest.approx(350 + 30 * math.log(3))
    assert m.fit.outputs["t"].bounds == pytest.approx((350, 350 + 30 * math.log(3)), abs=0.05)
    assert str(m.fit.outputs["t"].get_units()) == "K"


def test_users_bounds_hold_and_can_be_widened_later(boiling):
    m = model_with(boiling, bounds=(0, 2))
    assert solves(m) and m.p.value == pytest.approx(2)
    assert m.p.bounds == (0, 2)
    m.p.setub(2.5)
    assert solves(m) and m.p.value == pytest.approx(2.5)


def test_input_fixed_out_of_range_after_embedding_is_infeasible(boiling):
    m = model_with(boiling)
    m.p.fix(3)
    assert solves(m)
    m.p.fix(3.001)
    assert not solves(m)
    with pytest.raises(hw.InputError, match="outside the range"):
        m.fit.initialize()


def test_copy_of_a_model_has_its_own_surrogate(boiling):
    m = model_with(boiling, initialize=1)
    copy = m.clone()
    copy.p.fix(math.e)
    copy.fit.initialize()
    assert copy.fit.outputs["t"].value == pytest.approx(380)
    assert m.fit.outputs["t"].value == pytest.approx(350)


def test_several_inputs_embed_as_expressions_and_parameters():
    samples = hw.sample(lambda a, b: {"y": a * b**2, "flat": 0}, {"a": (0, 4), "b": (-1, 2)})
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.b = pyo.Param(initialize=1, mutable=True)
    m.fit = hw.Surrogate.fit(samples, degree=3).embed({"b": m.b, "a": 2 * m.x + 1})
    m.target = pyo.Constraint(expr=m.fit.outputs["y"] == 4.5)
    m.b = 1.5
    assert solves(m) and m.x.value == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda m: 4, "is 4 bar, outside the range"),
        (lambda m: 2 * units.Pa, "outside the range"),
        (lambda m: m.area / units.m**2 + 5, "bounded from 6 to 14"),
        (lambda m: m.side, "does not convert to bar"),
        (lambda m: m.side + m.area, "mixes units"),
        (lambda m: "2", "must be one variable"),
    ],
)
def test_bad_embedded_input_is_explained(boiling, square, given, message):
    with pytest.raises(hw.InputError, match=message):
        boiling.embed({"p": given(square)})


@pytest.mark.parametrize(
    ("unit", "message"),
    [({}, "without a unit"), ({"t": "degC"}, "shifted zero")],
)
def test_unit_that_cannot_be_converted_is_refused(unit, message):
    fit = hw.Surrogate.fit(hw.sample(lambda t: {"y": t}, {"t": (0, 400)}, units=unit))
    with pytest.raises(hw.InputError, match=message):
        fit.embed({"t": 300 * units.K})
