"""The figures that the user asked to have reported."""

import math
from typing import Any

from heatweave._runtime.errors import InputError, quoted
from heatweave.model.flat_model import FlatModel
from heatweave.model.gdp.logic import ALWAYS, Condition
from heatweave.model.gdp.unused import effective_variables
from heatweave.model.heat_integration import HeatIntegration, statements_of
from heatweave.solvers.expressions.row_checks import evaluated


class Decisions:
    """A decision is left out where its `when` is off, or where only the alternatives that were
    ruled out could give it a meaning."""

    def __init__(self, flat: FlatModel, blocks: list[HeatIntegration]) -> None:
        self._flat = flat
        self._copies: dict[str, tuple[Any, Condition, list[Any]]] = {}
        self.units: dict[str, str] = {}
        for block in blocks:
            for name, decision in statements_of(block).decisions.items():
                if name in self.units:
                    raise InputError(f"Two blocks have the decision {quoted(name)}. Rename one.")
                self.units[name], place = decision.unit, f"decision {quoted(name)}"
                when = flat.rules.condition(decision.when, f"{place}: when")
                if not when.is_off:
                    copy = flat.copy(decision.expression, place)
                    self._copies[name] = copy, when, effective_variables(copy)

    def add(self, name: str, copy: Any, unit: str) -> None:
        self.units[name], self._copies[name] = unit, (copy, ALWAYS, [])

    def values(self, unused: set[int]) -> dict[str, float | None]:
        """At the present point. `unused` holds ids of the user's variables."""
        idle = {id(self._flat.variables[key].copy) for key in unused}
        found = {
            name: evaluated(copy)
            for name, (copy, when, variables) in self._copies.items()
            if when.holds() and idle.isdisjoint(map(id, variables))
        }
        return {name: value if math.isfinite(value) else None for name, value in found.items()}
