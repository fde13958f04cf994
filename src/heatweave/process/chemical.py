"""A pure component's constants, and the correlations that they belong to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from scipy.optimize import brentq

from heatweave._runtime.errors import InputError, figure
from heatweave.surrogate.checks import is_finite_number

REFERENCE_TEMPERATURE = 298.15  # K, where the liquid's enthalpy is zero
_COLDEST = 0.25  # as a share of the critical temperature: below nearly every triple point


@dataclass(frozen=True, kw_only=True)
class Chemical:
    """Constants for the DIPPR equations, with T in K and Tr = T / critical_temperature.

        vapour_pressure        ln(P / Pa) = A + B/T + C ln T + D T^E          equation 101
        heat_of_vaporisation   J/mol      = A (1 − Tr)^(B + C Tr + D Tr²)     equation 106
        heat_capacity          J/(mol K)  = A + B T + C T² + D T³ + E T⁴      equation 100, liquid

    Trailing zeros may be left out.
    """

    critical_temperature: float
    vapour_pressure: Sequence[float]
    heat_of_vaporisation: Sequence[float]
    heat_capacity: Sequence[float]

    def __post_init__(self) -> None:
        if not is_finite_number(self.critical_temperature) or self.critical_temperature <= 0:
            raise InputError(
                f"A Chemical has critical_temperature={self.critical_temperature}. "
                "Give a number above zero, in K."
            )
        object.__setattr__(self, "critical_temperature", float(self.critical_temperature))
        sizes = {"vapour_pressure": (2, 5), "heat_of_vaporisation": (1, 4), "heat_capacity": (1, 5)}
        for name, (least, most) in sizes.items():
            given = getattr(self, name)
            constants = list(given) if hasattr(given, "__iter__") else []
            if not (least <= len(constants) <= most and all(map(is_finite_number, constants))):
                raise InputError(
                    f"A Chemical has {name}={given}. Give a list of {least} to {most} finite "
                    "numbers: the constants A, B, … in order."
                )
            padding = [0.0] * (most - len(constants))
            object.__setattr__(self, name, (*map(float, constants), *padding))


# The correlations take a bare temperature in K: a number, or a Pyomo expression.


def log_vapour_pressure(chemical: Chemical, t: Any) -> Any:
    a, b, c, d, e = chemical.vapour_pressure
    # D can be as small as 1e-18, which solvers would round to zero.
    critical = chemical.critical_temperature
    return a + b / t + c * pyo.log(t) + d * critical**e * (t / critical) ** e


def heat_of_vaporisation(chemical: Chemical, t: Any) -> Any:
    a, b, c, d = chemical.heat_of_vaporisation
    reduced = t / chemical.critical_temperature
    return a * (1 - reduced) ** (b + c * reduced + d * reduced**2 if c or d else b)


def liquid_enthalpy(chemical: Chemical, t: Any) -> Any:
    t0 = REFERENCE_TEMPERATURE
    return sum(
        constant * t0**power / power * ((t / t0) ** power - 1)
        for power, constant in enumerate(chemical.heat_capacity, start=1)
        if constant
    )


def liquid_range(chemical: Chemical) -> tuple[float, float]:
    return _COLDEST * chemical.critical_temperature, chemical.critical_temperature


def boiling_point(chemical: Chemical, pascals: float, place: str) -> float:
    def excess(t: float) -> float:
        return log_vapour_pressure(chemical, t) - math.log(pascals)

    coldest, critical = liquid_range(chemical)
    if not excess(coldest) < 0 < excess(critical):
        raise InputError(
            f"{place} does not boil at {figure(pascals)} Pa below its critical temperature. "
            "Lower the pressure, or check that its constants give ln(P / Pa)."
        )
    return brentq(excess, coldest, critical)


# Perry's Chemical Engineers' Handbook, 8th edition, tables 2-8, 2-150 and 2-153, as tabulated in
# the `chemicals` package (Caleb Bell and contributors, MIT licence). Heat capacities are per mol
# here, and per kmol there.
AROMATICS: Mapping[str, Chemical] = {
    "benzene": Chemical(
        critical_temperature=562.05,
        vapour_pressure=(83.107, -6486.2, -9.2194, 6.9844e-6, 2),
        heat_of_vaporisation=(45346, 0.39053),
        heat_capacity=(162.94, -0.34494, 8.5562e-4),
    ),
    "toluene": Chemical(
        critical_temperature=591.75,
        vapour_pressure=(76.945, -6729.8, -8.179, 5.3017e-6, 2),
        heat_of_vaporisation=(49507, 0.37742),
        heat_capacity=(140.14, -0.1523, 6.95e-4),
    ),
    "p_xylene": Chemical(
        critical_temperature=616.2,
        vapour_pressure=(88.72, -7741.2, -9.8693, 6.077e-6, 2),
        heat_of_vaporisation=(53819, 0.36695),
        heat_capacity=(-35.5, 1.2872, -2.599e-3, 2.426e-6),
    ),
    "alpha_methylstyrene": Chemical(
        critical_temperature=654.0,
        vapour_pressure=(56.485, -6954.2, -4.7889, 2.7753e-18, 6),
        heat_of_vaporisation=(58071, 0.37009),
        heat_capacity=(76.822, 0.4216),
    ),
}
