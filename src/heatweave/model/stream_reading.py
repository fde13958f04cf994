"""What a stated stream says of itself: its name, when it exists, its values and its direction."""

from itertools import pairwise
from typing import Any

from pyomo.core.expr.logical_expr import AndExpression

from heatweave._runtime.errors import InputError, figure, quoted
from heatweave.model.flat_model import ContradictionError, FlatModel
from heatweave.model.gdp.block_tree import home_disjunct, indicated_by
from heatweave.model.gdp.logic import Condition
from heatweave.model.gdp.switched import Piece
from heatweave.model.statements import StatedStream
from heatweave.model.zone import Bounded
from heatweave.problem import table
from heatweave.problem.values import TIE


def stream_label(stated: StatedStream) -> str:
    return f"{'stream' if stated.unit is None else 'unit'} {quoted(stated.name)}"


def stated_when(stated: StatedStream) -> Any:
    """A unit inside a Disjunct exists only if that is chosen, as its equations hold only then."""
    home = home_disjunct(stated.unit)
    if home is None or indicated_by(stated.when) is home:
        return stated.when
    return home if stated.when is None else AndExpression((stated.when, home.indicator_var))


def stream_condition(flat: FlatModel, stated: StatedStream) -> Condition:
    return flat.rules.condition(stated_when(stated), f"{stream_label(stated)}: when")


def named_values(stated: StatedStream) -> tuple[dict[str, Any], dict[str, Any]]:
    """The temperatures, and the heat between each two, under the names that a message uses."""
    if stated.curve is None:
        ends = {"t_in": stated.t_in, "t_out": stated.t_out}
        heats = {} if stated.duty is None else {"duty": stated.duty}
        return {what: t for what, t in ends.items() if t is not None}, heats
    points = list(enumerate(stated.curve, 1))
    return {f"the temperature of curve point {i}": t for i, (t, _) in points}, {
        f"the heat up to curve point {i}": heat - before
        for (_, (_, before)), (i, (_, heat)) in pairwise(points)
    }


def direction(kind: str | None, first: Bounded, last: Bounded, where: str) -> str:
    try:
        return table.direction(where, kind, (first.low, first.high), (last.low, last.high))
    except InputError as error:
        raise error if kind is None else ContradictionError(str(error)) from None


def refuse_turning_back(piece: Piece, where: str) -> None:
    upper, lower = (piece.inlet, piece.outlet)[:: 1 if piece.is_hot is True else -1]
    if isinstance(piece.is_hot, bool) and upper.high < lower.low - TIE:
        raise ContradictionError(
            f"{where} turns back between {figure(upper.high)} and {figure(lower.low)} °C. "
            "Put its points in order from inlet to outlet."
        )
