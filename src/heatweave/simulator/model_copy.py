"""A copy of the user's model, which a search may move about and add to."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InvalidConstraintError
from pyomo.gdp import Disjunct
from pyomo.repn import generate_standard_repn

from heatweave._runtime.errors import InputError
from heatweave.optimize.search import fixed
from heatweave.simulator.block import simulators_in
from heatweave.simulator.runs import Runs, key_of
from heatweave.solvers.expressions.ranges import free_variables

_SMALLEST_LIMIT = 1e-2  # rows are rechecked to 1e-6, so this one holds to 0.01% of itself
_LARGEST_FACTOR = 1e10  # beyond that, the limit is a zero with rounding error


@dataclass(frozen=True, eq=False)
class Point:
    """A place for each simulator, and `values` for all the model's variables.

    `objective` is to be minimised. It is the true one, and infinite unless the constraints are
    known to hold at the simulators' own outputs.
    """

    places: list[np.ndarray]
    values: list[Any]
    objective: float = math.inf

    @property
    def joined(self) -> np.ndarray:
        return np.concatenate(self.places)

    def distance(self, other: "Point") -> float:
        """The largest difference in any input, as a share of its range."""
        return float(abs(self.joined - other.joined).max(initial=0))


class ModelCopy:
    """`simulators` pairs each of the copy's blocks with its runs."""

    def __init__(self, source: Any, runs: list[Runs]) -> None:
        copies: dict[Any, Any] = {}
        root = source.model() or source
        self._root = root.clone(copies)  # held, as a block has only a weak link to its parent
        self.model = copies[id(source)]
        kinds, blocks = (pyo.Var, pyo.BooleanVar), (pyo.Block, Disjunct)
        everything = root.component_data_objects(kinds, descend_into=blocks)
        self._originals = [variable for variable in everything if not variable.fixed]
        self._variables = [copies[id(variable)] for variable in self._originals]
        self.simulators = list(zip(simulators_in(self.model), runs, strict=True))
        for block, own in self.simulators:
            block.del_component("_guard")
            _state_limits_as_rows(block)
            for name, value in own.held.items():
                block.inputs[name].fix(value, skip_validation=True)
        outputs = {id(v) for block, _ in self.simulators for v in block.outputs.values()}
        for row in self.model.component_data_objects(pyo.Constraint, True, descend_into=blocks):
            if (variables := free_variables(row.expr)) and outputs.issuperset(map(id, variables)):
                _magnify_small_limit(row)

    def present(self) -> Point:
        places = []
        for block, runs in self.simulators:
            inputs = np.array([block.inputs[name].value for name in runs.ranges], float)
            shares = np.nan_to_num((inputs - runs.low) / (runs.high - runs.low), nan=0.5)
            places.append(np.array(key_of(shares)))
        return Point(places, [variable.value for variable in self._variables])

    def move_to(self, point: Point) -> None:
        """The outputs get what the runs there gave."""
        _assign(self._variables, point.values)
        for (block, runs), place in zip(self.simulators, point.places, strict=True):
            _assign([block.inputs[name] for name in runs.ranges], runs.free_inputs_at(place))
            _assign(list(block.outputs.values()), runs.good[key_of(place)].tolist())

    @contextmanager
    def holding(self, point: Point) -> Iterator[None]:
        """Move there, and fix the simulators' inputs and outputs."""
        self.move_to(point)
        own = [v for b, _ in self.simulators for v in (*b.inputs.values(), *b.outputs.values())]
        with fixed(own):
            yield

    @contextmanager
    def bounded(self, reach: float) -> Iterator[None]:
        """Streams need bounds. The outputs' lie `reach` sizes beyond all that the runs gave."""
        try:
            for block, runs in self.simulators:
                table, margins = runs.table, reach * runs.sizes
                lows, highs = table.min(axis=0) - margins, table.max(axis=0) + margins
                for output, low, high in zip(block.outputs.values(), lows, highs, strict=True):
                    output.bounds = float(low), float(high)
            yield
        finally:
            for output in (v for block, _ in self.simulators for v in block.outputs.values()):
                output.bounds = None, None

    def hand_over(self) -> None:
        """Leave the present values in the user's own variables."""
        _assign(self._originals, [variable.value for variable in self._variables])


def _assign(variables: list[Any], values: list[Any]) -> None:
    for variable, value in zip(variables, values, strict=True):
        if variable.value != value:  # setting a Disjunct's indicator to None would clear its twin
            variable.set_value(value, skip_validation=True)


def _magnify_small_limit(row: Any) -> None:
    """Or a run with 2 ppm would pass for one with at most 1 ppm."""
    try:
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        constant = generate_standard_repn(body, quadratic=False).constant
    except (ArithmeticError, InvalidConstraintError, TypeError, ValueError):
        return  # the solve names what is wrong with it
    sizes = [abs(limit - constant) for limit in (low, high) if limit is not None]
    factor = _SMALLEST_LIMIT / min(filter(None, sizes), default=math.inf)
    if 1 < factor < _LARGEST_FACTOR:
        low, body, high = (None if x is None else factor * x for x in (low, body, high))
        row.set_value((body, low) if row.equality else (low, body, high))


def _state_limits_as_rows(block: Any) -> None:
    """An output that the user has bounded or fixed is a requirement, which a run may miss."""
    block.limits = pyo.Constraint(list(block.outputs))
    for name, output in block.outputs.items():
        if not output.is_continuous():
            raise InputError(f"{output.name} is what the function returns. Restore its domain.")
        if output.fixed and output.value is None:
            raise InputError(f"{output.name} is fixed with no value. Give it one, or unfix it.")
        if output.fixed:
            block.limits[name] = output == output.value
        elif output.bounds != (None, None):
            block.limits[name] = output.lb, output, output.ub
        output.unfix()
        output.domain, output.bounds = pyo.Reals, (None, None)
