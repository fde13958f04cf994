"""Five sequences of distillation columns in one model: choose the sequence and its pressures.

200 kmol/h of benzene (B), toluene (T), p-xylene (X) and α-methylstyrene (A), in equal parts, are
split into pure products. Three sharp columns can do that in five ways, which share ten different
columns. A column's condenser and reboiler exist only `when` a sequence that has it is chosen.
"""

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from pyomo.environ import units
from pyomo.gdp import Disjunct, Disjunction

import heatweave as hw
from heatweave.process import AROMATICS, IdealLiquid, ShortcutColumn, SurrogateColumn

ATM = units.atm
COMPONENTS = {"B": "benzene", "T": "toluene", "X": "p_xylene", "A": "alpha_methylstyrene"}
FLOW = 50 * units.kmol / units.hour  # of each component
FEED_TEMPERATURE = 388  # K

# A column is named by its distillate and its bottoms.
SEQUENCES = {
    "direct": ("B|TXA", "T|XA", "X|A"),
    "direct-indirect": ("B|TXA", "TX|A", "T|X"),
    "distributed": ("BT|XA", "B|T", "X|A"),
    "indirect-direct": ("BTX|A", "B|TX", "T|X"),
    "indirect": ("BTX|A", "BT|X", "B|T"),
}


def build(
    sequence: str = "any", feed_heat: bool = False, model: str = "surrogate", hrat: float = 10
) -> pyo.ConcreteModel:
    """`sequence` names one to solve alone. `feed_heat` counts the heat that brings each column's
    feed to its bubble point. `model` is "surrogate", or "shortcut" for the full equations."""
    for option, value, choices in (
        ("sequence", sequence, ["any", *SEQUENCES]),
        ("column model", model, ["surrogate", "shortcut"]),
    ):
        if value not in choices:
            raise hw.InputError(f'There is no {option} "{value}". Choose: {", ".join(choices)}.')

    m = pyo.ConcreteModel(name="sequences")
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.properties = IdealLiquid(components=AROMATICS)
    m.fs.heat = heat = hw.HeatIntegration(hrat=hrat)
    heat.add_utility("steam", kind="hot", price=80)
    heat.add_utility("water", kind="cold", price=20)
    m.cost = pyo.Objective(expr=heat.utility_cost)

    # The choice
    m.option = Disjunct(list(SEQUENCES))
    m.sequence = Disjunction(expr=list(m.option.values()))
    if sequence != "any":
        m.option[sequence].indicator_var.fix(True)

    # The ten columns, each with its pressure free
    columns = {}
    for split in dict.fromkeys(split for splits in SEQUENCES.values() for split in splits):
        columns[split] = column = add_column(m.fs, split, model)
        is_built = sum(
            m.option[name].binary_indicator_var for name in SEQUENCES if split in SEQUENCES[name]
        )
        heat.add_unit(column, name=split, when=is_built)
        heat.add_decision(f"{split} pressure", column.pressure, when=is_built)
        if feed_heat:
            add_feed_heater(heat, column, f"{split} feed", is_built)

    # The pipes. Sharp splits settle the flows, so only the temperature depends on the sequence.
    for name, splits in SEQUENCES.items():
        m.option[name].pipes = pipes = pyo.ConstraintList()
        temperature = {"BTXA": FEED_TEMPERATURE * units.K}
        for split in splits:
            column, (top, bottom) = columns[split], split.split("|")
            pipes.add(column.inlet.temperature[0] == temperature[top + bottom])
            temperature[top] = column.distillate.temperature[0]
            temperature[bottom] = column.bottoms.temperature[0]
    return m


def add_column(fs: pyo.Block, split: str, model: str) -> pyo.Block:
    """A column with the feed that it has in every sequence, initialised at 1 atm."""
    top, bottom = ([COMPONENTS[letter] for letter in side] for side in split.split("|"))
    options = {
        "property_package": fs.properties,
        "distillate": top,
        "bottoms": bottom,
        "max_feed": len(top + bottom) * FLOW,
        "pressure_range": (1 * ATM, 3 * ATM),
        # The pressure drop of the example `columns`
        "condenser_pressures": (0.92 * ATM, 2.70 * ATM),
        "reboiler_pressures": (1.215 * ATM, 3.365 * ATM),
        "reflux_factor": 1.2,
    }
    name = split.lower().replace("|", "-")
    if model == "shortcut":
        column = ShortcutColumn(**options)
    else:
        column = SurrogateColumn(surrogate=hw.Surrogate.bundled(name), **options)
    fs.add_component(name.replace("-", "_"), column)

    for component in COMPONENTS.values():
        column.inlet.flow_mol_comp[0, component].fix(FLOW if component in top + bottom else 0)
    column.inlet.pressure.fix(1 * ATM)
    column.inlet.temperature[0].set_value(FEED_TEMPERATURE)
    column.inlet.temperature[0].bounds = 340, 500  # to switch a pipe off, its ends need bounds
    column.initialize()
    return column


def add_feed_heater(heat: hw.HeatIntegration, column: pyo.Block, name: str, when: object) -> None:
    """The feed is pumped or let down to the column's pressure, and taken to its bubble point."""
    feed = column.inlet_state[0]
    feed.pressure.unfix()
    column.pump = pyo.Constraint(expr=units.convert(feed.pressure, ATM) == column.pressure)
    feed.temperature_bubble.bounds = feed.temperature.bounds
    column.initialize()

    # The heat capacity flow midway, in W/K
    middle = (feed.temperature + feed.temperature_bubble) / (2 * units.K)
    fcp = sum(
        flow.value * constant * middle**power
        for component, flow in feed.flow_mol_comp.items()
        for power, constant in enumerate(AROMATICS[component].heat_capacity)
        if flow.value and constant
    )
    heat.add_stream(
        name,
        kind="either",
        t_in=feed.temperature,
        t_out=feed.temperature_bubble,
        fcp=fcp * units.W / units.K,
        when=when,
    )
