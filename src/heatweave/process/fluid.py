"""A pure component's constants for the Peng-Robinson equation, and those of natural gas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from heatweave._runtime.errors import InputError
from heatweave.surrogate.checks import is_finite_number

# The limits catch a value in bar, °C or g/mol.
_PLAUSIBLE = {
    "critical_temperature": (2, 2_000, "in K"),
    "critical_pressure": (1e5, 1e8, "in Pa"),
    "acentric_factor": (-1, 2, "with no unit"),
    "molar_mass": (1e-3, 1, "in kg/mol"),
}


@dataclass(frozen=True, kw_only=True)
class Fluid:
    """In K, Pa and kg/mol. `heat_capacity` is the ideal gas's, A + B T + C T² + …, in J/(mol K)."""

    critical_temperature: float
    critical_pressure: float
    acentric_factor: float
    molar_mass: float
    heat_capacity: Sequence[float]

    def __post_init__(self) -> None:
        for name, (low, high, unit) in _PLAUSIBLE.items():
            given = getattr(self, name)
            if not (is_finite_number(given) and low <= given <= high):
                raise InputError(
                    f"A Fluid has {name}={given}. Give a number from {low:g} to {high:g}, {unit}."
                )
            object.__setattr__(self, name, float(given))
        given = self.heat_capacity
        constants = list(given) if hasattr(given, "__iter__") else []
        if not (constants and all(map(is_finite_number, constants))):
            raise InputError(
                f"A Fluid has heat_capacity={given}. Give a list of finite numbers: the constants "
                "A, B, … in order."
            )
        object.__setattr__(self, "heat_capacity", tuple(map(float, constants)))


def _fluid(tc: float, pc: float, omega: float, grams: float, *heat_capacity: float) -> Fluid:
    return Fluid(
        critical_temperature=tc,
        critical_pressure=pc,
        acentric_factor=omega,
        molar_mass=grams / 1000,
        heat_capacity=heat_capacity,
    )


# Constants as tabulated in the `thermo` package (Caleb Bell and contributors, MIT licence). The
# heat capacities are fitted to its values, and are within 0.7% of them from 150 to 600 K.
NATURAL_GAS: Mapping[str, Fluid] = {
    "nitrogen": _fluid(126.192, 3395800, 0.0372, 28.0134,
                       28.6946, 6.02249e-3, -3.04916e-5, 6.0572e-8, -3.32007e-11),
    "methane": _fluid(190.564, 4599200, 0.01142, 16.04246,
                      38.9196, -0.0668564, 2.09159e-4, -3.71016e-8, -1.05729e-10),
    "ethane": _fluid(305.322, 4872200, 0.0995, 30.06904,
                     41.7523, -0.109562, 7.31474e-4, -9.32661e-7, 3.95096e-10),
    "propane": _fluid(369.89, 4251200, 0.1521, 44.09562,
                      44.5986, -0.0835177, 9.30416e-4, -1.25497e-6, 5.38641e-10),
    "butane": _fluid(425.125, 3796000, 0.201, 58.1222,
                     64.3695, -0.133403, 1.27695e-3, -1.70581e-6, 7.21443e-10),
    "pentane": _fluid(469.7, 3367500, 0.251, 72.14878,
                      106.975, -0.47984, 2.81756e-3, -4.21975e-6, 2.21683e-9),
    "hexane": _fluid(507.82, 3044100, 0.3, 86.17536,
                     137.852, -0.698904, 3.82982e-3, -5.64835e-6, 2.86523e-9),
}  # fmt: skip

# ChemSep's binary interaction parameters (Harry Kooijman and Ross Taylor), from `thermo` too.
_KIJ_WITH_HEAVIER = (
    (0.0289, 0.0533, 0.0878, 0.0711, 0.1, 0.1496),
    (-0.0059, 0.0119, 0.0185, 0.023, 0.04),
    (0.0011, 0.0089, 0.0078, -0.04),
    (0.0033, 0.0267, 0.0007),
    (0.0174, -0.0056),
    (0.0,),
)
NATURAL_GAS_KIJ: Mapping[tuple[str, str], float] = {
    (list(NATURAL_GAS)[i], heavier): kij
    for i, row in enumerate(_KIJ_WITH_HEAVIER)
    for heavier, kij in zip(list(NATURAL_GAS)[i + 1 :], row, strict=True)
}
