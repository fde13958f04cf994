"""The states and heats along an IDAES ControlVolume1D, in the direction of flow."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from numpy.polynomial import Polynomial

from heatweave._runtime.errors import InputError

# The points of a finite element at which each scheme balances the heat.
_BALANCED = {
    "BACKWARD Difference": slice(1, None),
    "FORWARD Difference": slice(None, -1),
    "LAGRANGE-RADAU": slice(1, None),
    "LAGRANGE-LEGENDRE": slice(1, -1),
}


@dataclass(frozen=True, eq=False)
class AxialProfile:
    """`heats` go into the fluid, one between each two `states`."""

    states: list[Any]
    heats: list[Any]


def has_length(volume: Any) -> bool:
    return all(hasattr(volume, name) for name in ("length_domain", "length", "properties"))


def read_profile(volume: Any, time: float, where: str) -> AxialProfile:
    """`volume.heat` is for each unit of length, and is integrated as its own balance does it.

    That is over the polynomial through the balanced points of an element, which for a finite
    difference is a constant. So the heats add up to the unit's duty exactly, however coarse it is.
    """
    domain = volume.length_domain
    scheme = domain.get_discretization_info().get("scheme")
    if scheme not in _BALANCED:
        fault = f"is discretised by the scheme {scheme}" if scheme else "is not discretised yet"
        raise InputError(
            f"{where} {fault}, so its heat cannot be read. Discretise its length by BACKWARD or "
            "FORWARD differences, or by collocation, before adding it."
        )
    places, heats = sorted(domain), []
    for start, end in pairwise(domain.get_finite_elements()):
        points = [x for x in places if start <= x <= end]
        integrals = _basis_integrals(points[_BALANCED[scheme]], start)
        for a, b in pairwise(points):
            weights = {x: float(up_to(b - start) - up_to(a - start)) for x, up_to in integrals}
            heats.append(volume.length * sum(w * volume.heat[time, x] for x, w in weights.items()))
    way = -1 if volume.flow_direction.name == "backward" else 1
    return AxialProfile([volume.properties[time, x] for x in places[::way]], heats[::way])


def _basis_integrals(nodes: list[float], origin: float) -> list[tuple[float, Polynomial]]:
    """Of each node's Lagrange polynomial, in the distance from `origin`."""
    integrals = []
    for node in nodes:
        basis = Polynomial([1.0])
        for other in (other for other in nodes if other != node):
            basis *= Polynomial([origin - other, 1.0]) / (node - other)
        integrals.append((node, basis.integ()))
    return integrals
