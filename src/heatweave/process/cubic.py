"""The Peng-Robinson (1976) equation of state, for numbers and Pyomo expressions alike.

So that every term is of order one, t is in hundreds of K and p in MPa, with R = 1. With r = √t,

    √a_j = α_j − β_j r        a = ΣΣ x_i x_j (1 − k_ij) √a_i √a_j = a0 − 2 a1 r + a2 r²

A phase's unknown is its packing η = b / v, and not Z. Wherever the cubic has three roots, the
liquid's lies above the critical packing and the vapour's below it, so bounds pick the root.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo

from heatweave.process.fluid import Fluid

KELVIN, PASCAL = 100.0, 1e6  # in one unit of t and of p
GAS_CONSTANT = 8.314462618  # J/(mol K)
CRITICAL_PACKING = 0.2530766
_OMEGA_A, _OMEGA_B = 0.4572355289213822, 0.07779607390388846
_ROOT_2 = math.sqrt(2)
# Enthalpy and entropy are zero for each ideal gas at 298.15 K and 1 atm.
_REFERENCE_T, _REFERENCE_P = 298.15 / KELVIN, 101_325 / PASCAL


class Mixing(NamedTuple):
    """What the mixing rules make of a composition. None of it depends on t or p.

    A component's `alpha` is Σ x_j (1 − k_ij) α_j over all j, and its `beta` likewise.
    """

    alpha: Sequence[Any]
    beta: Sequence[Any]
    b: Any
    a0: Any
    a1: Any
    a2: Any


class Cubic:
    """The equation's constants for some fluids. Sequences follow the order of `names`."""

    def __init__(self, fluids: Mapping[str, Fluid], kij: Mapping[frozenset[str], float]) -> None:
        self.names, self.fluids = list(fluids), list(fluids.values())
        self.b: list[float] = []
        self.alpha: list[float] = []
        self.beta: list[float] = []
        for fluid in self.fluids:
            t, p = fluid.critical_temperature / KELVIN, fluid.critical_pressure / PASCAL
            omega, root_a = fluid.acentric_factor, t * math.sqrt(_OMEGA_A / p)
            kappa = 0.37464 + 1.54226 * omega - 0.26992 * omega**2
            self.b.append(_OMEGA_B * t / p)
            self.alpha.append(root_a * (1 + kappa))
            self.beta.append(root_a * kappa / math.sqrt(t))
        affinity = [[1 - kij.get(frozenset((i, j)), 0.0) for j in fluids] for i in fluids]
        self._towards = [
            [[k * value for k, value in zip(row, values, strict=True)] for row in affinity]
            for values in (self.alpha, self.beta)
        ]

    def mixing(self, x: Sequence[Any], keep: Callable[[Any], Any] = lambda term: term) -> Mixing:
        """`keep` may give each term a variable, which keeps a model's equations short."""
        alpha, beta = ([keep(dot(row, x)) for row in rows] for rows in self._towards)

        def pairs(own: list[float], others: list[Any]) -> Any:
            return keep(sum(c * share * o for c, share, o in zip(own, x, others, strict=True)))

        sums = pairs(self.alpha, alpha), pairs(self.alpha, beta), pairs(self.beta, beta)
        return Mixing(alpha, beta, keep(dot(self.b, x)), *sums)

    def ideal_heat_capacity(self, x: Sequence[Any]) -> list[Any]:
        """The constants of Cp / R as a polynomial in t."""
        order = max(len(fluid.heat_capacity) for fluid in self.fluids)
        padded = [(*fluid.heat_capacity, *[0.0] * order) for fluid in self.fluids]
        return [dot([cp[n] * KELVIN**n / GAS_CONSTANT for cp in padded], x) for n in range(order)]


class Phase:
    """A composition `x` at t, p and `packing`. `share` may name a term that is used often."""

    def __init__(
        self,
        cubic: Cubic,
        x: Sequence[Any],
        mixing: Mixing,
        t: Any,
        p: Any,
        packing: Any,
        share: Callable[[Any], Any] = lambda term: term,
    ) -> None:
        self.cubic, self.x, self.mixing, self.t, self.p = cubic, x, mixing, t, p
        self.packing, self._share = packing, share
        self._r = share(pyo.sqrt(t))
        self.attraction = share(attraction(mixing, t))
        self.z = share(mixing.b * p / (t * packing))
        self._log_free = share(pyo.log(self.z * (1 - packing)))  # ln(Z − B)
        spread = (1 + (1 + _ROOT_2) * packing) / (1 + (1 - _ROOT_2) * packing)
        self._log_spread = share(pyo.log(spread) / (2 * _ROOT_2))

    def residual(self) -> Any:
        """Z = 1 / (1 − η) − θ η / (1 + 2η − η²), with θ = a / (b t)"""
        eta = self.packing
        return self.z - 1 / (1 - eta) + self.attraction * eta / (1 + 2 * eta - eta**2)

    def stiffness(self) -> Any:
        """Has the sign of dp/dη, so it is negative on the cubic's middle root."""
        eta = self.packing
        ratio = (1 - eta) / (1 + 2 * eta - eta**2)
        return 1 - 2 * self.attraction * eta * (1 + eta) * ratio**2

    def log_fugacity_coefficients(self) -> list[Any]:
        cubic, b, r = self.cubic, self.mixing.b, self._r
        by_size = self._share((self.z - 1 + self.attraction * self._log_spread) / b)
        by_pull = self._share(2 * self._log_spread / (b * self.t))
        return [
            cubic.b[j] * by_size
            - self._log_free
            - by_pull
            * (cubic.alpha[j] - cubic.beta[j] * r)
            * (self.mixing.alpha[j] - r * self.mixing.beta[j])
            for j in range(len(self.x))
        ]

    def enthalpy(self) -> Any:
        """H / R, in units of t."""
        cp, t, (*_, b, a0, a1, _) = self.cubic.ideal_heat_capacity(self.x), self.t, self.mixing
        ideal = sum(c * (t**n - _REFERENCE_T**n) / n for n, c in enumerate(cp, start=1))
        return ideal + t * (self.z - 1) + (a1 * self._r - a0) / b * self._log_spread

    def entropy(self) -> Any:
        """S / R."""
        cp, t, (*_, b, _, a1, a2) = self.cubic.ideal_heat_capacity(self.x), self.t, self.mixing
        ideal = cp[0] * pyo.log(t / _REFERENCE_T) - pyo.log(self.p / _REFERENCE_P)
        ideal += sum(c * (t**n - _REFERENCE_T**n) / n for n, c in enumerate(cp[1:], start=1))
        of_mixing = -sum(x * pyo.log(x**2 + 1e-20) / 2 for x in self.x)  # defined at x = 0 too
        return ideal + of_mixing + self._log_free + (a2 - a1 / self._r) / b * self._log_spread


def attraction(mixing: Mixing, t: Any) -> Any:
    """θ = a / (b t), which is A / B."""
    return (mixing.a0 / t - 2 * mixing.a1 / pyo.sqrt(t) + mixing.a2) / mixing.b


def dot(constants: Sequence[float], values: Sequence[Any]) -> Any:
    return sum(constant * value for constant, value in zip(constants, values, strict=True))
