"""Results for the tests of reports. All are made by the cascade, so they are quick."""

import random
from dataclasses import replace

import heatweave as hw

HOSTILE = [
    "<script>alert(1)</script>",
    "=1+1",
    "$x^$",
    "'\"><img src=x>",
    "\x1b[2J\u202e",
    "冷却器",
]
US_UNITS = {"name": "plant.xlsx", "temperature_unit": "°F", "duty_unit": "MMBtu/h"}


def textbook(names=("Feed", "Effluent", "Recycle", "Product", "steam", "water"), scale=100):
    """Smith's four streams, Chemical Process Design and Integration, chapter 16.

    At an HRAT of 10 K they need 750 kW of heating and 1,000 of cooling, and pinch at 150/140 °C.
    """
    ends = [(20, 180, 0.2), (250, 40, 0.15), (140, 230, 0.3), (200, 80, 0.25)]
    streams = [
        hw.Stream(name, t_in=t_in, t_out=t_out, fcp=scale * fcp)
        for name, (t_in, t_out, fcp) in zip(names, ends, strict=False)
    ]
    utilities = [
        hw.Utility(names[4], kind="hot", price=120, t_in=240),
        hw.Utility(names[5], kind="cold", price=10, t_in=20, t_out=30),
    ]
    return hw.Problem(hrat=10, streams=streams, utilities=utilities)


def with_levels():
    """Cheap steam at 190 °C, and steam raised at 110 °C for a credit."""
    problem = textbook()
    more = [
        hw.Utility("low steam", kind="hot", price=60, t_in=185),
        hw.Utility("steam raised", kind="cold", price=-20, t_in=105),
    ]
    return replace(problem, utilities=[*problem.utilities, *more])


def many_streams(count):
    draw = random.Random(count)
    streams = [
        hw.Stream(
            f"Exchanger E-{100 + k}",
            t_in=round(draw.uniform(20, 400), 1),
            t_out=round(draw.uniform(20, 400), 2) + 0.005,
            fcp=round(draw.uniform(1, 40), 1),
        )
        for k in range(count)
    ]
    return hw.Problem(hrat=10, streams=streams)


def in_zones(**problems):
    """One result, as a model with a block for each problem would give."""
    results = {zone: hw.solve(problem) for zone, problem in problems.items()}
    tables = {
        table: [
            row | {"name" if table == "zones" else "zone": zone}
            for zone, result in results.items()
            for row in getattr(result, table)
        ]
        for table in ("zones", "pinches", "streams", "utilities")
    }
    figures = ("objective", "bound", "baseline", "utility_cost", "hot_utility", "cold_utility")
    totals = {key: sum(getattr(result, key) for result in results.values()) for key in figures}
    return replace(next(iter(results.values())), **tables, **totals)


def with_everything(names=None):
    """A result with every optional field filled in. `names` then stand wherever text can."""
    result = hw.solve(textbook() if names is None else textbook(names))
    text = "Sequence" if names is None else " ".join(names)
    zone = result.zones[0]
    zone["streams"][result.streams[1]["name"]] = {"ranges": {"t_in": [220, 250]}, "h": 0.8}
    figures = {"hot_utility": 750.0, "cold_utility": 1000.0, "without_recovery": 769_500.0}
    return replace(
        result,
        status="feasible",
        method="mindtpy",
        bound=98_000.0,
        gap=0.02,
        baseline=125_000.0,
        message="The time limit was reached.",
        decisions={f"{text} pressure": 3.0, "Reflux": 1.5},
        baseline_decisions={f"{text} pressure": 1.0, "Reflux": 1.5, "Purge": 0.02},
        decision_units={f"{text} pressure": "atm", "Reflux": "", "Purge": ""},
        active_bounds=[{"name": f"t_in[{text}]", "side": "upper", "value": 250, "worth": 1800}],
        binding_constraints=[{"name": f"{text} purity", "side": "lower", "value": 0.99}],
        limit_units={f"{text} purity": text},
        steps=[{"name": text, "seconds": 1.234, "converged": 26, "failed": 6, "objective": 1e5}],
        choices={text: "A|BCD, B|CD, C|D"},
        alternatives=[
            {"name": text, "status": "feasible", "objective": 100_000.0, "baseline": 125_000.0}
            | figures
            | {"decisions": {f"{text} pressure": 3.0}},
            {"name": "AB|CD", "status": "infeasible", "message": "The steam is too cold."}
            | dict.fromkeys(["objective", "baseline", *figures])
            | {"decisions": {}},
        ],
        simulators=[{"name": text, "runs": 57, "cached": 12, "failed": 3, "mismatch": 4e-4}],
        area=741.25,
        units=7,
        capital_cost=171_635.0,
        total_cost=271_635.0,
        warnings=[f"The true curve of {text} needs 343 kW more heating."],
        source={
            "name": f"{text}.xlsx",
            "notes": [f"Row 9 of {text} was passed over."],
            "settings": {"route": text},
            "temperature_unit": "°C",
            "duty_unit": "kW",
        },
    )
