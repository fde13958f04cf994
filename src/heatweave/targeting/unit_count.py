"""The fewest units for maximum recovery.

No heat may cross a pinch, of the process or of a utility. So each region between pinches is a
network of its own, and needs one unit fewer than it has streams and utilities.
"""

from itertools import groupby

import numpy as np

from heatweave.targeting.cascade import Cascade


def fewest_units(cascade: Cascade, duties: np.ndarray, precision: float) -> int:
    """`precision` is the share of a heat that counts as none.

    A region is a run of *slots*: slot p holds the heat between the cascade's positions p - 1 and p.
    """
    is_dry = cascade.residual(duties)[:-1] <= precision * cascade.total_heat
    region_of_slot = np.concatenate([[0], np.cumsum(is_dry)])
    members: list[set[int]] = [set() for _ in range(region_of_slot[-1] + 1)]
    for owner, region in _streams_in_regions(cascade, region_of_slot, precision):
        members[region].add(owner)
    for j in np.flatnonzero(duties).tolist():
        shares = np.bincount(region_of_slot, np.diff(cascade.shares[j], prepend=0))
        for region in np.flatnonzero(shares > precision).tolist():
            members[region].add(len(cascade.streams) + j)
    # Curves that run side by side are pinched all along, and the same units serve throughout.
    return sum(len(network) - 1 for network, _ in groupby(filter(None, members)))


def _streams_in_regions(
    cascade: Cascade, region_of_slot: np.ndarray, precision: float
) -> list[list[int]]:
    """Each stream, with each region in which it has more than a trace of its duty."""
    pieces, levels = cascade.pieces, cascade.levels
    glides = pieces.top != pieces.bottom
    first = region_of_slot[2 * pieces.top + 1 + glides]
    counts = region_of_slot[2 * pieces.bottom + 1 - glides] - first + 1
    piece = np.repeat(np.arange(len(counts)), counts)
    region = first[piece] + np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]

    dry = np.flatnonzero(np.diff(region_of_slot))
    edges = np.concatenate([[np.inf], levels[dry // 2], [-np.inf]])
    top, bottom = levels[pieces.top[piece]], levels[pieces.bottom[piece]]
    inside = np.minimum(top, edges[region]) - np.maximum(bottom, edges[region + 1])
    share = np.divide(inside, top - bottom, out=np.ones(len(piece)), where=glides[piece])
    owner, duty = pieces.owner[piece], np.bincount(pieces.owner, pieces.heat)
    present = share * pieces.heat[piece] > precision * duty[owner]
    return np.column_stack([owner, region])[present].tolist()
