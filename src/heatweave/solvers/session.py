"""What a solver needs to know of the solve that calls it."""

from typing import Any, Protocol

from heatweave._runtime.clock import Clock


class SolverSession(Protocol):
    clock: Clock
    gap: float
    verbose: bool
    ipopt: str | None
    ipopt_options: dict[str, Any]
    activity: str
    last_failure: str

    def used(self, solver: str) -> None: ...

    def count_solve(self, converged: bool) -> None: ...
