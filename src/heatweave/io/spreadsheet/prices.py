"""Units of price, which become a price for each kW of a year's duty."""

import re

from heatweave._runtime.errors import InputError, quoted
from heatweave.io.spreadsheet.numbers import CURRENCY
from heatweave.problem import units

HOURS_IN_A_YEAR = 8760.0


def currency_and_basis(unit: str) -> tuple[str, str]:
    """As $ and kW·yr are of $/kW·yr. Either may be empty."""
    currency, *basis = re.split(r"/|\bper\b", unit, maxsplit=1)
    currency = currency.strip()
    if currency and not re.fullmatch(rf"(?i){CURRENCY}|euros?|dollars?|[a-z]{{3}}", currency):
        raise _no_price(unit)
    if not basis and units.is_common(currency):
        raise _no_price(unit)
    same = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£"}
    return same.get(currency.upper(), currency), "".join(basis).strip()


def is_for_energy(unit: str) -> bool:
    basis = currency_and_basis(unit)[1]
    return bool(basis) and not _is_annual(basis) and units.is_unit_of(_product(basis), "energy")


def price_factor(unit: str, hours: float) -> float:
    basis = currency_and_basis(unit)[1]
    if not basis:
        return 1.0
    if is_for_energy(unit):
        return hours / units.conversion(_product(basis), "energy")[0]
    power = re.sub(_A_YEAR, "", basis.replace("(", "").replace(")", ""))
    if not units.is_unit_of(power, "duty"):
        raise _no_price(unit)
    return 1 / units.conversion(power, "duty")[0]


_A_YEAR = re.compile(r"(?i)(?:[-/·.* ]+(?:per |a )?|(?<=W))(?:y|yr|year|a|annum)\)?$")


def _is_annual(basis: str) -> bool:
    return bool(_A_YEAR.search(basis))


def _product(basis: str) -> str:
    """In "$/kW/h" both divide."""
    return re.sub(r"(?i)(?<=W)/", "·", basis)


def _no_price(unit: str) -> InputError:
    return InputError(
        f"{quoted(unit)} is no unit of price for heat. Use such a unit as $/kW·yr, €/MWh or $/GJ."
    )
