"""A result in the terminal: the answer first, then what makes it believable, the detail last."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from heatweave.problem.errors import figure, listed, quoted

if TYPE_CHECKING:
    from heatweave.solving.result import Result

_MOST_STREAMS = 40
_MOST_OTHER_ROWS = 8
_WIDTH = 100
_HEADLINES = {"optimal": "Optimal (proven)", "feasible": "Feasible (not proven optimal)"}


def summary(result: "Result") -> str:
    if result.objective is None:
        return "\n\n".join([result.status.capitalize(), wrapped(result.message), _origin(result)])
    sections = [
        "\n".join([_headline(result), *_saving(result)]),
        _decisions(result),
        _streams(result),
        _utilities(result),
        _pinches(result),
        _bounds(result),
        f"{wrapped(result.message)}\n{_origin(result)}",
    ]
    return "\n\n".join(filter(None, sections))


def wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)


def table(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Aligned columns: the first `text_columns` to the left, and the figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "   ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def _plain(name: str) -> str:
    return name if name.isprintable() else quoted(name)


def _heat(result: "Result", kw: float | None) -> str:
    """Hides what is only a solver's noise."""
    noise = 0.0 if result.method in ("cascade", "milp") else 1e-7 * _process_heat(result)
    return figure(kw if kw and abs(kw) > noise else 0.0)


def _process_heat(result: "Result") -> float:
    return sum(stream["duty"] for stream in result.streams)


def _headline(result: "Result") -> str:
    objective, cost = result.objective or 0.0, result.utility_cost or 0.0
    parts = [_HEADLINES[result.status]]
    if abs(objective - cost) > 1e-9 * abs(cost) + 1e-12:
        parts += [f"objective {figure(objective)}", f"utility cost {figure(cost)}"]
    else:
        is_free = _heat(result, result.hot_utility) == _heat(result, result.cold_utility) == "0"
        parts.append(f"cost {figure(0.0 if is_free else cost)}")
    parts.append(f"heating {_heat(result, result.hot_utility)} kW")
    parts.append(f"cooling {_heat(result, result.cold_utility)} kW")
    return "   ".join(parts)


def _saving(result: "Result") -> list[str]:
    objective, baseline, lines = result.objective or 0.0, result.baseline, []
    if result.method == "cascade":
        needed = sum(stream["duty"] for stream in result.streams if stream["kind"] == "cold")
        if needed > (result.hot_utility or 0.0) * (1 + 1e-9):
            lines.append(f"Without heat recovery the heating would be {figure(needed)} kW.")
    elif baseline is not None:
        saving = abs(baseline - objective)
        if saving <= 1e-6 * abs(baseline) + 1e-9:
            lines.append("Optimising first and integrating afterwards does as well.")
        else:
            share = f" ({saving / abs(baseline):.1%})" if baseline else ""
            lines.append(
                f"This {'saves' if objective < baseline else 'gains'} {figure(saving)}{share} "
                f"against optimising first and integrating afterwards ({figure(baseline)})."
            )
    if result.bound is not None and (result.status == "feasible" or (result.gap or 0) > 1e-4):
        lines.append(f"No design can beat {figure(result.bound)}, a gap of {result.gap:.2%}.")
    return lines


def _decisions(result: "Result") -> str:
    shown = {"Baseline": result.baseline_decisions, "Chosen": result.decisions}
    shown = {title: values for title, values in shown.items() if values}
    rows = [
        [_plain(name), *(_or_dash(values[name]) for values in shown.values()), unit]
        for name, unit in result.decision_units.items()
    ]
    return table([["Decision", *shown, ""], *rows]) if rows else ""


def _named(result: "Result", row: dict[str, Any]) -> str:
    has_zones = result.streams[0]["zone"] != result.streams[-1]["zone"]
    return _plain(f"{row['zone']}: {row['name']}" if has_zones else row["name"])


def _streams(result: "Result") -> str:
    rows = [
        [_named(result, s), s["kind"], f"{s['t_in']:.2f}", f"{s['t_out']:.2f}", figure(s["duty"])]
        for s in result.streams[:_MOST_STREAMS]
    ]
    text = table([["Stream", "Kind", "In, °C", "Out, °C", "Duty, kW"], *rows], 2)
    return text + _more(len(result.streams) - len(rows))


def _utilities(result: "Result") -> str:
    rows = []
    for utility in result.utilities:
        duty = _heat(result, utility["duty"])
        cost = "0" if duty == "0" else figure(utility["cost"])
        rows.append([_named(result, utility), utility["kind"], duty, cost])
    return table([["Utility", "Kind", "Duty, kW", "Cost"], *rows], 2)


def _pinches(result: "Result") -> str:
    has_zones = result.streams[0]["zone"] != result.streams[-1]["zone"]
    lines = [
        f"Pinch at {p['hot']:.2f} °C hot, {p['cold']:.2f} °C cold"
        + (f" in {_plain(p['zone'])}" if has_zones else "")
        for p in result.pinches[:_MOST_OTHER_ROWS]
    ]
    return ("\n".join(lines) or "No pinch.") + _more(len(result.pinches) - len(lines))


def _bounds(result: "Result") -> str:
    valuable = [bound for bound in result.active_bounds if bound["worth"]]
    rows = [
        [_plain(b["name"]), b["side"], figure(b["value"]), figure(b["worth"], 4)]
        for b in valuable[:_MOST_OTHER_ROWS]
    ]
    header = ["Active bound", "Side", "At", "Gain per unit eased"]
    parts = [table([header, *rows], 2) + _more(len(valuable) - len(rows))] if rows else []
    # An unpriced bound of zero is nearly always a flow or a phase that is simply absent.
    if unpriced := [b["name"] for b in result.active_bounds if b["worth"] is None and b["value"]]:
        parts.append(wrapped(f"At a bound whose worth is not known: {listed(unpriced)}."))
    return "\n".join(parts)


def _or_dash(value: float | None) -> str:
    return "-" if value is None else figure(value, 4)


def _more(count: int) -> str:
    return f"\n... and {count:,} more (--json lists them all)" if count > 0 else ""


def _origin(result: "Result") -> str:
    formulation = f", formulation {result.formulation}" if result.formulation else ""
    solvers = f": {', '.join(result.solvers)}" if result.solvers else ""
    return wrapped(f"Method {result.method}{formulation}, {result.seconds:.2f} s{solvers}.")
