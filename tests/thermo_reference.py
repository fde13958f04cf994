"""The `thermo` package's own Peng-Robinson flash, as a reference. Flows are in mol/s."""

from functools import cache

import numpy as np
from thermo import PRMIX, CEOSGas, CEOSLiquid, ChemicalConstantsPackage, FlashVL
from thermo.interaction_parameters import IPDB

import heatweave as hw

ATM = 101_325
NAMES = ("nitrogen", "methane", "ethane", "propane", "butane", "pentane", "hexane")
FEED = np.array([105.5, 4139, 435.5, 205.5, 70.5, 28.5, 16.5]) / 3.6


@cache
def flasher(names=NAMES):
    constants, correlations = ChemicalConstantsPackage.from_IDs(list(names))
    kijs = IPDB.get_ip_asymmetric_matrix("ChemSep PR", constants.CASs, "kij")
    critical = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas}
    gas, liquid = (
        kind(PRMIX, critical | {"kijs": kijs}, HeatCapacityGases=correlations.HeatCapacityGases)
        for kind in (CEOSGas, CEOSLiquid)
    )
    return FlashVL(constants, correlations, gas=gas, liquid=liquid)


def flash(flows, names=NAMES, **state):
    return flasher(names).flash(zs=(np.array(flows) / sum(flows)).tolist(), **state)


def curve(flows, kelvin, pascals, names=NAMES, points=120):
    """(°C, kW so far), with the pressure in step with the temperature."""
    path = list(zip(np.linspace(*kelvin, points), np.linspace(*pascals, points), strict=True))
    heats = [flash(flows, names, T=t, P=p).H() * sum(flows) / 1000 for t, p in path]
    return [(t - 273.15, abs(q - heats[0])) for (t, _), q in zip(path, heats, strict=True)]


def gas_plant(cooled, flashed, gas_out, liquid_out, points=120):
    """The plant's four streams at these temperatures, as a table."""
    drum = flash(FEED, T=flashed, P=21 * ATM)
    vapour = np.array(drum.gas.zs) * drum.VF * FEED.sum()
    paths = {
        "Cooler 1": (FEED, (361, cooled), (22, 22)),
        "Cooler 2": (FEED, (cooled, flashed), (22, 21)),
        "Heater 3": (vapour, (flashed, gas_out), (21, 20)),
        "Heater 4": (FEED - vapour, (flashed, liquid_out), (21, 20)),
    }
    streams = [
        hw.Stream(name, curve=curve(flows, kelvin, np.multiply(atm, ATM), points=points))
        for name, (flows, kelvin, atm) in paths.items()
    ]
    return hw.Problem(hrat=10, streams=streams)
