"""Refusing, by name, the parts of a model that `supported` does not list."""

import sys
from typing import Any

import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, Integral
from pyomo.mpec import Complementarity

from heatweave._runtime.errors import InputError
from heatweave.solvers.expressions.supported import (
    COMPONENTS,
    COPIED,
    DEFINITIONS,
    operation,
    why_unsupported,
)

_LONGEST_QUOTE = 80
_CALLS_OUTSIDE = 100


def check_components(block: Any) -> None:
    """Those of one active block, without the blocks inside it."""
    for kind in block.collect_ctypes(descend_into=False) - COMPONENTS:
        if f"{kind.__module__}.{kind.__name__}" in DEFINITIONS:
            continue
        for component in block.component_objects(kind, descend_into=False):
            for member in _active_members(component):
                own = member.parent_component().ctype  # a Reference may claim another
                if own not in COMPONENTS and not _is_discretised_integral(member):
                    raise InputError(f"{component.name} is {why_unsupported(own.__name__)}")
    if _is_bare_complementarity(block):
        raise InputError(
            f"{block.name} is {why_unsupported('Complementarity')} What mpec.nl and "
            "mpec.standard_form leave is for other solvers."
        )
    sets = block.component("sosno")  # the AMPL way to declare them
    if sets is not None and sets.ctype is pyo.Suffix and sets.active and any(sets.values()):
        raise InputError(f"{sets.name} declares {why_unsupported('SOSConstraint')}")


def check_variable(leaf: Any) -> None:
    """Something in an expression that is neither fixed nor an operation."""
    kind = getattr(leaf, "ctype", type(leaf))
    if getattr(leaf, "is_indexed", bool)():
        raise InputError(f"{leaf} has a variable as its index. Choose with binary variables.")
    if kind is not pyo.Var:
        raise InputError(f"{leaf} is {why_unsupported(kind.__name__)}")


def check_operation(node: Any) -> None:
    if (name := operation(node)) not in COPIED:
        text = str(node)
        text = text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."
        raise InputError(f"{text} is {why_unsupported(name)}")


def check_depth(depth: int) -> None:
    """Pyomo collects the terms of an expression by recursion, with two calls for each level."""
    if 2 * depth + _CALLS_OUTSIDE > sys.getrecursionlimit():
        raise InputError(
            f"its operations are nested {depth:,} deep, which is more than Pyomo can go through. "
            "Set parts of it equal to new variables."
        )


def _active_members(component: Any) -> list[Any]:
    members = component.values() if component.is_indexed() else [component]
    return [member for member in members if component.active and getattr(member, "active", True)]


def _is_discretised_integral(member: Any) -> bool:
    """One that was declared after the transformation keeps its type, and has all the points."""
    integral = member.parent_component()
    if integral.ctype is not Integral:
        return False
    sets = [integral.get_continuousset(), *member.parent_block().component_objects(ContinuousSet)]
    return all("scheme" in points.get_discretization_info() for points in sets)


def _is_bare_complementarity(block: Any) -> bool:
    """Some transformations make a block of the two sides, `c` and `v`, and do not tie them."""
    if not isinstance(block.parent_component(), Complementarity):
        return False
    first, second = block.component("c"), block.component("v")
    is_tied = any(row.local_name.startswith("ccon") for row in block.component_objects())
    is_reduced = block.component("bv") is not None
    return first is not None and (second is not None or is_reduced) and not is_tied
