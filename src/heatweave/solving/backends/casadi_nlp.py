"""A Pyomo block as a casadi NLP, which gives Ipopt exact first and second derivatives."""

import math
from typing import Any

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.repn import generate_standard_repn

from heatweave.block.scaling import scaling_factors
from heatweave.block.translation import Translator
from heatweave.problem.errors import InputError

_FUNCTION_NAMES = {"abs": "fabs"}
_NEEDS_EXTENSIONS = (
    "The model calls the external function {name}, which only the Ipopt of idaes-ext can "
    "evaluate. Run `idaes get-extensions`, or use a property package without external functions."
)


class CasadiNlp:
    """min f(x), lbg <= g(x) <= ubg, lbx <= x <= ubx, scaled by the block's `scaling_factor`s.

    `constraints` holds the rows of g. Those without a free variable are in `constants`.
    """

    def __init__(self, block: Any) -> None:
        self.variables: list[Any] = []
        self.constraints: list[Any] = []
        self.constants: list[Any] = []
        self._symbols: list[Any] = []
        self._column: dict[int, int] = {}
        self._translate = Translator(lambda v: self._symbols[self._index(v)], casadi_function)
        objectives = list(block.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"{block.name} has several active objectives. Deactivate all but one.")
        self.sign = -1.0 if objectives and objectives[0].sense == pyo.maximize else 1.0
        cost = self._translate(objectives[0].expr) if objectives else 0.0
        rows = self._read_constraints(block)

        factors = scaling_factors(block, self.variables)
        self.x_scale = np.array([factors.get(v, 1.0) for v in self.variables])
        self.g_scale = np.array([factors.get(c, 1.0) for c in self.constraints])
        self.x = casadi.vertcat(*self._symbols) if self._symbols else casadi.SX(0, 1)
        self.f = self.sign * casadi.SX(cost)
        self.g = casadi.densify(rows * casadi.DM(self.g_scale)) if self.constraints else rows
        if np.any(self.x_scale != 1):
            unscaled = self.x / casadi.DM(self.x_scale)
            self.f, self.g = casadi.substitute([self.f, self.g], [self.x], [unscaled])
        self.x0 = self.x_scale * np.array([_start(v) for v in self.variables])
        self.lbx, self.ubx = _limits(self.variables) * self.x_scale
        self.lbg, self.ubg = _limits(self.constraints) * self.g_scale

    def _read_constraints(self, block: Any) -> Any:
        """Linear rows go in as one sparse matrix, which is far quicker than node by node."""
        rest: list[Any] = []
        rows, columns, entries = [], [], []
        for constraint in block.component_data_objects(pyo.Constraint, active=True):
            body = constraint.body
            degree = body.polynomial_degree()
            if degree in (0, 1):
                terms = generate_standard_repn(body, quadratic=False)
                if not terms.linear_vars:
                    self.constants.append(constraint)
                    continue
                rows += [len(rest)] * len(terms.linear_vars)
                columns += [self._index(v) for v in terms.linear_vars]
                entries += terms.linear_coefs
                rest.append(terms.constant)
            else:
                rest.append(self._translate(body))
            self.constraints.append(constraint)
        if not rest:
            return casadi.SX(0, 1)
        shape = len(rest), len(self._symbols)
        matrix = casadi.DM.triplet(rows, columns, casadi.DM(np.array(entries, float)), *shape)
        return casadi.vertcat(*rest) + casadi.mtimes(matrix, casadi.vertcat(*self._symbols))

    def _index(self, variable: Any) -> int:
        if id(variable) not in self._column:
            self._column[id(variable)] = len(self.variables)
            self.variables.append(variable)
            self._symbols.append(casadi.SX.sym("x"))
        return self._column[id(variable)]


def casadi_function(node: Any, arguments: list[Any]) -> Any:
    if isinstance(node, nodes.ExternalFunctionExpression):
        raise InputError(_NEEDS_EXTENSIONS.format(name=node.getname(fully_qualified=True)))
    if isinstance(node, nodes.UnaryFunctionExpression):
        name = node.getname()
        return getattr(casadi, _FUNCTION_NAMES.get(name, name))(arguments[0])
    if isinstance(node, nodes.Expr_ifExpression):
        return casadi.if_else(*map(casadi.SX, arguments))
    if isinstance(node, nodes.RangedExpression):
        return casadi.logic_and(arguments[0] <= arguments[1], arguments[1] <= arguments[2])
    if isinstance(node, nodes.InequalityExpression):
        return arguments[0] < arguments[1] if node.strict else arguments[0] <= arguments[1]
    if isinstance(node, nodes.EqualityExpression):
        return arguments[0] == arguments[1]
    raise InputError(f"Ipopt cannot differentiate {node}. Rewrite it as a smooth expression.")


def _start(variable: Any) -> float:
    return 0.0 if variable.value is None else variable.value


def _limits(components: list[Any]) -> np.ndarray:
    lower = [-math.inf if c.lb is None else c.lb for c in components]
    upper = [math.inf if c.ub is None else c.ub for c in components]
    return np.array([lower, upper], dtype=float)
