"""Following a unit's stream from outlet to inlet through its own property package."""

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from heatweave.block.statements import StatedPath
from heatweave.problem.errors import figure
from heatweave.solving.backends.extensions import NeedsExtensions
from heatweave.solving.backends.newton import Newton
from heatweave.solving.backends.nlp import solve_locally
from heatweave.solving.curves import states
from heatweave.solving.curves.trace import Trace
from heatweave.solving.run import Run

_FIRST_STEPS = 16
_STRAIGHT = 5e-5  # the share of the duty by which a piece's middle may lie off its chord
_SHORTEST_STEP = 2e-4
_MOST_POINTS = 400
_FLAT = 0.05  # K: a curve with less span is as good as a step
_IDLE = 1e-6  # kW
_BALANCED = 1e-3
_CLEAR = 0.03  # of the way along: leaves a knot room to move with the design


class CannotFollow(Exception):
    """Its text says why, as the end of a sentence."""


class _Point(NamedTuple):
    t: float
    heat: float
    vapour: float
    values: np.ndarray


class Tracer:
    """One state on a model of its own, which is moved along the stream."""

    def __init__(self, path: StatedPath, run: Run) -> None:
        self._path, self._run = path, run
        self._points: dict[float, _Point] = {}
        try:
            self._build(path)
        except Exception as error:  # a package may lack anything, and say so in any way
            raise CannotFollow(
                f"no state could be built in its property package ({error})"
            ) from error
        self._newton: Newton | None
        try:
            inputs = [*self._model.given.values(), self._model.position]
            self._newton = Newton(self._model, inputs, self._outputs)
            self._variables = self._newton.variables
        except NeedsExtensions:  # Ipopt's executable may yet call them
            self._newton = None
            self._variables = [
                v for v in self._model.component_data_objects(pyo.Var) if not v.fixed
            ]
        if self._newton is not None and not self._newton.is_square:
            raise CannotFollow("flows, pressure and enthalpy do not settle a state of its package")

    def _build(self, path: StatedPath) -> None:
        self._model = model = pyo.ConcreteModel()
        model.given = pyo.VarList()
        self._sources: list[Any] = []

        def given(term: Any) -> Any:
            self._sources.append(term)
            variable = model.given.add()
            variable.fix(0.0)
            return variable

        self.state = state = states.add_state(model, path, given)
        ends = path.inlet, path.outlet
        t_in, t_out = self._ends = [given(states.celsius(end.temperature, path)) for end in ends]
        h_in, h_out = self._heats = [given(path.to_kilowatts * states.enthalpy(e)) for e in ends]
        p_in, p_out = (given(end.pressure) for end in ends)
        t = states.celsius(state.temperature, path)
        share = (path.to_kilowatts * states.enthalpy(state) - h_in) / (h_out - h_in)
        model.position = pyo.Var(initialize=1.0)
        model.position.fix()
        model.place = pyo.Constraint(expr=(t - t_in) / (t_out - t_in) + share == 2 * model.position)
        pressure = states.pressure_at(t, (t_in, t_out), (p_in, p_out))
        model.pressure = pyo.Constraint(expr=(state.pressure - pressure) / p_out == 0)
        self._outputs = [t, share, states.vapour_share(state)]

    @cached_property
    def is_always_straight(self) -> bool:
        """Whether the package's equations make the curve a straight line at any design."""
        rows = [self._model.place, self._model.pressure]
        return self._newton is not None and self._newton.is_linear_in_effects_of(rows)

    def trace(self, duty: float) -> Trace | None:
        """At the unit's present values, with `duty` kW going in. None if it has no span or duty."""
        for variable, source in zip(self._model.given.values(), self._sources, strict=True):
            variable.set_value(pyo.value(source))
        t_in, t_out = (end.value for end in self._ends)
        if abs(t_out - t_in) < _FLAT or abs(duty) < _IDLE:
            return None
        if abs(self._heats[1].value - self._heats[0].value - duty) > _BALANCED * abs(duty):
            raise CannotFollow("its duty is not the change in the stream's enthalpy")
        states.copy_values(self._path.outlet, self.state)
        start = np.array([variable.value or 0.0 for variable in self._variables], float)
        self._points = {1.0: _Point(t_out, 1.0, 0.0, start)}
        steps = np.linspace(1, 0, _FIRST_STEPS + 1).tolist()
        for position in steps:
            self._reach(position)
        if abs(self._points[1.0].heat - 1) > _BALANCED:
            raise CannotFollow("its outlet is not a solution of its property package")
        self._bisect(list(pairwise(steps)))
        t, share, vapour = np.array([self._points[s][:3] for s in sorted(self._points)]).T
        shares = np.array([(t - t_in) / (t_out - t_in), share])
        rising = np.maximum.accumulate(shares, axis=1)
        if (rising - shares).max() > _BALANCED or rising.max() > 1 + _BALANCED:
            raise CannotFollow("its pressure change makes the temperature turn back")
        # An inlet that is out of equilibrium, as after some mixers, lies beside the curve. The
        # stream then keeps its temperature, or its heat, until it meets the curve.
        beside = rising.min(axis=0) < -_BALANCED
        rising = np.hstack([[[0.0], [0.0]], rising.clip(0, 1)[:, int(not beside[0]) :]])
        vapour = np.concatenate([vapour[: int(beside[0])], vapour])
        rising[:, -1] = 1.0
        first = float(rising.mean(axis=0)[beside.sum()]) + _CLEAR if beside.any() else 0.0
        return Trace(t_in + rising[0] * (t_out - t_in), rising[1] * abs(duty), vapour, first)

    def move_to(self, position: float) -> None:
        """Leave `state` at a position of the last trace."""
        self._load(self._reach(position).values)

    def _bisect(self, pieces: list[tuple[float, float]]) -> None:
        while pieces and len(self._points) < _MOST_POINTS:
            one, other = pieces.pop(0)
            middle = (one + other) / 2
            chord = (self._points[one].heat + self._points[other].heat) / 2
            if abs(self._reach(middle).heat - chord) > _STRAIGHT:
                pieces += [(one, middle), (middle, other)]

    def _reach(self, position: float) -> _Point:
        """From the nearest known point, in smaller steps if need be, and by Ipopt at last."""
        near = min(self._points, key=lambda known: abs(known - position))
        self._model.position.set_value(position)
        found = self._newton and self._newton.solve(self._points[near].values)
        if not found and self._newton and abs(position - near) > _SHORTEST_STEP:
            self._reach((position + near) / 2)
            return self._reach(position)
        if not found:
            self._load(self._points[near].values)
            if not solve_locally(self._model, self._run):
                t = figure(self._points[near].t, 4)
                raise CannotFollow(f"its property package has no solution near {t} °C")
            values = np.array([variable.value or 0.0 for variable in self._variables], float)
            found = values, np.array([pyo.value(output) for output in self._outputs])
        t, heat, vapour = found[1].tolist()
        self._points[position] = _Point(t, heat, vapour, found[0])
        return self._points[position]

    def _load(self, values: np.ndarray) -> None:
        for variable, value in zip(self._variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
