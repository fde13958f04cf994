"""A stream's one FCp or duty, from whatever its row gives: either, both, or a flow."""

import re
from typing import Any

from heatweave._runtime.errors import InputError, figure
from heatweave.io.spreadsheet.columns import Record
from heatweave.io.spreadsheet.fields import FIELDS
from heatweave.io.spreadsheet.sheet import cell_at, text_of
from heatweave.problem.values import extent

# FCp and duty may differ by their last digits, but by at least and at most these fractions.
_LEAST_MARGIN, _GREATEST_MARGIN = 0.005, 0.05


def multiply_flow(given: dict[str, Any], record: Record, *, is_flat: bool) -> None:
    """A flow and its Cp become an FCp. A flow and its latent heat become a duty."""
    flow, cp, latent = (given.pop(key, None) for key in ("flow", "cp", "latent"))
    if flow is None or "fcp" in given:
        return
    if latent and cp and not is_flat and "duty" not in given:
        raise InputError(
            "it has a latent heat and a change in temperature. Give the change of phase a row of "
            "its own, at one temperature."
        )
    key, each, product = ("latent", latent, "duty") if is_flat or not cp else ("cp", cp, "fcp")
    if each is None or product in given:
        return
    if len(record.molar & {"flow", key}) == 1:
        raise InputError(
            f"one of its flow and its {FIELDS[key][0]} is by mass, and the other by mole. "
            "Give both by the same."
        )
    if min(*extent(flow), *extent(each)) < 0:
        raise InputError(f"its flow or its {FIELDS[key][0]} is negative. Give zero or more.")
    low, high = (a * b for a, b in zip(extent(flow), extent(each), strict=True))
    given[product] = low if low == high else (low, high)


def reconcile(given: dict[str, Any], record: Record, columns: dict[str, int]) -> str | None:
    """Keep whichever of FCp and duty has more digits, if they agree. A note says if it matters."""
    t_in, t_out, fcp, duty = (given[key] for key in ("t_in", "t_out", "fcp", "duty"))
    if tuple in map(type, (t_in, t_out, fcp, duty)):
        raise InputError("it has a range, and both an FCp and a duty. Leave one of those empty.")
    span = abs(t_in - t_out)
    miss = abs(fcp * span - abs(duty)) / max(abs(duty), 1e-300)
    if miss <= 1e-9:
        del given["fcp"]
        return None
    rounding = {key: _rounding(text_of(cell_at(record.row.cells, i))) for key, i in columns.items()}
    of_fcp = rounding.get("fcp") or rounding.get("flow", 0) + rounding.get("cp", 0)
    if miss > min(max(of_fcp + rounding["duty"], _LEAST_MARGIN), _GREATEST_MARGIN):
        raise InputError(
            f"an FCp of {figure(fcp)} kW/K over {figure(span)} K is {figure(fcp * span)} kW, "
            f"but its duty says {figure(abs(duty))} kW. Correct one, or leave one empty."
        )
    dropped, kept = ("fcp", "duty") if rounding["duty"] <= of_fcp else ("duty", "fcp")
    del given[dropped]
    return f"Used the {FIELDS[kept][0]}, as the {FIELDS[dropped][0]} is rounded more coarsely"


def _rounding(text: str) -> float:
    """Half a unit in the last place, as a fraction of the number."""
    digits = re.sub(r"\D", "", re.split(r"[^-+\d.,' (]", text)[0])
    return 0.5 / max(int(digits), 1) if digits else 0.0
