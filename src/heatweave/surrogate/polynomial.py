"""Least-squares polynomials on [−1, 1]ⁿ, where plain powers are well conditioned."""

import itertools
from dataclasses import dataclass

import numpy as np

from heatweave._runtime.errors import InputError


@dataclass(frozen=True, eq=False)
class Polynomials:
    """output[k] = Σ_t coefficients[t, k] · Π_i x[i] ** powers[t, i]"""

    powers: np.ndarray
    coefficients: np.ndarray

    def at(self, points: np.ndarray) -> np.ndarray:
        return _terms(points, self.powers) @ self.coefficients


def least_squares(
    points: np.ndarray, values: np.ndarray, degree: int
) -> tuple[Polynomials, np.ndarray]:
    """The fit, and at each point the error of a fit made without that point.

    That error is residual / (1 − leverage), so it takes no further fits, and no runs are set aside.
    """
    powers = _powers(points.shape[1], degree)
    terms = _terms(points, powers)
    left, singular, right = np.linalg.svd(terms, full_matrices=False)
    leverage = (left**2).sum(axis=1, keepdims=True)
    if singular[-1] < 1e-9 * singular[0] or leverage.max() > 1 - 1e-10:
        raise InputError(
            f"The {len(points)} good points are too few or too alike to fit and check a "
            f"polynomial of degree {degree}. Sample more points, or lower the degree."
        )
    coefficients = right.T @ (left.T @ values / singular[:, None])
    return Polynomials(powers, coefficients), (values - terms @ coefficients) / (1 - leverage)


def local_fit(steps: np.ndarray, changes: np.ndarray, radius: float, degree: int) -> Polynomials:
    """A fit in steps / radius that is exact at the origin, and best within `radius` of it.

    `steps` are shares of the inputs' ranges. A polynomial misses by about the next power of the
    distance, so a point counts that much less. Terms that the points do not settle stay near zero,
    and so any number of points will do.
    """
    powers, scaled = _powers(steps.shape[1], degree)[1:], steps / radius
    orders = powers.sum(axis=1)
    weights = np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 0.5) ** -(degree + 1)
    damping = np.where(orders > 1, 0.3, 1e-3) * radius ** (degree + 1 - orders)
    terms = np.vstack([weights * _terms(scaled, powers), np.diag(damping)])
    values = np.vstack([weights * changes, np.zeros((len(powers), changes.shape[1]))])
    return Polynomials(powers, np.linalg.lstsq(terms, values, rcond=1e-9)[0])


def _powers(inputs: int, degree: int) -> np.ndarray:
    return np.array(
        [
            np.bincount(np.array(factors, dtype=int), minlength=inputs)
            for order in range(degree + 1)
            for factors in itertools.combinations_with_replacement(range(inputs), order)
        ]
    )


def _terms(points: np.ndarray, powers: np.ndarray) -> np.ndarray:
    terms = np.ones((len(points), len(powers)))
    for column, exponents in zip(points.T, powers.T, strict=True):
        terms *= column[:, None] ** exponents
    return terms
