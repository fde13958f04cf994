"""The streams of a one-dimensional unit, along its own profile."""

import warnings
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from heatweave._runtime.errors import InputError, figure, quoted
from heatweave.model.measures import Measures
from heatweave.model.statements import StatedStream
from heatweave.model.units.profile import AxialProfile
from heatweave.problem.values import TIE
from heatweave.targeting.sections import SectionName

_IDLE = 1e-7  # kW
_FLAT = 1e-3  # K: over this much, the ends of a section change places smoothly
_FLATTERY = 1e-3  # of the duty


class ProfileStreams:
    """`kind` is that of the unit as a whole."""

    def __init__(self, name: str, kind: str, profile: AxialProfile, measures: Measures) -> None:
        self._name, self._kind, self._where = name, kind, f"unit {quoted(name)}"
        self._temperatures = [
            measures.temperature.convert(state.temperature, self._where, "a temperature")
            for state in profile.states
        ]
        self._heats = [measures.duty.convert(q, self._where, "the heat") for q in profile.heats]

    def runs_one_way(self) -> bool:
        """Whether at present it is cooled all along and only gets colder, or the opposite."""
        rises, heats = np.diff(_present(self._temperatures)), _present(self._heats)
        return any(
            not ((sign * rises < -TIE).any() or (sign * heats < -_IDLE).any()) for sign in (1, -1)
        )

    def as_curve(self) -> StatedStream:
        """The solve keeps a curve from turning back."""
        points = zip(self._temperatures, accumulate(self._heats, initial=0.0), strict=True)
        return StatedStream(self._name, self._kind, curve=list(points), signed_duty=True)

    def as_sections(self, is_kind_given: bool) -> list[StatedStream]:
        """A stream between each two points, so that a hot spot may form, move or go.

        A cooled section gives its heat from its warmer end to its colder, whichever comes first.
        """
        if self._kind == "either":
            raise InputError(
                f'{self._where} is read section by section, which kind="either" does not allow. '
                "Leave kind out, and each section is hot or cold as it was initialised."
            )
        sections = []
        for number, ((a, b), heat, now) in enumerate(
            zip(pairwise(self._temperatures), self._heats, _present(self._heats), strict=True), 1
        ):
            kind = self._kind
            if not is_kind_given and abs(now) > _IDLE:
                kind = "cold" if now > 0 else "hot"
            middle, half = (a + b) / 2, _distance(a, b) / (2 if kind == "cold" else -2)
            name = SectionName.of(self._name, number)
            sections.append(
                StatedStream(name, kind, middle - half, middle + half, duty=heat, signed_duty=True)
            )
        return sections

    def warn_if_flattered(self, curve: str) -> None:
        """If "linear" or "mixed" has, at present, more heat to give at some level than there is."""
        t, heats = _present(self._temperatures), _present(self._heats)
        levels = np.concatenate([t - TIE, t + TIE])
        assumed = t[[0 if curve == "linear" else -1, -1]]
        excess = _taken_above(levels, t, heats) - _taken_above(levels, assumed, heats.sum())
        if excess.max() > _FLATTERY * np.abs(heats).sum() > 0:
            warnings.warn(
                f'{self._where}: as initialised, curve="{curve}" overstates the heat that can be '
                f"recovered by up to {figure(excess.max(), 4)} kW. Leave curve out, to follow the "
                "unit's own profile.",
                stacklevel=4,
            )


def _present(expressions: list[Any]) -> np.ndarray:
    return np.array([pyo.value(x, exception=False) for x in expressions], float)


def _distance(a: Any, b: Any) -> Any:
    """|a − b| with no kink, since an isothermal reactor would sit right on it.

    It is exact at zero. From 0.05 K on it is off by less than a tie, so neighbours still meet.
    """
    squared = (a - b) ** 2
    fading = _FLAT**2 / (squared + _FLAT**2)
    return pyo.sqrt(squared + _FLAT**2 * fading) - _FLAT * fading


def _taken_above(levels: np.ndarray, t: np.ndarray, heats: Any) -> np.ndarray:
    """The heat into the fluid above each level, where it is even between each two of `t`."""
    top, span = np.maximum(t[:-1], t[1:]), np.maximum(np.abs(np.diff(t)), TIE / 2)
    return (((top - levels[:, None]) / span).clip(0, 1) * heats).sum(axis=1)
