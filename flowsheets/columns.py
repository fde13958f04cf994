"""Three distillation columns in IDAES: choose their pressures so that they heat one another.

200 kmol/h of four aromatics, in equal parts, are split into pure products:

    feed ── column 1 ─┬─ column 2 ── benzene, toluene
                      └─ column 3 ── p-xylene, α-methylstyrene

Raising a column's pressure costs heat, but can make its condenser hot enough to drive another's
reboiler. This is the example of Navarro-Amorós et al. (2013), section 4.3.
"""

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.util.initialization import propagate_state
from pyomo.environ import units
from pyomo.network import Arc

import heatweave as hw
from heatweave.process import AROMATICS, IdealLiquid, ShortcutColumn, SurrogateColumn

ATM = units.atm
KMOL_PER_HOUR = units.kmol / units.hour

FEED = {"benzene": 50, "toluene": 50, "p_xylene": 50, "alpha_methylstyrene": 50}  # kmol/h


def build(model: str = "surrogate", hrat: float = 10) -> pyo.ConcreteModel:
    """`model` is "surrogate" for polynomials in pressure, or "shortcut" for the full equations."""
    if model not in ("surrogate", "shortcut"):
        raise hw.InputError(
            f'There is no column model "{model}". The choices are "surrogate" and "shortcut".'
        )

    m = pyo.ConcreteModel(name="columns")
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.properties = IdealLiquid(components=AROMATICS)

    def column(distillate: list[str], bottoms: list[str], fit: str) -> pyo.Block:
        options = {
            "property_package": m.fs.properties,
            "distillate": distillate,
            "bottoms": bottoms,
            "max_feed": sum(FEED[name] for name in distillate + bottoms) * KMOL_PER_HOUR,
            "pressure_range": (1 * ATM, 3 * ATM),
            # The pressure drop that the temperatures in the paper's Table 6 imply.
            "condenser_pressures": (0.92 * ATM, 2.70 * ATM),
            "reboiler_pressures": (1.215 * ATM, 3.365 * ATM),
            "reflux_factor": 1.2,
        }
        if model == "shortcut":
            return ShortcutColumn(**options)
        return SurrogateColumn(surrogate=hw.Surrogate.bundled(fit), **options)

    # Units, and the pipes between them
    m.fs.column1 = column(["benzene", "toluene"], ["p_xylene", "alpha_methylstyrene"], "bt-xa")
    m.fs.column2 = column(["benzene"], ["toluene"], "b-t")
    m.fs.column3 = column(["p_xylene"], ["alpha_methylstyrene"], "x-a")
    m.fs.lights = Arc(source=m.fs.column1.distillate, destination=m.fs.column2.inlet)
    m.fs.heavies = Arc(source=m.fs.column1.bottoms, destination=m.fs.column3.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)

    # The feed. The three pressures stay free.
    for name, flow in FEED.items():
        m.fs.column1.inlet.flow_mol_comp[0, name].fix(flow * KMOL_PER_HOUR)
    m.fs.column1.inlet.temperature.fix(388 * units.K)
    m.fs.column1.inlet.pressure.fix(1 * ATM)

    # Heat recovery. As in the paper, bringing each feed to its bubble point is not counted.
    m.fs.heat = heat = hw.HeatIntegration(hrat=hrat)
    columns = (m.fs.column1, m.fs.column2, m.fs.column3)
    for number, unit in enumerate(columns, start=1):
        for name, kind, exchanger in (
            (f"Condenser {number}", "hot", unit.condenser),
            (f"Reboiler {number}", "cold", unit.reboiler),
        ):
            heat.add_stream(
                name, kind=kind, t_in=exchanger.t_in, t_out=exchanger.t_out, duty=exchanger.duty
            )
        heat.add_decision(f"Column {number} pressure", unit.pressure)
    heat.add_utility("steam", kind="hot", price=80)
    heat.add_utility("water", kind="cold", price=20)
    m.cost = pyo.Objective(expr=heat.utility_cost)

    # Initialise at 1 atm, from the feed onwards
    for unit in columns:
        unit.pressure.set_value(1 * ATM)
    m.fs.column1.initialize()
    propagate_state(m.fs.lights)
    m.fs.column2.initialize()
    propagate_state(m.fs.heavies)
    m.fs.column3.initialize()
    return m
