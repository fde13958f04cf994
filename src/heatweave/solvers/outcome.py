"""How a branch-and-bound solve ended."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class SolverResult:
    """`status` is solved, stopped, infeasible, unbounded (or perhaps infeasible), or failed.

    With `has_point`, the variables hold the solver's best point. `bound` is valid for the rows
    that the solver was given.
    """

    status: str
    has_point: bool = False
    objective: float = math.inf
    bound: float = -math.inf
