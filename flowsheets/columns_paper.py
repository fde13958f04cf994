"""The paper's three columns in plain Pyomo, with the temperatures and FCp of its Table 6.

From Navarro-Amorós et al. (2013), section 4.3: each temperature is quadratic in its column's
pressure, and each FCp is linear in it. The table gives the values at 1 and 3 atm only. Those at
2 atm, which a quadratic needs, take 1/T as linear in ln P.
"""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.environ import units

import heatweave as hw

# Name: kind, column, FCp (kW/K) at 1 and 3 atm, inlet and outlet (°C) at 1, 2 and 3 atm.
STREAMS = {
    "H1": ("hot", 1, (292.95, 381.18), (95.95, 120.29, 136.07), (89.46, 114.07, 130.08)),
    "C1": ("cold", 1, (441.11, 562.02), (157.67, 185.41, 203.36), (162.34, 189.91, 207.72)),
    "H2": ("hot", 2, (1102.01, 1242.24), (77.47, 101.01, 116.30), (76.47, 100.01, 115.30)),
    "C2": ("cold", 2, (1121.98, 1263.15), (117.64, 143.05, 159.51), (118.64, 144.05, 160.51)),
    "H3": ("hot", 3, (1621.92, 1812.95), (136.18, 162.88, 180.17), (135.18, 161.88, 179.17)),
    "C3": ("cold", 3, (1642.63, 1834.28), (173.60, 202.19, 220.67), (174.60, 203.19, 221.67)),
}


def build(hrat: float = 10, p1: float = 1.0, p2: float = 1.0, p3: float = 1.0) -> pyo.ConcreteModel:
    """`p1`, `p2` and `p3` are the pressures to start from, in atm."""
    start = {1: p1, 2: p2, 3: p3}
    for column, pressure in start.items():
        if not (isinstance(pressure, Real) and 1 <= pressure <= 3):
            raise hw.InputError(f"p{column} is {pressure!r}. Give a pressure from 1 to 3 atm.")

    m = pyo.ConcreteModel(name="columns-paper")
    m.pressure = pyo.Var([1, 2, 3], bounds=(1, 3), initialize=start, units=units.atm)
    m.heat = hw.HeatIntegration(hrat=hrat)

    m.temperature = pyo.Var(list(STREAMS), ["in", "out"])
    m.table_6 = pyo.Constraint(list(STREAMS), ["in", "out"])
    for name, (kind, column, fcp, inlet, outlet) in STREAMS.items():
        pressure = m.pressure[column] / units.atm
        for end, values in (("in", inlet), ("out", outlet)):
            temperature, curve = m.temperature[name, end], quadratic(values, pressure)
            m.table_6[name, end] = temperature == curve
            # Each curve rises all the way, so its ends are the tightest bounds.
            temperature.set_value(pyo.value(curve))
            temperature.bounds = values[0], values[2]
        m.heat.add_stream(
            name,
            kind=kind,
            t_in=m.temperature[name, "in"],
            t_out=m.temperature[name, "out"],
            fcp=fcp[0] + (fcp[1] - fcp[0]) * (pressure - 1) / 2,
        )

    m.heat.add_utility("steam", kind="hot", price=80)
    m.heat.add_utility("water", kind="cold", price=20)
    for column in m.pressure:
        m.heat.add_decision(f"Column {column} pressure", m.pressure[column])
    m.cost = pyo.Objective(expr=m.heat.utility_cost)
    return m


def quadratic(values: Sequence[float], pressure: Any) -> Any:
    """The parabola through `values` at 1, 2 and 3 atm."""
    low, middle, high = values
    step = pressure - 2
    return middle + (high - low) / 2 * step + ((high + low) / 2 - middle) * step**2
