"""What a result says of a search with simulators: how far it got, and what to beware of."""

from dataclasses import replace

from heatweave.results.records import LimitRow, SimulatorRow
from heatweave.results.result import Result, active_bound
from heatweave.results.warnings import warning
from heatweave.simulator.exploration import Exploration
from heatweave.simulator.runs import key_of


def with_answer(
    held: Result, exploration: Exploration, was_cut_short: bool, was_proof_asked: bool
) -> Result:
    """`held` is the result with the simulators held at their best run.

    Its bound, its ranking of alternatives and the worth of its active bounds hold only there.
    """
    sentences = [
        f"{exploration.fitted_model.run.why_cut_short} This is the best run so far."
        * was_cut_short,
        "The figures are those of a real run of the simulator, rechecked by the heat cascade. "
        "Runs cannot prove an optimum" + (", whatever --prove asks" * was_proof_asked) + ", so a "
        "better one may exist.",
        *held.notes,
    ]
    others = [bound | {"worth": None} for bound in held.active_bounds]
    return replace(
        held,
        status="feasible",
        bound=None,
        gap=None,
        alternatives=[],
        method="mindtpy",
        binding_constraints=[c | {"worth": None} for c in held.binding_constraints],
        active_bounds=[*_inputs_at_bounds(exploration), *others],
        simulators=_counts(exploration),
        message=" ".join(filter(None, sentences)),
        warnings=[*held.warnings, *_doubts(exploration), *_troubles(exploration)],
    )


def without_answer(exploration: Exploration, was_cut_short: bool) -> Result:
    points = exploration.history.points
    nearest = min(exploration.descents, key=lambda descent: descent.merit, default=None)
    point = nearest.centre if nearest else points[0] if points else None
    sentences = [
        exploration.fitted_model.run.why_cut_short * was_cut_short,
        "No run of the simulator meets the constraints, and nothing is proven.",
    ]
    if point is not None and not was_cut_short:
        pairs = zip(exploration.fitted_model.runs, point.places, strict=True)
        where = "; ".join(runs.describe(place) for runs, place in pairs)
        sentences += [f"The search ended at {where}.", exploration.fitted_model.fault_at(point)]
    return bare(exploration, "failed", " ".join(filter(None, sentences)))


def bare(exploration: Exploration, status: str, message: str) -> Result:
    result = exploration.fitted_model.run.without_answer(status, message, "mindtpy")
    return replace(result, simulators=_counts(exploration), warnings=_troubles(exploration))


def _counts(exploration: Exploration) -> list[SimulatorRow]:
    witness = exploration.witness
    mismatches = witness.mismatches if witness else []
    return [
        {
            "name": runs.name,
            "runs": runs.made,
            "cached": runs.cached,
            "failed": len(runs.failed),
            "mismatch": mismatches[i] if mismatches else None,
        }
        for i, runs in enumerate(exploration.fitted_model.runs)
    ]


def _inputs_at_bounds(exploration: Exploration) -> list[LimitRow]:
    assert exploration.history.best is not None
    return [
        active_bound(f"{runs.name}.input_{name}", "upper" if end else "lower", ends[int(end)], None)
        for runs, place in zip(
            exploration.fitted_model.runs, exploration.history.best.places, strict=True
        )
        for (name, ends), end in zip(runs.ranges.items(), key_of(place), strict=True)
        if end in (0, 1)
    ]


def _doubts(exploration: Exploration) -> list[str]:
    witness = exploration.witness
    if witness is not None and witness.is_walled:
        return [warning("beside_failed_runs")]
    if witness is not None and witness.agrees:
        return []
    ended_by = "max_runs" if exploration.is_short_of_runs else "stall"
    if exploration.fitted_model.run.clock.remaining <= 0:
        ended_by = "time"
    mismatch = float(max(witness.mismatches)) if witness and witness.mismatches else None
    return [warning("fits_disagree", mismatch=mismatch, ended_by=ended_by)]


def _troubles(exploration: Exploration) -> list[str]:
    warnings: list[str] = []
    for runs in exploration.fitted_model.runs:
        if runs.was_stale:
            warnings.append(warning("stale_cache", simulator=runs.name))
        if runs.failed:
            place, reason = next(iter(runs.failed.items()))
            counts = {"failed": len(runs.failed), "runs": len(runs.failed) + len(runs.good)}
            first = {"place": runs.describe(place), "reason": reason}
            warnings.append(warning("runs_failed", simulator=runs.name, **counts, **first))
    return warnings
