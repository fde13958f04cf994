"""Table 9: the natural-gas plant, with the reason for each difference."""

import logging
from typing import Any

from heatweave._runtime.console import quiet_loggers
from heatweave._runtime.errors import figure
from heatweave.api import solve
from heatweave.io.examples import example_files
from heatweave.io.flowsheet import build_model
from heatweave.model.heat_integration import statements_of
from heatweave.paper.printed import TABLE_9
from heatweave.results.result import Result
from heatweave.results.warnings import figures_of, one_fcp_verdict

_TEMPERATURES = ("Cooler 1 outlet", "Flash temperature", "Heater 3 outlet", "Heater 4 outlet")
_HEADER = ["", "paper", "at its temperatures", "one FCp", "true curves"]


def table_9() -> tuple[list[list[str]], list[str]]:
    """The rows, and the notes."""
    ours = [_solve("true", at_paper=True), _solve("linear"), _solve("true")]
    at_paper, linear, true = ours
    rows = [_HEADER]
    for label, printed in TABLE_9.items():
        name = label.partition(",")[0]
        rows.append([label, figure(printed), *(_shown(_figures(r).get(name)) for r in ours)])
    flash = [_shown(result.decisions.get("Flash temperature")) for result in (linear, true)]
    unreachable = figures_of(linear.warning_codes, "one_fcp_unreachable")
    return rows, [
        f"The paper's {figure(TABLE_9['Cooling, kW'])} kW does not reproduce. With no heating, the "
        "cooling is just the sum of the four duties, and at the paper's temperatures Peng-Robinson "
        f"makes that {_shown(at_paper.cold_utility)} kW. The `thermo` package agrees. The paper "
        "gives neither HYSYS's property method nor its duties, so the cause cannot be traced.",
        f"With one FCp for each exchanger, as in the paper, the flash goes down to {flash[0]} K. "
        + " ".join(one_fcp_verdict(**found) for found in unreachable),
        f"On the true curves the gas's dew point pinches, and stops the flash at {flash[1]} K. "
        "The products are not unique: any cut in the column that meets the restrictions will do, "
        "as the paper leaves its condenser and reboiler out. The paper's product flows sum to "
        "5,000 kmol/h, but its feed to 5,001. Its sizes and iterations are not compared.",
    ]


def _solve(curves: str, *, at_paper: bool = False) -> Result:
    with quiet_loggers(logging.INFO):
        model = build_model(example_files()["natural-gas"], {"curves": curves})
    if at_paper:
        decisions = statements_of(model.fs.heat).decisions
        for name in _TEMPERATURES:
            decisions[name].expression.fix(TABLE_9[f"{name}, K"])
    return solve(model, progress=True)


def _figures(result: Result) -> dict[str, Any]:
    return result.decisions | {"Heating": result.hot_utility, "Cooling": result.cold_utility}


def _shown(value: float | None) -> str:
    return "-" if value is None else figure(round(value, 4 if value > 0.5 else 0) + 0.0, 5)
