"""Seeded sets of columns whose pressures are free. They have many local optima."""

import random

import pyomo.environ as pyo

import heatweave as hw


def random_columns(seed, count):
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.pressure = pyo.Var(range(count), bounds=(1, 4), initialize=1)
    m.heat = hw.HeatIntegration(hrat=10)
    for i, pressure in m.pressure.items():
        top, lift = rng.uniform(60, 140), rng.uniform(15, 45)
        rise = rng.uniform(30, 45) * pyo.log(pressure)
        duty = rng.uniform(500, 2000) * (1 + rng.uniform(0.02, 0.12) * (pressure - 1))
        glide = rng.choice([0, 0, 5])
        for name, kind, t_in, t_out in (
            ("condenser", "hot", top + rise, top + rise - glide),
            ("reboiler", "cold", top + lift + 1.1 * rise, top + lift + 1.1 * rise + glide),
        ):
            size = {"t_out": t_out, "fcp": duty / glide} if glide else {"duty": duty}
            m.heat.add_stream(f"{name} {i}", kind=kind, t_in=t_in, **size)
    m.heat.add_utility("steam", kind="hot", price=80)
    m.heat.add_utility("water", kind="cold", price=20)
    return m
