"""The account of a solve: what each step took, and what it achieved."""

from dataclasses import dataclass


@dataclass
class Step:
    """`converged` and `failed` count the nonlinear solves. `objective` is the best after it."""

    name: str
    seconds: float = 0.0
    converged: int = 0
    failed: int = 0
    objective: float | None = None
