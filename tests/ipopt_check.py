"""A plain Ipopt solve, for tests of models that have no heat integration."""

import pyomo.environ as pyo

import heatweave as hw


def solves(m):
    with hw.ipopt():
        results = pyo.SolverFactory("ipopt").solve(m, load_solutions=False)
    if solved := pyo.check_optimal_termination(results):
        m.solutions.load_from(results)
    return solved
