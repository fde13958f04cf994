"""A call of an external function within a casadi expression, through Pyomo's `evaluate_fgh`."""

import math
from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

from heatweave.solvers.external import functions as external_functions
from heatweave.solvers.external.formulas import expanded

_RELATIVE_STEP = 1e-5  # of a central difference; about the cube root of the rounding error

# casadi does not keep a Python callback alive, and crashes if a compiled function outlives one.
_callbacks: dict[Any, "_Derivative"] = {}


def casadi_call(function: Any, arguments: Sequence[Any]) -> Any:
    """`function` of SX symbols, numbers and strings. It is NaN where the function fails."""
    if name := external_functions.formula_name(function):
        return expanded(name, arguments)
    if not any(isinstance(a, casadi.SX) for a in arguments):
        return float(_Call(function, arguments, [True] * len(arguments)).derivative(np.zeros(0), 0))
    # Strings and whole numbers must arrive as they are. All else is an input of the callback.
    given = tuple(a if isinstance(a, str | bytes | int) else None for a in arguments)
    fixed = tuple(not isinstance(a, casadi.SX) for a in arguments)
    key = external_functions.identity(function), given, fixed
    if key not in _callbacks:
        _callbacks[key] = _Derivative(_Call(function, given, fixed), 0)
    inputs = [a for a, constant in zip(arguments, given, strict=True) if constant is None]
    return _callbacks[key](casadi.SX(casadi.vertcat(*inputs)))


class _Call:
    """A function of the arguments that are None in `given`."""

    def __init__(self, function: Any, given: Sequence[Any], fixed: Sequence[bool]) -> None:
        self._function = external_functions.reporting_errors(function)
        self._known_order = external_functions.known_order(function)
        self._given, self._fixed = given, fixed
        self._places = [i for i, constant in enumerate(given) if constant is None]
        self.size = len(self._places)

    def derivative(self, x: np.ndarray, order: int) -> np.ndarray:
        """The value, the gradient or the Hessian."""
        if order > self._known_order:
            return np.array([self._difference(x, i, order - 1) for i in range(self.size)])
        arguments = list(self._given)
        for place, value in zip(self._places, x.tolist(), strict=True):
            arguments[place] = value
        try:
            f, g, h = self._function.evaluate_fgh(arguments, list(self._fixed), order)
            if math.isfinite(f):
                return np.array(self._picked(f, g, h, order), float)
        except Exception:  # a user's function may raise anything outside its domain
            pass
        return np.full((self.size,) * order, math.nan)

    def _picked(self, f: float, g: Any, h: Any, order: int) -> Any:
        if order < 2:
            return [g[i] for i in self._places] if order else f
        return [
            [h[min(i, j) + max(i, j) * (max(i, j) + 1) // 2] for i in self._places]
            for j in self._places
        ]

    def _difference(self, x: np.ndarray, i: int, order: int) -> np.ndarray:
        if self._fixed[self._places[i]]:
            return np.zeros((self.size,) * order)
        step = np.zeros(self.size)
        step[i] = _RELATIVE_STEP * max(abs(x[i]), 1e-2)
        return (self.derivative(x + step, order) - self.derivative(x - step, order)) / (2 * step[i])


class _Derivative(casadi.Callback):
    """The derivative of one order. casadi hands a Jacobian the inputs and outputs of the function
    below it, and wants a block for each pair of them. Only that of x is not empty."""

    def __init__(self, call: _Call, order: int) -> None:
        casadi.Callback.__init__(self)
        self._call, self._order = call, order
        self._next: _Derivative | None = None
        n, dense, empty = call.size, casadi.Sparsity.dense, casadi.Sparsity
        self._inputs = [dense(n, 1), empty(1, 1), empty(1, n)][: order + 1]
        self._outputs = [[dense(1, 1)], [dense(1, n)], [dense(n, n), empty(n, 1)]][order]
        self.construct(f"external_{order}", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, i: int) -> Any:
        return self._inputs[i]

    def get_sparsity_out(self, i: int) -> Any:
        return self._outputs[i]

    def eval(self, inputs: list[Any]) -> list[Any]:
        found = self._call.derivative(np.array(inputs[0].nonzeros()), self._order)
        first, *others = self._outputs
        return [casadi.DM(found.reshape(first.shape)), *map(casadi.DM, others)]

    def has_jacobian(self) -> bool:
        return self._order < 2

    def get_jacobian(self, name: str, inputs: list[str], outputs: list[str], options: Any) -> Any:
        if self._next is None:
            self._next = _Derivative(self._call, self._order + 1)
        symbols = self._next.mx_in()
        return casadi.Function(name, symbols, self._next.call(symbols), inputs, outputs, options)
