"""Rebuilding a Pyomo expression in another algebra: Pyomo's own, casadi's or SCIP's."""

from collections.abc import Callable
from typing import Any

from pyomo.common.numeric_types import native_types, value
from pyomo.core import expr as nodes


class Translator:
    """Fixed variables, parameters and units become numbers on the way.

    `variable(var)` gives the stand-in of a free variable, and `function(node, arguments)` that of
    any node other than + − × / and power. `named(expression)` may wrap a named expression, which
    is translated only once.
    """

    def __init__(
        self,
        variable: Callable[[Any], Any],
        function: Callable[[Any, list[Any]], Any],
        named: Callable[[Any], Any] = lambda expression: expression,
        fixed: Callable[[Any], Any] = value,
        power: Callable[[Any, Any], Any] = pow,
    ) -> None:
        self._variable, self._function, self._named, self._fixed = variable, function, named, fixed
        self._power = power
        self._seen: dict[int, Any] = {}
        self._walker = nodes.StreamBasedExpressionVisitor(
            initializeWalker=lambda node: self._before(None, node, 0),
            beforeChild=self._before,
            exitNode=self._combine,
        )

    def __call__(self, expression: Any) -> Any:
        descend, leaf = self._before(None, expression, 0)
        return self._walker.walk_expression(expression) if descend else leaf

    def _before(self, _parent: Any, node: Any, _position: int) -> tuple[bool, Any]:
        if type(node) in native_types or not node.is_potentially_variable():
            return False, self._fixed(node)
        if not node.is_expression_type():
            return False, self._fixed(node) if node.fixed else self._variable(node)
        if id(node) in self._seen:
            return False, self._seen[id(node)]
        if type(node) is nodes.MonomialTermExpression:  # most nodes are, so spare them the walk
            factor, variable = node.args
            return False, self._fixed(factor) * self._before(node, variable, 1)[1]
        return True, None

    def _combine(self, node: Any, arguments: list[Any]) -> Any:
        if node.is_named_expression_type():
            self._seen[id(node)] = self._named(arguments[0])
            return self._seen[id(node)]
        if isinstance(node, nodes.SumExpression):
            return sum(arguments)
        if isinstance(node, nodes.ProductExpression):
            return arguments[0] * arguments[1]
        if isinstance(node, nodes.DivisionExpression):
            return arguments[0] / arguments[1]
        if isinstance(node, nodes.PowExpression):
            return self._power(*arguments)
        if isinstance(node, nodes.NegationExpression):
            return -arguments[0]
        return self._function(node, arguments)
