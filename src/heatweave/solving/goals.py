"""The questions that are put to one study: the answer, the baseline, and what is lacking."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from heatweave.block.rows import Rows
from heatweave.block.zone import Service, Zone
from heatweave.block.zone_reader import ReadZone
from heatweave.pinch.reasons import SPARE_UTILITIES
from heatweave.problem.table import Utility
from heatweave.solving.study import Study


@dataclass(frozen=True, eq=False)
class Area:
    """A zone, or with `only_hot` one kind of its streams. `utilities` are priced for the goal."""

    zone: Zone
    read: ReadZone
    utilities: list[Utility]
    only_hot: bool | None = None


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise `objective`. `totals` pairs each of the user's duties with its parts, if split.

    `prices_decide` says that the duties matter through the areas' prices and in no other way.
    """

    areas: list[Area]
    objective: Any
    prices_decide: bool = False
    totals: list[tuple[Any, Any]] = field(default_factory=list)


def priced_areas(study: Study) -> list[Area]:
    """The zones, with each utility priced as the objective prices it, where it does."""
    areas = []
    for i, read in enumerate(study.zones):
        utilities = read.utilities
        if study.prices is not None and any(study.prices[i]):
            utilities = [
                replace(u, price=p) for u, p in zip(utilities, study.prices[i], strict=True)
            ]
        areas.append(Area(read.zone, read, utilities))
    return areas


def best_design(study: Study, _rows: Rows) -> Goal:
    priced = study.prices is not None and all(map(any, study.prices))
    unconstrained = not study.rows_on_duties and all(d.lb <= 0 for z in study.duties for d in z)
    return Goal(priced_areas(study), study.objective, priced and unconstrained)


def no_recovery(study: Study, rows: Rows) -> Goal:
    """Utilities alone serve the streams: hot and cold ones are kept in areas of their own."""
    areas, totals = [], []
    for whole in priced_areas(study):
        zone = whole.zone
        parts = {side: [replace(u, duty=rows.variable()) for u in zone.services] for side in (0, 1)}
        for is_hot, services in parts.items():
            segments = [k for k in zone.segments if k.is_hot == is_hot]
            half = replace(zone, segments=segments, services=services)
            areas.append(replace(whole, zone=half, only_hot=bool(is_hot)))
        for service, *halves in zip(zone.services, *parts.values(), strict=True):
            totals.append((service.duty, sum(half.duty for half in halves)))
            rows.add("total", service.duty == totals[-1][1])
    return Goal(areas, study.objective, totals=totals)


def least_shortage(study: Study, rows: Rows) -> Goal:
    """Add heating and cooling that reach everything, and use as little of them as possible."""
    areas, shortage = [], 0.0
    for read in study.zones:
        spares = [
            Service.reaching_everything(u.name, u.kind == "hot", rows.variable(), math.inf)
            for u in SPARE_UTILITIES
        ]
        zone = replace(read.zone, services=[*read.zone.services, *spares])
        free = [replace(utility, price=0) for utility in read.utilities]
        areas.append(Area(zone, read, [*free, *SPARE_UTILITIES]))
        shortage += read.heat_unit * sum(spare.duty for spare in spares)
    return Goal(areas, shortage)


def any_design(study: Study, _rows: Rows) -> Goal:
    """Any point that meets the constraints."""
    areas = priced_areas(study)
    return Goal(
        [replace(a, utilities=[replace(u, price=1) for u in a.utilities]) for a in areas], 0.0
    )
