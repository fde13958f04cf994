"""Bounds on a polynomial over [−1, 1]ⁿ that are both certain and tight.

A polynomial lies between the least and greatest of its Bernstein coefficients, and equals them at
the corners of the box. Halving the box brings the two together.
"""

import heapq
from math import comb

import numpy as np

_TIGHTNESS = 1e-4  # as a share of the spread of the coefficients
_MOST_HALVINGS = 2_000
_MOST_COEFFICIENTS = 4_000_000  # over all boxes, which caps both time and memory


def enclose(powers: np.ndarray, coefficients: np.ndarray) -> tuple[float, float]:
    """(low, high). Running out of halvings leaves them looser, never wrong."""
    degree, inputs = int(powers.max()), powers.shape[1]
    low, high = _term_by_term(powers, coefficients)
    if (degree + 1) ** inputs > _MOST_COEFFICIENTS:
        return low, high
    net = np.zeros((degree + 1,) * inputs)
    net[tuple(powers.T)] = coefficients
    for axis in range(inputs):
        net = _along(axis, _bernstein_of_powers(degree), net)
    return max(low, _lower_bound(net)), min(high, -_lower_bound(-net))


def _term_by_term(powers: np.ndarray, coefficients: np.ndarray) -> tuple[float, float]:
    least = np.where((powers % 2).any(axis=1), -1.0, np.where(powers.any(axis=1), 0.0, 1.0))
    ends = np.array([least * coefficients, coefficients])
    return float(ends.min(axis=0).sum()), float(ends.max(axis=0).sum())


def _bernstein_of_powers(degree: int) -> np.ndarray:
    """Entry [i, p] is the i-th Bernstein coefficient of x ** p on [−1, 1]."""
    orders = range(degree + 1)
    return np.array(
        [
            [
                sum((-1) ** k * comb(degree - i, k) * comb(i, p - k) for k in range(p + 1))
                / comb(degree, p)
                for p in orders
            ]
            for i in orders
        ]
    )


def _along(axis: int, matrix: np.ndarray, net: np.ndarray) -> np.ndarray:
    return np.moveaxis(np.tensordot(matrix, net, axes=(1, axis)), 0, axis)


def _lower_bound(net: np.ndarray) -> float:
    degree = net.shape[0] - 1
    orders = range(degree + 1)
    lower_half = np.array([[comb(i, j) / 2**i for j in orders] for i in orders])  # de Casteljau
    corners = (slice(None, None, degree),) * net.ndim
    tolerance = _TIGHTNESS * np.ptp(net)
    boxes = [(float(net.min()), 0, net)]
    for halving in range(1, min(_MOST_HALVINGS, _MOST_COEFFICIENTS // net.size)):
        bound, _, box = boxes[0]
        if box[corners].min() - bound <= tolerance or degree == 1:
            break
        heapq.heappop(boxes)
        axis = int(np.argmax([abs(np.diff(box, 2, axis=k)).max() for k in range(net.ndim)]))
        for side, matrix in enumerate((lower_half, lower_half[::-1, ::-1])):
            half = _along(axis, matrix, box)
            heapq.heappush(boxes, (float(half.min()), 2 * halving + side, half))
    return boxes[0][0]
