"""Pages that need nothing but themselves: no network, and no script to be read or printed."""

import base64
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from heatweave.report.chart import Scale, Series
from heatweave.report.display import plain, shortened
from heatweave.version import __version__

_TEMPLATES = Path(__file__).with_name("templates")
_MOST_POINTS = 4000
MOST_ROWS = 1000


def render(template: str, **values: Any) -> str:
    """All text is escaped. A page extends shell.html, and takes its parts from parts.html."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: plain(value) if type(value) is str else value,
    )
    style, script = (
        Markup((_TEMPLATES / name).read_text(encoding="utf-8")) for name in ("style.css", "page.js")
    )
    environment.globals.update(
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
        most_rows=MOST_ROWS,
        points=_points,
        path=_path,
    )
    environment.filters["share"] = lambda value, scale: f"{scale.share(value):.6f}"
    environment.filters["short"] = lambda name: shortened(name, 80)
    environment.filters["unbroken"] = _unbroken
    return environment


def _unbroken(text: str) -> Markup:
    """Keeps each figure on one line with its unit."""
    parts = enumerate(re.split(r"(-?\d[\d,.]* \S{1,12})", plain(text)))
    return Markup().join(Markup("<span>{}</span>").format(p) if i % 2 else p for i, p in parts)


def _points(series: Series) -> list[tuple[float, float]]:
    return [(x, y) for x, y in zip(series.x, series.y, strict=True) if np.isfinite(x + y)]


def _path(series: Series, across: Scale, up: Scale) -> str:
    """In a unit square, with the digits that page.js needs to read the figures back."""
    x, y = across.share(series.x), 1 - up.share(series.y)
    kept = _thinned(x)
    steps, pen = [], "M"
    for a, b in zip(x[kept].tolist(), y[kept].tolist(), strict=True):
        if is_known := a == a and b == b:
            steps.append(f"{pen}{a:.8f} {b:.8f}")
        pen = "L" if is_known else "M"
    return "".join(steps)


def _thinned(x: np.ndarray) -> np.ndarray:
    """The indices to draw. Each stretch keeps its ends and its extremes, and so its pinch."""
    indices = np.arange(len(x))
    if len(x) <= _MOST_POINTS:
        return indices
    parts = np.array_split(indices, _MOST_POINTS // 4)
    kept = [part[[0, int(x[part].argmin()), int(x[part].argmax()), -1]] for part in parts]
    return np.unique(np.concatenate(kept))
