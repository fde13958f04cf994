"""The numbers that a row can give."""

from heatweave.problem import units

# What each field is called, and the measures that its unit may have.
FIELDS = {
    "t_in": ("inlet temperature", ("temperature",)),
    "t_out": ("outlet temperature", ("temperature",)),
    "fcp": ("FCp", ("fcp",)),
    "duty": ("duty", ("duty",)),
    "heat": ("heat so far", ("duty",)),
    "max_duty": ("greatest duty", ("duty",)),
    "flow": ("flow", ("mass flow", "molar flow")),
    "cp": ("specific heat", ("cp", "molar cp")),
    "latent": ("latent heat", ("latent heat", "molar latent heat")),
    "dt": ("share of the approach", ("difference",)),
    "hrat": ("HRAT", ("difference",)),
    "h": ("film coefficient", ("film",)),
    "price": ("price", ()),
}


def measure_of(unit: str, field: str) -> str | None:
    return units.measure_among(unit, FIELDS[field][1])
