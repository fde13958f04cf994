"""What a solve gives back."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from heatweave.pinch.cascade import Cascade
from heatweave.problem.errors import InputError, figure, quoted, suggestion
from heatweave.problem.table import Origin, Utility, notes_on
from heatweave.results.sections import with_sections_joined
from heatweave.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_UTILITY_KEYS = ("price", "t_in", "t_out", "dt", "max_duty", "h")


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """An answer, in °C and kW. Only `optimal` and `feasible` results have figures.

    `optimal` is proven global within the gap, and `feasible` is not; both passed the recheck.
    `infeasible` and `unbounded` are proven. `failed` means no point and no proof.
    """

    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    utility_cost: float | None = None
    hot_utility: float | None = None
    cold_utility: float | None = None
    zones: list[dict[str, Any]] = field(default_factory=list)
    pinches: list[dict[str, Any]] = field(default_factory=list)
    streams: list[dict[str, Any]] = field(default_factory=list)
    utilities: list[dict[str, Any]] = field(default_factory=list)
    decisions: dict[str, float | None] = field(default_factory=dict)
    decision_units: dict[str, str] = field(default_factory=dict)
    active_bounds: list[dict[str, Any]] = field(default_factory=list)
    binding_constraints: list[dict[str, Any]] = field(default_factory=list)
    limit_units: dict[str, str] = field(default_factory=dict)
    choices: dict[str, str] = field(default_factory=dict)
    alternatives: list[dict[str, Any]] = field(default_factory=list)
    simulators: list[dict[str, Any]] = field(default_factory=list)
    area: float | None = None
    units: int | None = None
    capital_cost: float | None = None
    total_cost: float | None = None
    baseline: float | None = None
    baseline_decisions: dict[str, float | None] = field(default_factory=dict)
    no_baseline_reason: str = ""
    steps: list[dict[str, Any]] = field(default_factory=list)
    formulation: str | None = None
    method: str
    solvers: list[str] = field(default_factory=list)
    seconds: float
    message: str
    warnings: list[str] = field(default_factory=list)
    source: dict[str, Any] = field(default_factory=dict)
    version: str = __version__
    format_version: int = FORMAT_VERSION

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, dicts, numbers and text: what `--json` prints."""
        return {f.name: _copied(getattr(self, f.name)) for f in fields(self)}

    # The imports below are late, as reports and files are built on results.

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .html report, an .xlsx, .csv or .json file, or an .svg or .png picture."""
        from heatweave.files.output import check_outputs, write_outputs
        from heatweave.files.saved_result import result_contents

        check_outputs([Path(path)])
        write_outputs(result_contents(self), [Path(path)])

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        """A result that was saved as .json, by this release or an earlier one."""
        from heatweave.files.saved_result import load_result

        return load_result(Path(path))

    def table(self, name: str) -> Any:
        """A pandas DataFrame, such as "streams", in the units that its headings give."""
        from heatweave.report.result_tables import TABLES
        from heatweave.report.view import View

        if name not in TABLES:
            raise InputError(f"There is no table {quoted(name)}. {suggestion(name, TABLES)}")
        return TABLES[name](View(self)).frame()

    def plot(self, kind: str = "all", *, zone: str | None = None) -> "Figure":
        """A matplotlib figure of "composite", "grand-composite", "streams" or "all" three."""
        from heatweave.report.plots import plot
        from heatweave.report.view import View

        return plot(View(self), kind, zone)

    def _repr_html_(self) -> str:
        from heatweave.report.result_page import notebook_view
        from heatweave.report.view import View

        return notebook_view(View(self))

    def __str__(self) -> str:
        from heatweave.report.summary import summary

        return summary(self)

    def __repr__(self) -> str:
        return f"<Result {self.status}, objective {self.objective}>"


def _copied(value: Any) -> Any:
    """Several times quicker than `copy.deepcopy`, which shows with many streams."""
    if isinstance(value, dict):
        return {key: _copied(entry) for key, entry in value.items()}
    return [_copied(entry) for entry in value] if isinstance(value, list) else value


class SolvedZone(NamedTuple):
    """`slack` is the heat, in kW, within which a level counts as a pinch."""

    name: str
    cascade: Cascade
    duties: np.ndarray
    slack: float
    exchanger_cost: Mapping[str, float] | None


def heat_tables(solved: Sequence[SolvedZone]) -> dict[str, Any]:
    """A result's heat figures, with all that is needed to build each cascade again."""
    streams, utilities, pinches = [], [], []
    solved = [zone._replace(cascade=with_sections_joined(zone.cascade)) for zone in solved]
    for zone, cascade, duties, slack, _ in solved:
        for name, is_hot, t_in, t_out, duty, _, curve, _, _ in cascade.streams:
            kind = "hot" if is_hot else "cold"
            row = {"name": name, "zone": zone, "kind": kind, "t_in": t_in, "t_out": t_out}
            streams.append(row | {"duty": duty})
            if curve is not None:
                streams[-1]["curve"] = [list(point) for point in curve]
        utilities += [
            {"name": u.name, "zone": zone, "kind": u.kind, "duty": duty, "cost": u.price * duty + 0}
            for u, duty in zip(cascade.utilities, duties.tolist(), strict=True)
        ]
        half = cascade.hrat / 2
        levels = cascade.pinches(duties, slack)
        pinches += [{"zone": zone, "hot": t + half, "cold": t - half} for t in levels]
    return {
        "utility_cost": sum((u["cost"] for u in utilities), 0.0),
        "hot_utility": sum((u["duty"] for u in utilities if u["kind"] == "hot"), 0.0),
        "cold_utility": sum((u["duty"] for u in utilities if u["kind"] == "cold"), 0.0),
        "zones": list(map(_zone_inputs, solved)),
        "pinches": pinches,
        "streams": streams,
        "utilities": utilities,
    }


