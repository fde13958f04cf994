"""Adding variables and constraints to a block, and the reformulations that all formulations use."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types

from heatweave.model.zone import Bounded

# For each row, MindtPy's convexity check walks the whole list that each variable is in.
_VARIABLES_PER_LIST = 50

Case = Callable[..., Sequence[Any]]
"""Given one value for each quantity, the expressions that must be ≥ 0. They have no constant."""


def is_number(value: Any) -> bool:
    return type(value) in native_types


def equals(value: Any, number: float) -> bool:
    """Whether `value` is that very number, and no expression."""
    return is_number(value) and value == number


class Rows:
    """Constraints go in one ConstraintList for each `purpose`, so the model reads by name."""

    def __init__(self, block: Any) -> None:
        self.block = block
        self._counts: Counter[str] = Counter()

    def variable(self, low: float = 0.0, high: float = math.inf) -> Any:
        variable = self._new("continuous", pyo.Reals)
        variable.bounds = (low, high)
        variable.set_value(min(max(0.0, low), high), skip_validation=True)
        return variable

    def binary(self) -> Any:
        variable = self._new("binary", pyo.Binary)
        variable.set_value(0)
        return variable

    def _new(self, kind: str, domain: Any) -> Any:
        batch, place = divmod(self._counts[kind], _VARIABLES_PER_LIST)
        self._counts[kind] += 1
        if place == 0:
            self.block.add_component(f"{kind}{batch}", pyo.VarList(domain=domain))
        return self.block.component(f"{kind}{batch}").add()

    def add(self, purpose: str, relation: Any, tolerance: float | None = None) -> None:
        """A relation between numbers is dropped if it holds. With a `tolerance`, the caller
        vouches that it holds to within that."""
        if is_number(relation):
            if relation or tolerance is not None:
                return
            relation = self.variable(0, 1) >= 2
        if self.block.component(purpose) is None:
            self.block.add_component(purpose, pyo.ConstraintList())
        self.block.component(purpose).add(relation)

    def add_range(self, purpose: str, low: float, body: Any, high: float) -> None:
        """As one-sided rows: Pyomo's `scip_direct` misreads a ranged row that has a constant."""
        if low == high:
            self.add(purpose, body == low)
            return
        if math.isfinite(low):
            self.add(purpose, body >= low)
        if math.isfinite(high):
            self.add(purpose, body <= high)

    def add_unless(self, purpose: str, excess: Any, off: Any, most: float) -> None:
        """excess ≤ 0 while `off`, which is binary, is zero. `excess` never need exceed `most`."""
        if is_number(off):
            if not off:
                self.add(purpose, excess <= 0)
        elif math.isfinite(most):
            self.add(purpose, excess <= most * off)
        else:
            self.add(purpose, excess * (1 - off) <= 0)

    def product(self, amount: Bounded, switch: Any, *, exact: bool = False) -> Any:
        """amount × switch, linear if `amount` has bounds. Unless `exact`, it may be less."""
        if is_number(switch) or amount.is_fixed or not math.isfinite(amount.high):
            return amount.value * switch
        part = self.variable(0, amount.high)
        self.add("product", part <= amount.high * switch)
        self.add("product", part <= amount.value - amount.low * (1 - switch))
        if exact:
            self.add("product", part >= amount.value - amount.high * (1 - switch))
        return part

    def positive_parts(self, gap: Bounded, is_positive: Any) -> tuple[Bounded, Bounded]:
        """max(gap, 0) and max(−gap, 0), given a binary that says which of them may be nonzero.

        gap = u − v,  0 ≤ u ≤ high·y,  0 ≤ v ≤ −low·(1 − y)
        """
        most_above, most_below = max(gap.high, 0.0), max(-gap.low, 0.0)
        above = self.variable(0, most_above) if most_above else 0.0
        below = above - gap.value
        self.add("order", above <= most_above * is_positive)
        self.add("order", below >= 0)
        self.add("order", below <= most_below * (1 - is_positive))
        return Bounded(above, 0, most_above), Bounded(below, 0, most_below)

    def hull(
        self, purpose: str, quantities: Sequence[Bounded], cases: Mapping[Any, Case]
    ) -> dict[Any, tuple[Any, list[Any]]]:
        """Exactly one of the cases holds, in hull form (Balas).

        Gives each case's binary and its part of each quantity, which is zero unless it holds:

            x = Σ_d x_d,  low·z_d ≤ x_d ≤ high·z_d,  Σ_d z_d = 1,  case_d(x_d) ≥ 0
        """
        if len(cases) == 1:
            parts = {key: (1, [quantity.value for quantity in quantities]) for key in cases}
        else:
            switches = {key: self.binary() for key in cases}
            self.add("one_case", sum(switches.values()) == 1)
            split = [self.disaggregate(purpose, x, switches) for x in quantities]
            parts = {key: (switches[key], [x[key] for x in split]) for key in cases}
        for key, case in cases.items():
            for margin in case(*parts[key][1]):
                self.add(purpose, margin >= 0, tolerance=0)
        return parts

    def disaggregate(
        self, purpose: str, quantity: Bounded, switches: Mapping[Any, Any]
    ) -> dict[Any, Any]:
        """One part of `quantity` for each switch, of which exactly one is on."""
        if quantity.is_fixed or len(switches) == 1:
            return {key: quantity.value * switch for key, switch in switches.items()}
        # Measured from the lower bound, each part needs one row in place of two.
        width = quantity.high - quantity.low
        rises = {key: self.variable(0, width) for key in switches}
        self.add(purpose, sum(rises.values()) == quantity.value - quantity.low)
        for key, rise in rises.items():
            self.add(purpose, rise <= width * switches[key])
        return {key: quantity.low * switches[key] + rise for key, rise in rises.items()}
