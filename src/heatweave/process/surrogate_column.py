"""A sharp column by polynomials in its pressure."""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue

from heatweave._runtime.errors import InputError, figure, quoted
from heatweave.process.initialisation import assign
from heatweave.process.sharp_column import COMPOSITION_TOLERANCE, SharpColumnData
from heatweave.surrogate import Surrogate

_REFIT = "Make a new surrogate with ShortcutColumn.fit_surrogate(), or use ShortcutColumn itself."


@declare_process_block_class("SurrogateColumn")
class SurrogateColumnData(SharpColumnData):
    """Takes the options of `ShortcutColumn`, and the `surrogate` that such a column fitted.

    The fit holds for any flow but for one composition. Any other makes the model infeasible.
    """

    CONFIG = SharpColumnData.CONFIG()
    CONFIG.declare("surrogate", ConfigValue(description="From ShortcutColumn.fit_surrogate()"))

    def build(self) -> None:
        super().build()
        self._fitted_feed = self._check_surrogate()
        self.fit = self.config.surrogate.embed({"pressure": self.pressure})
        quantities = self._fitted_quantities()
        self.from_fit = pyo.Constraint(
            list(quantities), rule=lambda b, name: quantities[name] == b.fit.outputs[name]
        )
        for name, variable in quantities.items():
            variable.bounds = self.fit.outputs[name].bounds
        self._bound_duties()

        # Inequalities, since equations would repeat what a fixed feed already says.
        flow = self._state("inlet").flow_mol_comp
        self.fitted_composition = pyo.Constraint(
            self._design.present,
            [-1, 1],
            rule=lambda b, j, side: (
                side * (flow[j] - self._fitted_feed[j] * b.feed_flow)
                <= COMPOSITION_TOLERANCE * b.feed_flow
            ),
        )

    def _check_surrogate(self) -> dict[str, float]:
        """The composition that it was fitted for, once all else is seen to agree."""
        surrogate = self.config.surrogate
        notes = surrogate.samples.notes if isinstance(surrogate, Surrogate) else {}
        if not {"feed", "column"} <= notes.keys():
            raise InputError(f"{self.name} needs surrogate=, the fit of a column. {_REFIT}")
        for option, own in self._design.record().items():
            fitted = notes["column"].get(option)
            if not _agree(own, fitted):
                difference = (
                    "other constants for its components than its surrogate was fitted with"
                    if option == "components"
                    else f"{option}={own}, but its surrogate was fitted with {fitted}"
                )
                raise InputError(f"{self.name} has {difference}. {_REFIT}")
        return notes["feed"]

    def _check_feed(self, composition: dict[str, float]) -> None:
        super()._check_feed(composition)
        for name, fitted in self._fitted_feed.items():
            if abs(composition[name] - fitted) > COMPOSITION_TOLERANCE:
                raise InputError(
                    f"{self.name} is fed {quoted(name)} at a mole fraction of "
                    f"{figure(composition[name], 4)}, but its surrogate was fitted for "
                    f"{figure(fitted, 4)}. {_REFIT}"
                )

    def _settle_exchangers(self) -> None:
        self.fit.initialize()
        for name, variable in self._fitted_quantities().items():
            assign(variable, self.fit.outputs[name])


def _agree(own: Any, saved: Any) -> bool:
    """Equal but for rounding, and for what JSON does to a tuple."""
    if isinstance(own, Mapping):
        return isinstance(saved, Mapping) and all(_agree(own[k], saved.get(k)) for k in own)
    if isinstance(own, list | tuple):
        return isinstance(saved, list) and len(own) == len(saved) and all(map(_agree, own, saved))
    if isinstance(own, float) and isinstance(saved, int | float):
        return math.isclose(own, saved, rel_tol=1e-9)
    return own == saved
