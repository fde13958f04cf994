"""Where to run a model: the corners of its ranges, and points that fill the space between."""

import itertools
from collections.abc import Mapping

import numpy as np

_HYPERCUBES_TRIED = 20
# Past this, comparing all pairs costs more than it gains: any hypercube is dense enough.
_MOST_POINTS_COMPARED = 300


def space_filling(
    ranges: Mapping[str, tuple[float, float]], count: int, seed: int
) -> list[dict[str, float]]:
    """Corners first, then the best spread of a few Latin hypercubes.

    An optimiser is drawn to the corners, where a fit is otherwise at its worst. They double with
    each input, so they get at most half of the points.
    """
    random = np.random.default_rng(seed)
    corners = _corners(len(ranges), count // 2, random)
    tries = _HYPERCUBES_TRIED if count <= _MOST_POINTS_COMPARED else 1
    designs = [
        np.vstack([corners, _latin_hypercube(len(ranges), count - len(corners), random)])
        for _ in range(tries)
    ]
    shares = max(designs, key=_smallest_distance) if tries > 1 else designs[0]
    low, high = np.array(list(ranges.values())).T
    points = low * (1 - shares) + high * shares  # this form hits both ends exactly
    return [dict(zip(ranges, row, strict=True)) for row in points.tolist()]


def _corners(inputs: int, most: int, random: np.random.Generator) -> np.ndarray:
    if 2**inputs <= most:
        return np.array(list(itertools.product((0.0, 1.0), repeat=inputs)))
    # Opposite corners go in together, so that each input reaches both its ends.
    chosen: dict[tuple[int, ...], None] = {}
    while len(chosen) < most:
        corner = random.integers(2, size=inputs)
        chosen.update(dict.fromkeys([tuple(corner), tuple(1 - corner)]))
    return np.array(list(chosen)[:most], dtype=float)


def _latin_hypercube(inputs: int, count: int, random: np.random.Generator) -> np.ndarray:
    slices = np.column_stack([random.permutation(count) for _ in range(inputs)])
    return (slices + random.uniform(0.1, 0.9, slices.shape)) / count


def _smallest_distance(points: np.ndarray) -> float:
    first, second = np.triu_indices(len(points), k=1)
    return float(np.linalg.norm(points[first] - points[second], axis=1).min())
