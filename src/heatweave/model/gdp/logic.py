"""Conditions: `when=`, and logical constraints, as expressions in binaries and as they were stated.

Every operator counts how many of its arguments are true, so one pair of rows serves them all.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import logical_expr as logical
from pyomo.repn import generate_standard_repn

from heatweave._runtime.errors import InputError
from heatweave.model.gdp.block_tree import indicated_by
from heatweave.model.rows import Rows, equals, is_number
from heatweave.solvers.expressions.ranges import interval

_ACCEPTED = (
    "Give a binary Var, a BooleanVar, a Disjunct or its indicator_var, 1 - y, a sum of binaries, "
    "or a logical expression such as a | b."
)

# For each operator, the least and the most of its n arguments that may be true. k is its number.
_COUNTS: dict[type, Callable[[int, Any], tuple[Any, Any]]] = {
    logical.NotExpression: lambda n, k: (0, 0),
    logical.AndExpression: lambda n, k: (n, n),
    logical.OrExpression: lambda n, k: (1, n),
    logical.XorExpression: lambda n, k: (1, 1),
    logical.EquivalenceExpression: lambda n, k: (1, 1),  # with the first negated
    logical.ImplicationExpression: lambda n, k: (1, 2),  # likewise
    logical.ExactlyExpression: lambda n, k: (k, k),
    logical.AtMostExpression: lambda n, k: (0, k),
    logical.AtLeastExpression: lambda n, k: (k, n),
}
_NEGATE_FIRST = (logical.EquivalenceExpression, logical.ImplicationExpression)
_WITH_NUMBER = (logical.ExactlyExpression, logical.AtMostExpression, logical.AtLeastExpression)


@dataclass(frozen=True, eq=False)
class Condition:
    """`switch` is 0, 1, or linear in binaries, for a solver.

    `holds()` is for the recheck: it evaluates the user's own statement at the present point.
    """

    switch: Any
    holds: Callable[[], bool]

    @property
    def is_on(self) -> bool:
        return equals(self.switch, 1)

    @property
    def is_off(self) -> bool:
        return equals(self.switch, 0)


ALWAYS = Condition(1.0, lambda: True)


class Logic:
    """`numeric(leaf, place)` gives a BooleanVar's binary, or restates a numeric expression."""

    def __init__(self, rows: Rows, numeric: Callable[[Any, str], Any]) -> None:
        self._rows, self._numeric = rows, numeric
        self._known: dict[Any, tuple[Any, Condition]] = {}

    def condition(self, stated: Any, place: str) -> Condition:
        """No statement means always."""
        if stated is None:
            return ALWAYS
        key = (type(stated), *map(id, stated.args)) if type(stated) in _COUNTS else id(stated)
        if key not in self._known:
            self._known[key] = stated, self._read(stated, place)
        return self._known[key][1]

    def _read(self, node: Any, place: str) -> Condition:
        if type(node) in _COUNTS:
            return self._operation(node, place)
        count = self._leaf(node, place)
        return Condition(self._reaches(count, 1), lambda: pyo.value(count) > 0.5)

    def _operation(self, node: Any, place: str) -> Condition:
        arguments, numbers = list(node.args), []
        if isinstance(node, _WITH_NUMBER):
            numbers = [self._whole_number(arguments.pop(0), place)]
        parts = [self._read(argument, place) for argument in arguments]
        switches = [part.switch for part in parts]
        if isinstance(node, _NEGATE_FIRST):
            switches[0] = 1 - switches[0]
        least, most = _COUNTS[type(node)](len(parts), sum(numbers))
        count = sum(switches)

        def holds() -> bool:
            known = [*(round(pyo.value(k)) for k in numbers), *(part.holds() for part in parts)]
            return bool(pyo.value(node.create_node_with_local_data(tuple(known))))

        return Condition(self._reaches(count, least) - self._reaches(count, most + 1), holds)

    def _leaf(self, node: Any, place: str) -> Any:
        """How many of some binaries, or of their opposites, are on."""
        if (disjunct := indicated_by(node)) is not None:
            node = disjunct.binary_indicator_var
        if isinstance(node, logical.BooleanConstant):
            node = node.value
        if not (is_boolean(node) or _is_numeric(node)):
            raise InputError(f"{place} has {_shown(node)}, which is no on-off choice. {_ACCEPTED}")
        count = self._numeric(node, place)
        terms = generate_standard_repn(count, quadratic=False)
        is_single = type(node) in native_types or not node.is_expression_type()
        if not (
            terms.is_linear()
            and all(v.is_integer() and interval(v) in _BINARY_RANGES for v in terms.linear_vars)
            and all(abs(coefficient) == 1 for coefficient in terms.linear_coefs)
            and (terms.constant in (0, 1) if is_single else terms.constant % 1 == 0)
        ):
            raise InputError(f"{place} has {_shown(node)}, which is not just 0 or 1. {_ACCEPTED}")
        return count

    def _whole_number(self, node: Any, place: str) -> Any:
        number = self._numeric(node, place)
        is_whole = number % 1 == 0 if is_number(number) else _is_bounded_integer(number)
        if not is_whole:
            raise InputError(
                f"{place} counts up to {_shown(node)}. Give a whole number, or an integer Var that "
                "has bounds."
            )
        return number

    def _reaches(self, count: Any, least: Any) -> Any:
        """1 where one whole number is at least the other, and else 0."""
        excess = count - least
        low, high = (excess, excess) if is_number(excess) else interval(excess)
        if low >= 0 or high < 0:
            return float(low >= 0)
        if (low, high) == (-1, 0):
            return count if equals(least, 1) else excess + 1
        reached = self._rows.binary()
        reached.set_value(int((pyo.value(excess, exception=False) or 0) >= 0))
        self._rows.add("logic", excess >= low * (1 - reached))
        self._rows.add("logic", excess <= (high + 1) * reached - 1)
        return reached


_BINARY_RANGES = ((0, 1), (0, 0), (1, 1))


def is_boolean(node: Any) -> bool:
    return getattr(node, "ctype", None) is pyo.BooleanVar and not node.is_indexed()


def variables_of(stated: Any) -> Iterator[Any]:
    """A condition's variables, fixed or free. A BooleanVar that has a binary gives that."""
    if (disjunct := indicated_by(stated)) is not None:
        yield disjunct.binary_indicator_var
    elif is_boolean(stated):
        binary = stated.get_associated_binary()
        yield stated if binary is None or stated.fixed else binary
    elif hasattr(stated, "is_expression_type") and stated.is_expression_type():
        for argument in stated.args:
            yield from variables_of(argument)
    elif getattr(stated, "ctype", None) is pyo.Var and not stated.is_indexed():
        yield stated


def _is_numeric(node: Any) -> bool:
    if type(node) in native_types:
        return node is not None and not isinstance(node, str | bytes)
    return getattr(node, "is_numeric_type", bool)() and not node.is_indexed()


def _is_bounded_integer(node: Any) -> bool:
    return node.is_variable_type() and node.is_integer() and None not in node.bounds


def _shown(node: Any) -> str:
    if getattr(node, "is_component_type", bool)():
        return f"the whole of the indexed {node.name}" if node.is_indexed() else node.name
    return str(node) if hasattr(node, "is_expression_type") else repr(node)
