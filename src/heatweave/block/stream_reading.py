"""What a stated stream says of itself: its name, when it exists, its values and its direction."""

from itertools import pairwise
from typing import Any

from heatweave.block.block_tree import BlockTree
from heatweave.block.flat_model import ContradictionError, FlatModel
from heatweave.block.logic import Condition
from heatweave.block.statements import StatedStream
from heatweave.block.switched import Piece
from heatweave.block.zone import Bounded
from heatweave.problem import table
from heatweave.problem.errors import InputError, figure, quoted
from heatweave.problem.values import TIE


def stream_label(stated: StatedStream) -> str:
    return f"{'stream' if stated.unit is None else 'unit'} {quoted(stated.name)}"


def stated_when(tree: BlockTree, stated: StatedStream) -> Any:
    """A unit inside a Disjunct exists when that is chosen, unless the user says otherwise."""
    return tree.home(stated.unit) if stated.when is None else stated.when


def stream_condition(flat: FlatModel, stated: StatedStream) -> Condition:
    return flat.rules.condition(stated_when(flat.tree, stated), f"{stream_label(stated)}: when")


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
