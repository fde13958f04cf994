"""What each part of Heatweave is known to handle. All else is refused, or gets no proof.

| Part | Components | Operations |
|---|---|---|
| The working copy, and so Ipopt and MindtPy | `COMPONENTS` | `COPIED` |
| Bounds from arguments to a result | | `BOUNDED` |
| Bounds from a result back to its arguments | | `INVERTED` |
| HiGHS, which leaves out all other rows | | `POLYNOMIAL`, of degree 1; 2 in a convex objective |
| SCIP | | `PROVABLE` |

Types are matched exactly, because a subclass may mean something else.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunct, Disjunction
from pyomo.network import Port

# By `ctype`, which the subclasses of Block, Var and Expression share with them.
COMPONENTS = frozenset(
    {
        # These are copied.
        *(pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective),
        *(pyo.BooleanVar, pyo.LogicalConstraint, Disjunct, Disjunction),
        # These restrict nothing by themselves.
        *(pyo.Param, pyo.Expression, pyo.ExternalFunction, pyo.Suffix, Port, pyo.Connector),
        *(pyo.Set, pyo.SetOf, pyo.RangeSet, ContinuousSet, pyo.BuildAction, pyo.BuildCheck),
    }
)

# These restrict nothing either, and only their use in an expression is refused. They go by name,
# as their package is slow to import.
DEFINITIONS = frozenset(
    {"pyomo.contrib.piecewise.piecewise_linear_function.PiecewiseLinearFunction"}
)

_OPERATIONS = {
    numeric.SumExpression: "sum",
    numeric.LinearExpression: "sum",
    numeric.NegationExpression: "negation",
    numeric.ProductExpression: "product",
    numeric.MonomialTermExpression: "product",
    numeric.DivisionExpression: "division",
    numeric.PowExpression: "power",
    numeric.AbsExpression: "abs",
    numeric.Expr_ifExpression: "Expr_if",
    numeric.ExternalFunctionExpression: "external",
    relational.EqualityExpression: "comparison",
    relational.InequalityExpression: "comparison",
    relational.RangedExpression: "comparison",
}

POLYNOMIAL = frozenset({"sum", "negation", "product", "division", "power"})
PROVABLE = POLYNOMIAL | {"abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tanh"}
INVERTED = (PROVABLE - {"sin", "cos"}) | {"asin", "acos", "atan", "sinh", "asinh", "acosh", "atanh"}
BOUNDED = INVERTED | {"sin", "cos", "tan", "cosh", "ceil", "floor", "Expr_if"}
COPIED = BOUNDED | {"comparison", "external"}

_DISCRETISE = "Apply the transformation dae.finite_difference or dae.collocation first"
_DISJUNCTION = "State it with a Disjunction, or with binary variables"
# By the name of the type, so that none of these packages need be imported.
_ADVICE = {
    "Arc": ("an arc that was not expanded", "Apply the transformation network.expand_arcs first"),
    "SOSConstraint": (
        "a special ordered set",
        'State it with binary variables. A Piecewise does that with pw_repn="INC"',
    ),
    "Complementarity": (
        "a complementarity condition",
        "Apply the transformation mpec.simple_disjunction or mpec.simple_nonlinear first",
    ),
    "DerivativeVar": ("a derivative that was not discretised", _DISCRETISE),
    "Integral": ("an integral that was not discretised", _DISCRETISE),
    "PiecewiseLinearExpression": (
        "a piecewise linear function",
        "Use it in a constraint, and apply the transformation contrib.piecewise.inner_repn_gdp",
    ),
    "ExternalGreyBoxBlock": (
        "a grey box",
        "Write its equations as constraints, or call it from a heatweave.Simulator",
    ),
    "IntervalVar": ("an interval of a schedule", _DISJUNCTION),
    "SequenceVar": ("a sequence of a schedule", _DISJUNCTION),
    "BooleanVar": ("a BooleanVar", "Use a binary Var where a number is needed"),
    "Port": ("a port", "Use its variables, or an Arc"),
    "Connector": ("a connector", "Apply the transformation core.expand_connectors first"),
    "MaxExpression": ("a maximum", "Write max(a, b) as (a + b + abs(a - b)) / 2"),
    "MinExpression": ("a minimum", "Write min(a, b) as (a + b - abs(a - b)) / 2"),
}
_OTHERWISE = "State it with Var, Constraint and Disjunction, in an ordinary Block"


def operation(node: Any) -> str:
    """The name under which the sets above would list an expression node."""
    kind = type(node)
    if kind is numeric.UnaryFunctionExpression:
        return str(node.getname())
    return _OPERATIONS.get(kind) or kind.__name__


def why_unsupported(kind: str) -> str:
    """What a thing of the type with this name is, and the next step."""
    what, step = _ADVICE.get(kind, (f"of the type {kind}, which Heatweave cannot read", _OTHERWISE))
    return f"{what}. {step}."
