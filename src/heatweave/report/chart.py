"""A chart stated once, to be drawn by matplotlib or on a page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

# Okabe and Ito's colours, which the colour-blind can tell apart.
HOT, COLD = "#d55e00", "#0072b2"
HOT_UTILITY, COLD_UTILITY = "#e69f00", "#56b4e9"
GREEN, PURPLE = "#009e73", "#cc79a7"
INK, GREY, FAINT = "#1b2733", "#5c6975", "#e3e8ec"


@dataclass(frozen=True)
class Series:
    """NaN breaks a line. Series with one `label` share an entry in the legend, if it has any text.

    On a page, pointing at a series shows its `name`, and those of its `members` (name, lowest y,
    highest y) that are present there. A guide is not pointed at.
    """

    label: str
    x: Any
    y: Any
    colour: str = INK
    style: Literal["line", "heavy", "guide", "dots", "crosses"] = "line"
    name: str = ""
    members: Sequence[tuple[str, float, float]] = ()


@dataclass(frozen=True)
class Note:
    """Text beside a point. It runs to the right of the point, unless `leftward`."""

    text: str
    x: float
    y: float
    below: bool = False
    leftward: bool = False


@dataclass(frozen=True)
class Axis:
    title: str
    unit: str = ""

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


@dataclass(frozen=True)
class Scale:
    """The stretch of an axis that is shown."""

    low: float
    high: float

    @classmethod
    def around(cls, values: Any, margin: float) -> "Scale":
        known = np.asarray(values, float)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
        size = max(abs(low), abs(high))
        room = margin * (high - low) if high - low > 1e-9 * size else 0.1 * size or 1.0
        return cls(low - room, high + room)

    def share(self, value: Any) -> Any:
        return (value - self.low) / (self.high - self.low)

    def ticks(self, most: int = 7) -> dict[float, str]:
        """Round numbers, and their labels. `ticks` in page.js does the same after a zoom."""
        rough = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(m * power for m in (1, 2, 5, 10) if m * power >= rough)
        values = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        size, suffix = (1e6, " M") if step >= 1e6 else (1.0, "")
        decimals = max(-math.floor(math.log10(step / size) + 1e-9), 0)
        return {v: f"{v / size:z,.{decimals}f}{suffix if v else ''}" for v in values.tolist()}


@dataclass(frozen=True)
class Chart:
    """`focus` is the point on which a page zooms in, until the reader picks another."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    notes: Sequence[Note] = ()
    caption: str = ""
    focus: tuple[float, float] | None = None

    def scales(self) -> tuple[Scale, Scale]:
        """With room above and below for a line of notes."""
        x = np.concatenate([[], *(series.x for series in self.series)])
        y = np.concatenate([[], *(series.y for series in self.series)])
        return Scale.around(x, 0.03), Scale.around(y, 0.11 if self.notes else 0.05)

    def legend(self) -> list[Series]:
        return list({series.label: series for series in self.series if series.label}.values())
