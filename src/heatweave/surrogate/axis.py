"""One input of a surrogate: its range, and its map onto [−1, 1]."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatweave._runtime.errors import InputError, figure, quoted

# A solver's answer oversteps a bound by about this share of its size.
_OVERSTEP = 1e-7


@dataclass(frozen=True)
class InputRange:
    name: str
    low: float
    high: float
    log: bool
    unit: str | None

    def scaled(self, value: Any, logarithm: Callable[[Any], Any] = np.log) -> Any:
        """Works on numbers and arrays, and on Pyomo expressions if given Pyomo's `log`."""
        if self.log:
            return 2 / float(np.log(self.high / self.low)) * logarithm(value / self.low) - 1
        return 2 / (self.high - self.low) * (value - self.low) - 1

    def misses(self, lowest: float, highest: float) -> bool:
        """Whether no value from `lowest` to `highest` is in range."""
        span = self.high - self.low
        below, above = (
            min(_OVERSTEP * max(abs(end), 0 if self.log else span), 1e-4 * span)
            for end in (self.low, self.high)
        )
        return not (highest >= self.low - below and lowest <= self.high + above)

    def refusal(self, found: str) -> InputError:
        unit = f" {self.unit}" if self.unit else ""
        return InputError(
            f"Input {quoted(self.name)} is {found}{unit}, outside the range that the surrogate "
            f"was fitted on, {figure(self.low)} to {figure(self.high)}{unit}. Stay inside it, "
            "or sample a wider range and fit again."
        )

    def check(self, value: float) -> None:
        if self.misses(value, value):
            raise self.refusal(figure(value, 9))
