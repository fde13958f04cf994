"""The figures printed in the paper. Each pair is its G.Y.K. model, then its own."""

from typing import NamedTuple


class Printed(NamedTuple):
    """One column of Table 2, 5 or 7. None is a figure that the paper does not give."""

    objective: float
    heating: float
    cooling: float
    constraints: int
    variables: int
    binaries: int
    relaxation: float | None = None
    reduced_constraints: int | None = None
    reduced_variables: int | None = None
    pressures: tuple[float, ...] = ()


TABLE_2 = Printed(6700, 80, 15, 1622, 614, 432), Printed(6700, 80, 15, 6059, 1169, 900)

TABLE_5 = {
    "test2": (
        Printed(170, 0, 8.5, 416, 171, 108, 0, 225, 92),
        Printed(170, 0, 8.5, 3047, 1247, 216, 0, 839, 329),
    ),
    "test3": (
        Printed(4060, 49.5, 5, 730, 291, 192, 620, 142, 68),
        Printed(4060, 49.5, 5, 5375, 2125, 307, 3124.02, 675, 283),
    ),
    "test4": (
        Printed(2918.625, 28.9, 12.763, 416, 171, 108, 767, 92, 46),
        Printed(2903.625, 29.25, 11.113, 3047, 1247, 169, 1904.725, 416, 174),
    ),
}

TABLE_7 = (
    Printed(322735.01, 3267.36, 3067.30, 467, 232, 108, 0, pressures=(1, 1.893, 1.919)),
    Printed(316443.52, 3204.36, 3004.72, 3068, 1283, 207, 0, pressures=(1, 1, 1.926)),
)

# Inlet and outlet in °C by the G.Y.K. model, then by the paper's own. Its "22500" is read as 225.
TABLE_4: dict[str, dict[str, tuple[float, ...]]] = {
    "test2": {
        "H1": (260, 50, 260, 50),
        "H2": (210, 95, 210, 95),
        "H3": (110, 100, 110, 100),
        "C1": (15, 190, 15, 190),
        "C2": (110, 225, 110, 225),
        "C3": (70, 150, 70, 150),
    },
    "test3": {
        "H1": (260, 50, 260, 50),
        "H2": (155, 120.5, 155, 126.5),
        "H3": (80, 30, 80, 30),
        "H4": (110, 100, 120, 100),
        "C1": (10, 170, 10, 170),
        "C2": (90, 180, 90, 180),
        "C3": (160, 225, 160, 225),
        "C4": (150, 250, 150, 250),
    },
    "test4": {
        "H1": (196, 41.5, 196, 41.5),
        "H2": (135, 90, 130, 90),
        "H3": (131.5, 94.75, 136.5, 94.75),
        "C1": (18, 172, 18, 172),
        "C2": (137, 225, 137, 225),
        "C3": (89.75, 140, 84.75, 140),
    },
}

TABLE_9 = {
    "Heating, kW": 0,
    "Cooling, kW": 1740.2,
    "Cooler 1 outlet, K": 343,
    "Flash temperature, K": 223.1,
    "Heater 3 outlet, K": 333,
    "Heater 4 outlet, K": 329.71,
    "Light product, kmol/h": 4954.67,
    "Light purity": 0.998,
    "Heavy product, kmol/h": 45.33,
    "Heavy purity": 0.75,
}
