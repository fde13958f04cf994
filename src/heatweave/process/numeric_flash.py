"""Peng-Robinson equilibria in plain numbers, to start the equations from the right root."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from heatweave.process.cubic import CRITICAL_PACKING, KELVIN, PASCAL, Cubic, Phase, attraction

_MOST_STEPS = 400
_TOLERANCE = 1e-11
_PRESSURE_STEPS = 8
T_RANGE = (0.02, 20)  # the t within which an equilibrium is sought


class NoEquilibrium(ArithmeticError):
    """There are no two distinct phases, as at pressures beyond the two-phase region."""


class Split(NamedTuple):
    """Two phases in equilibrium at t. `vapour` is the share of the moles that is vapour."""

    t: float
    vapour: float
    log_k: np.ndarray

    def compositions(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        k = np.exp(self.log_k)
        x = z / (1 + self.vapour * (k - 1))
        return x / x.sum(), k * x / (k @ x)


def phase_at(cubic: Cubic, x: np.ndarray, t: float, p: float, is_liquid: bool) -> Phase:
    """On the densest root for a liquid, and on the thinnest for a vapour."""
    fractions = x.tolist()
    mixing = cubic.mixing(fractions)
    theta, b = attraction(mixing, t), mixing.b * p / t
    roots = np.roots([b + 1 - theta, theta - 3 * b - 2, b - 1, b])
    real = [r.real for r in roots.tolist() if abs(r.imag) < 1e-9 and 0 < r.real < 1]
    return Phase(cubic, fractions, mixing, t, p, max(real) if is_liquid else min(real))


def at_vapour_share(cubic: Cubic, z: np.ndarray, vapour: float, p: float) -> Split:
    """A share of 0 gives the bubble point, and 1 the dew point."""
    try:
        return _converged(cubic, z, _wilson_split(cubic, z, vapour, p), p)
    except NoEquilibrium:  # Wilson's guess is good at a low pressure, so climb from there
        split = _wilson_split(cubic, z, vapour, p / 4)
        for pressure in np.linspace(p / 4, p, _PRESSURE_STEPS).tolist():
            split = _converged(cubic, z, split, pressure)
        return split


def nearest_split(cubic: Cubic, z: np.ndarray, t: float, p: float) -> Split:
    """The equilibrium at t, or for a single phase the one at its dew or bubble point."""
    ends = []
    for vapour, sign in ((1.0, 1), (0.0, -1)):
        try:
            ends.append(at_vapour_share(cubic, z, vapour, p))
        except NoEquilibrium:  # a liquid with much hydrogen, say, has no bubble point
            continue
        if sign * (t - ends[-1].t) >= 0:
            return ends[-1]
    log_k = _wilson(cubic, t, p)
    for _ in range(_MOST_STEPS):
        split = Split(t, _rachford_rice(z, np.exp(log_k)), log_k)
        log_k = _log_k(cubic, z, split, p)
        if np.abs(log_k - split.log_k).max() < _TOLERANCE:
            break
    if not 0 < split.vapour < 1:
        raise NoEquilibrium
    return _distinct(cubic, z, split, p)


def _wilson(cubic: Cubic, t: float, p: float) -> np.ndarray:
    return np.array(
        [
            np.log(f.critical_pressure / PASCAL / p)
            + 5.373 * (1 + f.acentric_factor) * (1 - f.critical_temperature / KELVIN / t)
            for f in cubic.fluids
        ]
    )


def _imbalance(z: np.ndarray, vapour: float, log_k: np.ndarray) -> float:
    """ln(Σy / Σx), which rises with the temperature."""
    k = np.exp(np.clip(log_k, -200, 200))
    x = z / (1 - vapour + vapour * k)
    return float(np.log(k @ x / x.sum()))


def _shift(cubic: Cubic, z: np.ndarray, split: Split, p: float) -> Split:
    """Move t until the fractions sum to one, with each K following Wilson's slope."""
    offset = split.log_k - _wilson(cubic, split.t, p)
    try:
        t = brentq(
            lambda t: _imbalance(z, split.vapour, offset + _wilson(cubic, t, p)),
            split.t / 20,
            split.t * 20,
            xtol=1e-14,
        )
    except ValueError:
        raise NoEquilibrium from None
    return Split(t, split.vapour, offset + _wilson(cubic, t, p))


def _wilson_split(cubic: Cubic, z: np.ndarray, vapour: float, p: float) -> Split:
    return _shift(cubic, z, Split(3.0, vapour, _wilson(cubic, 3.0, p)), p)


def _converged(cubic: Cubic, z: np.ndarray, split: Split, p: float) -> Split:
    for _ in range(_MOST_STEPS):
        before, split = split, _shift(cubic, z, split._replace(log_k=_log_k(cubic, z, split, p)), p)
        if abs(split.t - before.t) + np.abs(split.log_k - before.log_k).max() < _TOLERANCE:
            return _distinct(cubic, z, split, p)
    raise NoEquilibrium


def _phases(cubic: Cubic, z: np.ndarray, split: Split, p: float) -> tuple[Phase, Phase]:
    with np.errstate(all="ignore"):
        x, y = split.compositions(z)
    if not (np.isfinite([x, y]).all() and T_RANGE[0] < split.t < T_RANGE[1]):
        raise NoEquilibrium
    return phase_at(cubic, x, split.t, p, True), phase_at(cubic, y, split.t, p, False)


def _log_k(cubic: Cubic, z: np.ndarray, split: Split, p: float) -> np.ndarray:
    liquid, vapour = _phases(cubic, z, split, p)
    return np.subtract(liquid.log_fugacity_coefficients(), vapour.log_fugacity_coefficients())


def _distinct(cubic: Cubic, z: np.ndarray, split: Split, p: float) -> Split:
    liquid, vapour = _phases(cubic, z, split, p)
    if not vapour.packing < CRITICAL_PACKING < liquid.packing:
        raise NoEquilibrium
    return split


def _rachford_rice(z: np.ndarray, k: np.ndarray) -> float:
    def excess(vapour: float) -> float:
        return float(z @ ((k - 1) / (1 - vapour + vapour * k)))

    if excess(0) <= 0 or excess(1) >= 0:
        return float(excess(0) > 0)
    return brentq(excess, 0, 1, xtol=1e-15)
