"""What easing each binding limit is worth, by the tangents at the answer."""

from dataclasses import replace

import numpy as np

from heatweave.optimize.analysis.limits import Limit
from heatweave.optimize.plant.costing import Candidate, Costing
from heatweave.optimize.plant.descent import best_step, move_bounds

_RADIUS = 1e-3  # of each decision's range
_EASED = 1e-2  # of what can happen within that


def price_limits(costing: Costing, at: Candidate, limits: list[Limit]) -> None:
    """By one small linear program for each, as shadow prices are ambiguous at ties."""
    plant, tangents = costing.plant, costing.tangents(at)
    bounds = move_bounds(costing, at, tangents, np.full(len(plant.decisions), _RADIUS), _RADIUS)
    if costing.has_forbidden_matches or not (
        base := best_step(tangents, bounds, _RADIUS, len(at.misses))
    ):
        return
    owners = [*plant.limit_owners, *(plant.flowsheet.variables[i] for i in plant.duties)]
    decisions = [plant.flowsheet.variables[i] for i in plant.decisions]
    for limit in limits:
        side = int(limit.side == "upper")
        rows, room, step = tangents.limits.copy(), bounds.copy(), 0.0
        if limit.copied in owners:
            i = owners.index(limit.copied)
            step = _EASED * _RADIUS * base.sizes[i]
            rows[side, i] += step if side else -step
            for end, k in np.argwhere(
                plant.flowsheet.range_owners[:, plant.decisions] == i
            ):  # it serves as a bound too
                room[end, k] += _EASED * _RADIUS * (1 if end else -1)
        elif limit.copied in decisions:
            k = decisions.index(limit.copied)
            step = _EASED * _RADIUS * plant.widths[k]
            room[side, k] += _EASED * _RADIUS * (1 if side else -1)
        if step and (
            eased := best_step(replace(tangents, limits=rows), room, _RADIUS, len(at.misses))
        ):
            gain = base.change - eased.change
            is_noise = gain <= 1e-5 * _EASED * _RADIUS * np.abs(tangents.objective[1:]).sum()
            worth = gain / step * limit.scale * abs(plant.working.objective_unit)
            limit.worth = 0.0 if is_noise else float(f"{worth:.3g}")