def _zone_inputs(zone: SolvedZone) -> dict[str, Any]:
    """What was given for a zone, beyond what the tables of streams and utilities hold."""
    cascade, half = zone.cascade, zone.cascade.hrat / 2
    return {
        "name": zone.name,
        "hrat": cascade.hrat,
        "streams": {
            s.name: _given(dt=None if s.dt == half else s.dt, h=s.h, ranges=s.ranges or None)
            for s in cascade.streams
            if s.dt != half or s.h is not None or s.ranges
        },
        "utilities": {
            u.name: _given(**{key: getattr(u, key) for key in _UTILITY_KEYS})
            for u in cascade.utilities
        },
        "forbidden": [list(pair) for pair in cascade.forbidden],
        "exchanger_cost": None if zone.exchanger_cost is None else dict(zone.exchanger_cost),
    }


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def with_notes(result: Result, utilities: Sequence[Utility]) -> Result:
    notes = notes_on(utilities)
    demand = sum(stream["duty"] for stream in result.streams if stream["kind"] == "cold")
    passed = (result.hot_utility or 0.0) - demand
    if passed > 1e-6 * max(demand, result.cold_utility or 0.0):
        notes.append(
            f"Note: at least {figure(passed)} kW passes from a hot utility straight to a cold one, "
            "as it does when a glide must run to its end, or when a credit pays for it."
        )
    return replace(result, message=" ".join([result.message, *notes])) if notes else result


def with_source(result: Result, origin: Origin | None) -> Result:
    """Say where the problem was read from, and so in which units to show the answer."""
    origin = origin or Origin()
    return replace(result, source=asdict(origin) | {"notes": list(origin.notes)})


def active_bound(name: str, side: str, value: float, worth: float | None) -> dict[str, Any]:
    """`worth` is how much the objective improves for each unit by which the bound is eased."""
    return {"name": name, "side": side, "value": value, "worth": worth}
