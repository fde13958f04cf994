"""Seeded superstructures, and their optimum by brute force over tables that have no switches."""

import itertools
import math
import random
from dataclasses import asdict, replace

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction
from random_problems import cost_of, random_problem

import heatweave as hw


def random_superstructure(seed, shapes, most=4, **options):
    """A table, and for some of its streams what it costs to have them, which may be a reward."""
    problem, rng = random_problem(seed, shapes, most=most, **options), random.Random(seed)
    optional = rng.sample(problem.streams, rng.randint(1, 2))
    return problem, {stream.name: 200 * rng.randint(-30, 10) for stream in optional}


def brute_force(problem, fees):
    """The cost of each set of optional streams."""
    costs = {}
    for is_on in itertools.product((True, False), repeat=len(fees)):
        off = {name for name, on in zip(fees, is_on, strict=True) if not on}
        streams = [stream for stream in problem.streams if stream.name not in off]
        streams.append(hw.Stream("nothing", kind="hot", t_in=100, duty=0))  # a table needs one
        barred = [pair for pair in problem.forbidden if off.isdisjoint(pair)]
        result = hw.solve(replace(problem, streams=streams, forbidden=barred), prove=True)
        assert result.status in ("optimal", "infeasible", "unbounded")
        costs[is_on] = cost_of(result) + sum(fee for name, fee in fees.items() if name not in off)
    return costs


def as_model(problem, fees, seed):
    """When a stream is off, its variables are driven to nonsense: backwards, or negative."""
    m, rng = pyo.ConcreteModel(), random.Random(seed)
    m.heat = hw.HeatIntegration(hrat=problem.hrat)
    m.x = pyo.VarList()
    m.used, m.unused = Disjunct(list(fees)), Disjunct(list(fees))
    m.choice = Disjunction(list(fees), rule=lambda _, name: [m.used[name], m.unused[name]])
    for stream in problem.streams:
        given = {key: value for key, value in asdict(stream).items() if value is not None}
        if stream.name in fees:
            used, unused = m.used[stream.name], m.unused[stream.name]
            used.rows, unused.rows = pyo.ConstraintList(), pyo.ConstraintList()
            given["when"] = rng.choice(
                [used, used.indicator_var, ~unused.indicator_var, 1 - unused.binary_indicator_var]
            )
        for key in ("t_in", "t_out", "fcp", "duty"):
            if isinstance(given.get(key), tuple):
                (low, high), variable = given[key], m.x.add()
                variable.bounds, given[key] = (low, high), variable
                if stream.name in fees and rng.random() < 0.6:
                    nonsense = rng.choice([40, 250]) if key.startswith("t_") else -low
                    variable.bounds = min(low, nonsense), max(high, nonsense)
                    used.rows.add((low, variable, high))
                    unused.rows.add(variable == nonsense)
        m.heat.add_stream(**given)
    for utility in problem.utilities:
        m.heat.add_utility(**asdict(utility))
    for pair in problem.forbidden:
        m.heat.forbid(*pair)
    paid = sum(fee * m.used[name].binary_indicator_var for name, fee in fees.items())
    m.cost = pyo.Objective(expr=m.heat.utility_cost + paid)
    return m


def formulated_cost(m, formulation):
    """As one who calls a solver would get it, with Pyomo's own transformation."""
    m.heat.formulate(formulation=formulation)
    pyo.TransformationFactory("gdp.hull").apply_to(m)
    results = pyo.SolverFactory("appsi_highs").solve(m, load_solutions=False)
    if not pyo.check_optimal_termination(results):
        return math.inf
    m.solutions.load_from(results)
    return pyo.value(m.cost)


def random_disjunctions(seed):
    """Nested disjunctions with rows of all sorts, on shared variables and on their own."""
    m, rng = pyo.ConcreteModel(), random.Random(seed)
    m.heat = hw.HeatIntegration(hrat=10)
    m.heat.add_stream("feed", t_in=50, t_out=150, fcp=1)
    m.x = pyo.Var(range(3), bounds=(0, 10))
    fees = []

    def branch(parent, shared, depth):
        parent.option = Disjunct(range(2))
        parent.choice = Disjunction(expr=list(parent.option.values()), xor=rng.random() < 0.8)
        for option in parent.option.values():
            option.own = pyo.Var(bounds=(0, 10), initialize=rng.randint(0, 10))
            option.rows = pyo.ConstraintList()
            for _ in range(rng.randint(1, 2)):
                a, b = rng.sample([*shared, option.own], 2)
                body, limit = a + rng.choice([-1, 1]) * b, rng.randint(0, 8)
                option.rows.add(rng.choice([body == limit, body <= limit, body >= limit]))
            t_in = 60 + 10 * option.own
            m.heat.add_stream(option.name, kind="hot", t_in=t_in, t_out=90, fcp=1, when=option)
            fees.append(rng.randint(-20, 40) * option.binary_indicator_var)
            if depth and rng.random() < 0.5:
                branch(option, [*shared, option.own], depth - 1)

    branch(m, list(m.x.values()), 1)
    prices = sum(rng.randint(-5, 5) * x for x in m.x.values())
    m.cost = pyo.Objective(expr=m.heat.utility_cost + prices + sum(fees))
    return m
