"""The questions that are put to one model: the answer, the baseline, and what is lacking."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from heatweave.model.rows import Rows
from heatweave.model.working_model import WorkingModel
from heatweave.model.zone import ShiftedUtility, Zone
from heatweave.model.zone_reader import ReadZone
from heatweave.problem.table import Utility
from heatweave.targeting.reasons import SPARE_UTILITIES


@dataclass(frozen=True, eq=False)
class Area:
    """A zone, or with `only_hot` one kind of its streams. `utilities` have its prices."""

    zone: Zone
    read: ReadZone
    utilities: list[Utility]
    only_hot: bool | None = None


@dataclass(frozen=True, eq=False)
class Criterion:
    """Minimise `objective`. `totals` pairs each of the user's duties with its parts, if split.

    `prices_decide` says that the duties matter through the areas' prices and in no other way.
    """

    areas: list[Area]
    objective: Any
    prices_decide: bool = False
    totals: list[tuple[Any, Any]] = field(default_factory=list)


def priced_areas(working: WorkingModel) -> list[Area]:
    """The zones, with each utility priced as the objective prices it, where it does."""
    areas = []
    for i, read in enumerate(working.zones):
        utilities = read.utilities
        if working.prices is not None and any(working.prices[i]):
            utilities = [
                replace(u, price=p) for u, p in zip(utilities, working.prices[i], strict=True)
            ]
        areas.append(Area(read.zone, read, utilities))
    return areas


def best_design(working: WorkingModel, _rows: Rows) -> Criterion:
    priced = working.prices is not None and all(map(any, working.prices))
    unconstrained = not working.rows_on_duties and all(d.lb <= 0 for z in working.duties for d in z)
    return Criterion(priced_areas(working), working.objective, priced and unconstrained)


def no_recovery(working: WorkingModel, rows: Rows) -> Criterion:
    """Utilities alone serve the streams: hot and cold ones are kept in areas of their own."""
    areas, totals = [], []
    for whole in priced_areas(working):
        zone = whole.zone
        parts = {side: [replace(u, duty=rows.variable()) for u in zone.supplies] for side in (0, 1)}
        for is_hot, supplies in parts.items():
            segments = [k for k in zone.segments if k.is_hot == is_hot]
            half = replace(zone, segments=segments, supplies=supplies)
            areas.append(replace(whole, zone=half, only_hot=bool(is_hot)))
        for supply, *halves in zip(zone.supplies, *parts.values(), strict=True):
            totals.append((supply.duty, sum(half.duty for half in halves)))
            rows.add("total", supply.duty == totals[-1][1])
    return Criterion(areas, working.objective, totals=totals)


def least_shortage(working: WorkingModel, rows: Rows) -> Criterion:
    """Add heating and cooling that reach everything, and use as little of them as possible."""
    areas, shortage = [], 0.0
    for read in working.zones:
        spares = [
            ShiftedUtility.reaching_everything(u.name, u.kind == "hot", rows.variable(), math.inf)
            for u in SPARE_UTILITIES
        ]
        zone = replace(read.zone, supplies=[*read.zone.supplies, *spares])
        free = [replace(utility, price=0) for utility in read.utilities]
        areas.append(Area(zone, read, [*free, *SPARE_UTILITIES]))
        shortage += read.heat_unit * sum(spare.duty for spare in spares)
    return Criterion(areas, shortage)


def any_design(working: WorkingModel, _rows: Rows) -> Criterion:
    """Any point that meets the constraints."""
    areas = priced_areas(working)
    return Criterion(
        [replace(a, utilities=[replace(u, price=1) for u in a.utilities]) for a in areas], 0.0
    )
