"""Initialising with no solver: these models can be worked out one equation at a time."""

from typing import Any

import pyomo.environ as pyo
from idaes.core.initialization.initializer_base import ModularInitializerBase
from pyomo.core.expr.calculus.derivatives import Modes
from pyomo.util.calc_var_value import calculate_variable_from_constraint

from heatweave._runtime.errors import InputError, figure

_TOLERANCE = 1e-6


class DirectInitializer(ModularInitializerBase):
    """Offers a model's own `initialize()` to IDAES's Initializer interface."""

    def initialization_routine(self, model: Any, **_: Any) -> None:
        model.initialize()


def assign(variable: Any, value: Any) -> None:
    """Leaves a fixed variable alone. Whether the result is feasible is for `check_solved`."""
    if not variable.fixed:
        variable.set_value(pyo.value(value), skip_validation=True)


def settle(variable: Any, equation: Any) -> None:
    """Solve one equation for one variable, unless the user has fixed or deactivated either."""
    if variable.fixed or not equation.active:
        return
    bounds = variable.lower, variable.upper
    if variable.value is None and None not in variable.bounds:
        variable.set_value(sum(variable.bounds) / 2)
    variable.bounds = None, None  # or Pyomo logs a warning before `check_solved` can explain
    try:
        calculate_variable_from_constraint(
            variable, equation, eps=1e-10, diff_mode=Modes.reverse_numeric
        )
    except (ArithmeticError, RuntimeError, ValueError) as error:
        raise InputError(
            f"Initialisation found no {variable.name} that satisfies {equation.name}. Check the "
            "flows, the pressure and the constants of the components."
        ) from error
    finally:
        variable.bounds = bounds


def check_solved(block: Any) -> None:
    """Raise unless every constraint and bound of `block` holds at its present values."""
    advice = "Fix only the inlet and the pressure while initialising, within their bounds."
    for variable in block.component_data_objects(pyo.Var):
        value, (low, high) = variable.value, variable.bounds
        if value is None:
            continue
        slack = _TOLERANCE * max(1.0, abs(value))
        if (low is not None and value < low - slack) or (high is not None and value > high + slack):
            raise InputError(
                f"{block.name} could not be initialised: {variable.name} is {figure(value)}, "
                f"outside its bounds {variable.bounds}. {advice}"
            )
    for row in block.component_data_objects(pyo.Constraint, active=True):
        if not row.slack() >= -_TOLERANCE:
            raise InputError(
                f"{block.name} could not be initialised: {row.name} is off by "
                f"{figure(-row.slack(), 3)}. {advice}"
            )
