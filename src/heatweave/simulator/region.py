"""A box round one run: the fit that holds in it, the runs that it lacks, and where runs fail."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from heatweave.simulator.runs import Runs
from heatweave.surrogate.polynomial import Polynomials, local_fit

_MOST_TERMS, _MOST_COEFFICIENTS = 130, 2_000  # a higher degree saves runs, but slows each solve
_NEAR = 3.0  # radii
_LEAST_SPREAD = 0.25  # radii by which near runs must reach out in every direction


class Wall(NamedTuple):
    """Keeps normal · step ≤ offset, with the step in radii."""

    normal: np.ndarray
    offset: float


@dataclass(frozen=True, eq=False)
class Region:
    """The places within `radius` of `centre` in each input. The centre is a good run."""

    runs: Runs
    centre: np.ndarray
    radius: float

    @property
    def outputs(self) -> np.ndarray:
        outputs = self.runs.at(self.centre)
        assert outputs is not None
        return outputs

    def fit(self) -> Polynomials:
        """The change of each output, against the step in radii."""
        changes = self.runs.table - self.outputs
        most = min(_MOST_TERMS, _MOST_COEFFICIENTS / len(self.outputs))
        degree = next((d for d in (4, 3) if math.comb(len(self.centre) + d, d) <= most), 2)
        return local_fit(self._steps(self.runs.good) * self.radius, changes, self.radius, degree)

    def predict(self, place: np.ndarray) -> np.ndarray:
        return self.outputs + self.fit().at(self._steps([place]))[0]

    def fill(self) -> None:
        """Run the simulator until near runs show the slope in every direction, if it will."""
        for attempt in (1.0, -0.8, 0.6):
            if places := [self._towards(d, attempt) for d in self._unexplored()]:
                self.runs.cover(places)

    def wall(self) -> Wall | None:
        """The plane that best parts near runs that failed from those that did not."""
        good, failed = (self._near(places) for places in (self.runs.good, self.runs.failed))
        if not len(failed):
            return None
        signs = np.r_[-np.ones(len(good)), np.ones(len(failed))]
        rows = signs[:, None] * np.c_[np.vstack([good, failed]), -np.ones(len(signs))]

        def loss(plane: np.ndarray) -> tuple[float, np.ndarray]:  # a support vector machine's
            short, normal = np.maximum(1 - rows @ plane, 0), np.r_[plane[:-1], 0]
            return 1e4 * short @ short + normal @ normal, 2 * normal - 2e4 * short @ rows

        plane = minimize(loss, np.zeros(rows.shape[1]), jac=True).x
        size = np.linalg.norm(plane[:-1])
        return Wall(plane[:-1] / size, max(plane[-1] / size, 0.0)) if size > 1e-6 else None

    def _steps(self, places: Collection[Any]) -> np.ndarray:
        return (np.array(list(places), ndmin=2) - self.centre) / self.radius

    def _near(self, places: Collection[Any]) -> np.ndarray:
        steps = self._steps(places) if places else np.empty((0, len(self.centre)))
        return steps[abs(steps).max(axis=1, initial=0) <= _NEAR]

    def _unexplored(self) -> list[np.ndarray]:
        if not len(self.centre):
            return []
        steps = self._near(self.runs.good)
        steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1)
        _, spreads, directions = np.linalg.svd(steps)
        return list(directions[np.count_nonzero(spreads >= _LEAST_SPREAD) :])

    def _towards(self, direction: np.ndarray, length: float) -> np.ndarray:
        """That way or the opposite, whichever the bounds leave more of."""
        step = self.radius * length * direction
        first, second = (np.clip(self.centre + way, 0, 1) for way in (step, -step))
        return (
            first if (first - self.centre) @ step >= (self.centre - second) @ step / 2 else second
        )
