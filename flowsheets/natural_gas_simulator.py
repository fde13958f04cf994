"""The paper's natural gas plant, with the `thermo` package as an outside simulator.

From Navarro-Amorós et al. (2013), section 4.4, where HYSYS has this place:

    feed → compressor → cooler 1 → cooler 2 → flash ─ vapour → heater 3 ───────→ light product
                                                    └ liquid → heater 4 → column ┴ heavy product

`plant` is all that Heatweave knows of the process. It needs `pip install thermo`.
"""

import math
from functools import cache
from importlib.util import find_spec
from typing import Any

import pyomo.environ as pyo

import heatweave as hw

FEED = {  # kmol/h
    "nitrogen": 105.5,
    "methane": 4139.0,
    "ethane": 435.5,
    "propane": 205.5,
    "butane": 70.5,
    "pentane": 28.5,
    "hexane": 16.5,
}
COMPRESSED = 361.0  # K, at 22 atm
STAGES = 3
ATM = 101_325.0
# Each input's label and range. `cut` is ln(top / bottom) for the column's pentane.
INPUTS = {
    "t_cooled": ("Cooler 1 outlet", (303, 343)),
    "t_flash": ("Flash temperature", (203, 253)),
    "t_vapour": ("Heater 3 outlet", (273, 333)),
    "t_liquid": ("Heater 4 outlet", (273, 333)),
    "cut": ("Column cut", (-3, 1)),
}
PRODUCTS = {"light_flow": 4930, "light_purity": 0.995, "heavy_flow": 35, "heavy_purity": 0.75}
# Each exchanger's kind, and how many straight pieces its T-H curve has.
EXCHANGERS = {
    "cooler 1": ("hot", 1),
    "cooler 2": ("hot", 7),
    "heater 3": ("cold", 4),
    "heater 4": ("cold", 6),
}


def build(hrat: float = 10, seed: int = 0) -> pyo.ConcreteModel:
    """`seed` chooses the first sample."""
    if find_spec("thermo") is None:
        raise hw.InputError("This example needs thermo. Run: pip install thermo")

    curves = {
        name: [(f"{name} T{k}", f"{name} Q{k}") for k in range(pieces + 1)]
        for name, (_, pieces) in EXCHANGERS.items()
    }
    on_curves = [output for curve in curves.values() for point in curve for output in point]

    m = pyo.ConcreteModel(name="natural-gas-simulator")
    m.plant = hw.Simulator(
        plant,
        inputs={name: ends for name, (_, ends) in INPUTS.items()},
        outputs=[*PRODUCTS, *on_curves],
        units={name: "K" for name in INPUTS if name.startswith("t_")},
        timeout=60,
        seed=seed,
    )
    outputs = m.plant.outputs
    m.product = pyo.Constraint(list(PRODUCTS), rule=lambda _, name: outputs[name] >= PRODUCTS[name])

    m.heat = hw.HeatIntegration(hrat=hrat, temperature_unit="K")
    for name, (kind, _) in EXCHANGERS.items():
        m.heat.add_stream(
            name, kind=kind, curve=[(outputs[t], outputs[q]) for t, q in curves[name]]
        )
    for name, (label, _) in INPUTS.items():
        m.heat.add_decision(label, m.plant.inputs[name])
    m.energy = pyo.Objective(expr=m.heat.hot_utility + m.heat.cold_utility)
    return m


def plant(
    t_cooled: float, t_flash: float, t_vapour: float, t_liquid: float, cut: float
) -> dict[str, float]:
    """One run of the simulator: the products, and each exchanger's curve in K and kW."""
    feed = list(FEED.values())
    flash = state(feed, 21, T=t_flash)
    vapour = [sum(feed) * flash.VF * y for y in flash.gas.zs]
    liquid = [sum(feed) * (1 - flash.VF) * x for x in flash.liquid0.zs]

    # Fenske's split, with the K-values of the column's feed.
    fed = state(liquid, 20, T=t_liquid)
    k_values = [y / x for y, x in zip(fed.gas.zs, fed.liquid0.zs, strict=True)]
    ratios = [math.exp(cut) * (k / k_values[-2]) ** STAGES for k in k_values]
    heavy = [flow / (1 + ratio) for flow, ratio in zip(liquid, ratios, strict=True)]
    light = [total - bottom for total, bottom in zip(feed, heavy, strict=True)]

    return {
        "light_flow": sum(light),
        "light_purity": sum(light[:-2]) / sum(light),
        "heavy_flow": sum(heavy),
        "heavy_purity": sum(heavy[-2:]) / sum(heavy),
        **curve("cooler 1", feed, (COMPRESSED, 22), (t_cooled, 22)),
        **curve("cooler 2", feed, (t_cooled, 22), (t_flash, 21), passes_dew_point=True),
        **curve("heater 3", vapour, (t_flash, 21), (t_vapour, 20)),
        **curve("heater 4", liquid, (t_flash, 21), (t_liquid, 20)),
    }


def curve(
    name: str,
    flows: list[float],
    inlet: tuple[float, float],
    outlet: tuple[float, float],
    passes_dew_point: bool = False,
) -> dict[str, float]:
    """Points of a T-H curve between two (K, atm) states. The pressure moves in step.

    A curve kinks at a dew or bubble point, so one of its points must lie there. The heaters start
    at theirs, and meet no other within the inputs' ranges.
    """
    (t_in, p_in), (t_out, p_out), pieces = inlet, outlet, EXCHANGERS[name][1]

    def pressure(t: float) -> float:
        return p_in + (p_out - p_in) * (t - t_in) / (t_out - t_in)

    temperatures = [t_in + (t_out - t_in) * k / pieces for k in range(pieces + 1)]
    if passes_dew_point:
        dew = t_in
        for _ in range(4):  # its pressure depends on it, but only a little
            dew = state(flows, pressure(dew), VF=1).T
        shares = [(k / (pieces - 1)) ** 1.5 for k in range(pieces)]  # short pieces at the pinch
        temperatures = [t_in, *(dew + (t_out - dew) * share for share in shares)]
    heats = [state(flows, pressure(t), T=t).H() * sum(flows) / 3600 for t in temperatures]
    return {
        **{f"{name} T{k}": t for k, t in enumerate(temperatures)},
        **{f"{name} Q{k}": abs(heat - heats[0]) for k, heat in enumerate(heats)},
    }


def state(flows: list[float], atm: float, **given: float) -> Any:
    return peng_robinson().flash(P=atm * ATM, zs=[flow / sum(flows) for flow in flows], **given)


@cache
def peng_robinson() -> Any:
    """Made once in each worker, with ChemSep's interaction parameters."""
    from thermo import PRMIX, CEOSGas, CEOSLiquid, ChemicalConstantsPackage, FlashVL
    from thermo.interaction_parameters import IPDB

    constants, properties = ChemicalConstantsPackage.from_IDs(list(FEED))
    equation = {
        "Tcs": constants.Tcs,
        "Pcs": constants.Pcs,
        "omegas": constants.omegas,
        "kijs": IPDB.get_ip_asymmetric_matrix("ChemSep PR", constants.CASs, "kij"),
    }
    gas, liquid = (
        phase(PRMIX, equation, HeatCapacityGases=properties.HeatCapacityGases)
        for phase in (CEOSGas, CEOSLiquid)
    )
    return FlashVL(constants, properties, gas=gas, liquid=liquid)
