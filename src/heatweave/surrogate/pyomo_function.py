"""A Pyomo model seen as a function: fix the inputs, solve, read the outputs."""

import copy
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables

from heatweave._runtime.errors import InputError, listed, quoted
from heatweave.solvers.ipopt.sources import choose_source, ipopt
from heatweave.surrogate import checks
from heatweave.surrogate.pyomo_units import unit_name


class PyomoFunction:
    """Works on a copy. Every run starts from the model's own values, so their order is free."""

    def __init__(
        self, model: Any, inputs: Mapping[str, Any], outputs: Mapping[str, Any] | None
    ) -> None:
        checks.check_named("outputs", outputs, '{"duty": m.duty}')
        assert outputs is not None
        choose_source()  # a missing Ipopt is no fault of any one run
        root = model.model() or model
        variables, self.ranges = {}, {}
        for name, given in inputs.items():
            variables[name], self.ranges[name] = _read_input(name, given, root)
        if len(ComponentSet(variables.values())) < len(variables):
            raise InputError(f"Two of the inputs {listed(inputs)} are one variable. Drop one.")
        for name, output in outputs.items():
            _check_output(name, output, root)
        units = {name: unit_name(name, each) for name, each in {**variables, **outputs}.items()}
        self.units = {name: unit for name, unit in units.items() if unit}

        copies: dict[Any, Any] = {}
        self._root = root.clone(copies)  # held, as a block has only a weak link to its parent
        self._model, self._inputs, self._outputs = copy.deepcopy(
            (model, variables, dict(outputs)), copies
        )
        for name, variable in self._inputs.items():
            variable.fix(self.ranges[name][0], skip_validation=True)
        self._start = [(variable, variable.value) for variable in self._unknowns()]

    def _unknowns(self) -> ComponentSet:
        """The free variables, once it is clear that a solve settles them."""
        unknowns, equations = ComponentSet(), 0
        for row in self._model.component_data_objects(pyo.Constraint, active=True):
            free = list(identify_variables(row.body, include_fixed=False))
            unknowns.update(free)
            equations += bool(free) and row.equality
        objectives = list(self._model.component_data_objects(pyo.Objective, active=True))
        for expression in (*objectives, *self._outputs.values()):
            unknowns.update(identify_variables(expression, include_fixed=False))
        if whole := [variable.name for variable in unknowns if not variable.is_continuous()]:
            raise InputError(f"Sampling uses Ipopt, so fix the integer variables {listed(whole)}.")
        spare = len(unknowns) - equations
        if spare < 0 or (spare > 0 and not objectives):
            fix = "Fix more variables, or add an objective" if spare > 0 else "Unfix a variable"
            raise InputError(
                f"With its inputs fixed, the model has {spare} degrees of freedom "
                f"({len(unknowns)} unknowns, {equations} equations), and needs 0. {fix}."
            )
        return unknowns

    def __call__(self, /, **point: float) -> dict[str, float]:
        for variable, value in self._start:
            variable.set_value(value, skip_validation=True)
        for name, value in point.items():
            self._inputs[name].fix(value, skip_validation=True)
        if self._start:
            with ipopt():
                results = pyo.SolverFactory("ipopt").solve(self._model, load_solutions=False)
            if not pyo.check_optimal_termination(results):
                raise RuntimeError(f"Ipopt ended with {results.solver.termination_condition}")
            self._root.solutions.load_from(results)
        return {name: pyo.value(output) for name, output in self._outputs.items()}


def _read_input(name: str, given: Any, root: Any) -> tuple[Any, tuple[float, float]]:
    variable, *ends = given if isinstance(given, tuple | list) and given else (given,)
    if getattr(variable, "ctype", None) is not pyo.Var or variable.is_indexed():
        raise InputError(
            f"Input {quoted(name)} must be one variable of the model, such as m.p or m.p[0], "
            "or (variable, low, high)."
        )
    if variable.model() is not root:
        raise InputError(f"Input {quoted(name)} is not in the sampled model. Give one that is.")
    if not ends and None in variable.bounds:
        raise InputError(
            f"Input {quoted(name)} ({variable.name}) lacks a bound. Bound it, or give "
            "(variable, low, high)."
        )
    low, high = checks.check_range(name, tuple(ends) or variable.bounds)
    if (variable.has_lb() and low < variable.lb) or (variable.has_ub() and high > variable.ub):
        raise InputError(
            f"Input {quoted(name)} runs from {low} to {high}, beyond the bounds of "
            f"{variable.name}, {variable.bounds}. Narrow the range, or widen the bounds."
        )
    return variable, (low, high)


def _check_output(name: str, output: Any, root: Any) -> None:
    if not hasattr(output, "is_numeric_type") or output.is_indexed():
        raise InputError(
            f"Output {quoted(name)} must be one variable or expression, such as m.q or m.q[0]."
        )
    if any(variable.model() is not root for variable in identify_variables(output)):
        raise InputError(f"Output {quoted(name)} is not in the sampled model. Give one that is.")
