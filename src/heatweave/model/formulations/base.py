"""What the solving routes ask of a formulation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from heatweave._runtime.errors import InputError, quoted
from heatweave.model.zone import Zone

HEAT_ROWS = "cascade"
"""The name of the rows that involve utilities. The others can hold at any process point."""

Checkpoint = Callable[[], None]
"""Called often while building. It raises when time is up."""


class Built:
    """The rows of one zone on one block. A formulation may hold some back until they are needed."""

    def complete(self, *, lean: bool = False) -> bool:
        """Add all that was held back, and say if anything was.

        `lean` adds just what a small nonconvex model should start with.
        """
        return False

    def guess_order(self) -> bool:
        """Set the binaries to the order of the inlets' present values, and say if that was done."""
        return False

    def pass_ties(self) -> bool:
        """Swap the inlets that are tied and can pass with no jump in heat. Says if any were."""
        return False

    def add_cuts(self, levels: np.ndarray, lack: np.ndarray, tolerance: float) -> bool:
        """Add rows without binaries that the variables' present values violate.

        Heat is short by `lack` at the shifted, descending `levels`.
        """
        return False

    def add_pinch_rows(self, levels: np.ndarray, lack: np.ndarray, tolerance: float) -> bool:
        """Add the exact rows where heat is most short."""
        return False


class Formulation(ABC):
    name: ClassVar[str]
    most_segments: ClassVar[int]

    @abstractmethod
    def build(self, block: Any, zone: Zone, checkpoint: Checkpoint = lambda: None) -> Built:
        """Tie the zone's utility duties to its streams, with rows on `block`."""

    def check_size(self, segments: int) -> None:
        if segments > self.most_segments:
            advice = (
                "Fix all temperatures and flows in a table, which the cascade solves at any size, "
                "or split the plant into zones."
                if self.name == "compact"
                else 'Use the formulation "compact".'
            )
            raise InputError(
                f"There are {segments:,} streams or pieces of curve, and the formulation "
                f"{quoted(self.name)} takes at most {self.most_segments:,}. {advice}"
            )
