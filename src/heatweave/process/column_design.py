"""What a column is asked to do, checked and in plain numbers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.units_container import UnitsError
from pyomo.environ import units

from heatweave._runtime.errors import InputError, listed, quoted, suggestion
from heatweave.process.chemical import Chemical, boiling_point, log_vapour_pressure
from heatweave.process.ideal_liquid import IdealLiquidData
from heatweave.surrogate.checks import is_finite_number

PASCALS_PER_ATM = 101_325.0

Range = tuple[float, float]


@dataclass(frozen=True)
class ColumnDesign:
    """Pressures are in atm, `max_feed` in mol/s, and each product is listed lightest first."""

    place: str
    chemicals: Mapping[str, Chemical]
    distillate: list[str]
    bottoms: list[str]
    pressure_range: Range
    condenser_pressures: Range
    reboiler_pressures: Range
    reflux_factor: float
    max_feed: float

    @property
    def present(self) -> list[str]:
        return self.distillate + self.bottoms

    def boiling_range(self, names: list[str], pressures: Range) -> Range:
        """Holds the bubble and dew points of every mixture of `names`, in K."""
        points = [
            boiling_point(self.chemicals[j], p * PASCALS_PER_ATM, f"{self.place}: {quoted(j)}")
            for j in names
            for p in pressures
        ]
        return min(points), max(points)

    def volatility_range(self, name: str) -> Range:
        """The least and greatest volatility relative to the heavy key, for any feed."""
        own, key = self.chemicals[name], self.chemicals[self.bottoms[0]]
        grid = np.linspace(*self.boiling_range(self.present, self.pressure_range)).tolist()
        ratios = np.exp([log_vapour_pressure(own, t) - log_vapour_pressure(key, t) for t in grid])
        return float(ratios.min()), float(ratios.max())

    def record(self) -> dict[str, Any]:
        """All that decides temperatures and duties per mole, apart from the feed's composition."""
        return {
            "distillate": self.distillate,
            "bottoms": self.bottoms,
            "pressure_range": self.pressure_range,
            "condenser_pressures": self.condenser_pressures,
            "reboiler_pressures": self.reboiler_pressures,
            "reflux_factor": self.reflux_factor,
            "components": {j: asdict(self.chemicals[j]) for j in self.present},
        }


def read_design(place: str, config: Any) -> ColumnDesign:
    if not isinstance(config.property_package, IdealLiquidData):
        raise InputError(f"{place} needs property_package=, an IdealLiquid of the same model.")
    chemicals = config.property_package.chemicals
    pressures = _pressures(place, "pressure_range", config.pressure_range)
    top, bottom = (
        pressures if config[option] is None else _pressures(place, option, config[option])
        for option in ("condenser_pressures", "reboiler_pressures")
    )
    if not all(
        a <= b * (1 + 1e-9) for a, b in zip(top + pressures, pressures + bottom, strict=True)
    ):
        raise InputError(
            f"{place}: pressure must rise down the column. Keep condenser_pressures at or below "
            "pressure_range, and reboiler_pressures at or above it."
        )
    if not is_finite_number(config.reflux_factor) or config.reflux_factor < 1:
        raise InputError(
            f"{place} has reflux_factor={config.reflux_factor}. Give the reflux as a multiple of "
            "its minimum: a number of at least 1."
        )

    def product(option: str) -> list[str]:
        names = _names(place, option, config[option], chemicals)
        pascals = pressures[0] * PASCALS_PER_ATM
        return sorted(
            names, key=lambda j: boiling_point(chemicals[j], pascals, f"{place}: {quoted(j)}")
        )

    design = ColumnDesign(
        place=place,
        chemicals=chemicals,
        distillate=product("distillate"),
        bottoms=product("bottoms"),
        pressure_range=pressures,
        condenser_pressures=top,
        reboiler_pressures=bottom,
        reflux_factor=float(config.reflux_factor),
        max_feed=_positive(place, "max_feed", config.max_feed, units.mol / units.s),
    )
    _check_split(design)
    return design


def _check_split(design: ColumnDesign) -> None:
    if twice := sorted({j for j in design.present if design.present.count(j) > 1}):
        raise InputError(f"{design.place} lists {listed(twice)} twice. Give each to one product.")
    heavy_key, *heavier = design.bottoms
    wrong = [j for j in design.distillate if design.volatility_range(j)[0] <= 1.001]
    if wrong := wrong or [j for j in heavier if design.volatility_range(j)[1] > 1]:
        raise InputError(
            f"{design.place} cannot keep {quoted(wrong[0])} on its side of {quoted(heavy_key)} at "
            "every pressure. Put the lighter components in the distillate, and the heavier in "
            "the bottoms."
        )


def _names(place: str, option: str, given: Any, known: Mapping[str, Chemical]) -> list[str]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple | set) or not names:
        raise InputError(f"{place} needs {option}=, a list of the components in that product.")
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise InputError(
                f"{place}: {option} has {quoted(name)}, which is not in the property package. "
                f"{suggestion(name, known)}"
            )
    return list(names)


def _pressures(place: str, option: str, given: Any) -> Range:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{place} needs {option}=(low, high), such as (1 * atm, 3 * atm).")
    low, high = (_positive(place, option, end, units.atm) for end in given)
    if low >= high:
        raise InputError(
            f"{place}: {option} runs from {low:g} to {high:g} atm. Put the lower end first. To "
            "hold the pressure, give a range and fix `pressure` within it."
        )
    return low, high


def _positive(place: str, option: str, given: Any, unit: Any) -> float:
    try:
        value = pyo.value(units.convert(given, to_units=unit))
    except (AttributeError, TypeError, UnitsError, ValueError):
        value = None
    if not is_finite_number(value) or value <= 0:
        raise InputError(
            f"{place}: {option} has the value {given}. Give a quantity above zero, with Pyomo "
            f"units that convert to {unit}."
        )
    return float(value)
