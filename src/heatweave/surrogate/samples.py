"""The record of a model's runs."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Failure(NamedTuple):
    """A run that gave no usable answer."""

    point: dict[str, float]
    reason: str


@dataclass(frozen=True, kw_only=True)
class Samples:
    """`inputs` and `outputs` hold one column for each name, over the runs that succeeded.

    `origin` says how the runs were made. `notes` is the user's own, and is saved with a fit.
    """

    inputs: dict[str, tuple[float, ...]]
    outputs: dict[str, tuple[float, ...]]
    failures: tuple[Failure, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    origin: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))

    def __repr__(self) -> str:
        return (
            f"<Samples of {list(self.outputs)} against {list(self.inputs)}: "
            f"{len(self)} good, {len(self.failures)} failed>"
        )
