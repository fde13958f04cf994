"""Units, all powers of two, in which to hand a model to solvers with absolute tolerances."""

import math
from typing import Any

from pyomo.repn import generate_standard_repn

from heatweave._runtime.errors import quoted
from heatweave.model.flat_model import FlatModel
from heatweave.model.heat_integration import HeatIntegration, statements_of
from heatweave.model.stream_reading import stream_condition
from heatweave.solvers.expressions.ranges import interval
from heatweave.solvers.expressions.row_checks import evaluated
from heatweave.solvers.expressions.walk import degree

_COMFORTABLE_HEAT = (1e2, 1e6)
_FAINT = 1e-7  # solvers take a coefficient somewhat below this for zero
_CLEAR = 1e-3


def heat_unit(flat: FlatModel, block: HeatIntegration) -> float:
    """In kW. It is 1 unless the block's heat is certainly large, or certainly small."""
    least = most = 0.0
    for stream in flat.streams(statements_of(block)):
        if stream_condition(flat, stream).is_off:
            continue
        if stream.curve is not None:
            heat = stream.curve[-1][1] - stream.curve[0][1]
        else:
            heat = stream.duty if stream.fcp is None else stream.fcp * (stream.t_in - stream.t_out)
        low, high = interval(flat.copy(heat, f"stream {quoted(stream.name)}"))
        least, most = least + max(low, -high, 0.0), most + max(-low, high)
    smallest, largest = _COMFORTABLE_HEAT
    if least > largest:
        return _power_of_two(least / largest)
    return _power_of_two(most / smallest) if 0 < most < smallest else 1.0


def objective_size(objective: Any) -> float:
    """Below 1 if all prices are tiny, and else 1."""
    terms = generate_standard_repn(objective)
    rest = 0.0 if terms.nonlinear_expr is None else evaluated(terms.nonlinear_expr)
    largest = max(map(abs, [*terms.linear_coefs, *terms.quadratic_coefs, rest]))
    is_tiny = 0 < largest < 1 and (terms.nonlinear_expr is None or abs(rest) > 1e-12)
    return _power_of_two(largest) if is_tiny else 1.0


def faint_variables(flat: FlatModel, objective: Any) -> dict[int, float]:
    """Scaling factors, by the id of the user's variable, for those that are huge and enter with a
    tiny coefficient, as watts do in a row of gigawatts."""
    faintest: dict[int, float] = {}
    rows = [*flat.constraints, *flat.conditional]
    bodies = [row.copy.body for row in rows if degree(row.copy.body) in (1, 2)]
    for expression in [objective, *bodies]:
        terms = generate_standard_repn(expression)
        sizes = [(v, abs(c)) for v, c in zip(terms.linear_vars, terms.linear_coefs, strict=True)]
        for (x, y), c in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
            sizes += [(x, math.sqrt(abs(c)))] if x is y else [(x, abs(c)), (y, abs(c))]
        for variable, size in sizes:
            if 1e-15 < size < faintest.get(id(variable), _FAINT):
                faintest[id(variable)] = size
    factors = {}
    for key, copied in flat.variables.items():
        if (size := faintest.get(id(copied.copy))) and copied.copy.is_continuous():
            reach = max(map(abs, interval(copied.copy)))
            if reach > 1 / _CLEAR**2:
                factors[key] = copied.scale * _power_of_two(max(size / _CLEAR, 1 / reach))
    return factors


def _power_of_two(value: float) -> float:
    return 2.0 ** math.floor(math.log2(value))
