"""Seeded stream tables of any size."""

import random

import heatweave as hw

STEAM_AND_WATER = (
    hw.Utility("steam", kind="hot", price=80),
    hw.Utility("water", kind="cold", price=20),
)
LEVELS = (
    hw.Utility("fuel", kind="hot", price=80),
    hw.Utility("HP steam", kind="hot", price=50, t_in=300),
    hw.Utility("LP steam", kind="hot", price=30, t_in=180),
    hw.Utility("raised steam", kind="cold", price=-10, t_in=140),
    hw.Utility("water", kind="cold", price=10, t_in=20, t_out=30),
    hw.Utility("chiller", kind="cold", price=60),
)


def table(
    count: int,
    width: int = 0,
    seed: int = 0,
    *,
    isothermal: float = 0.0,
    utilities: tuple[hw.Utility, ...] = STEAM_AND_WATER,
    forbidden: int = 0,
) -> hw.Problem:
    """Half hot and half cold. Each temperature has a range of `width` / 2 to `width` K."""
    rng = random.Random(seed)

    def around(temperature: float) -> float | tuple[float, float]:
        if not width:
            return temperature + rng.random()
        return temperature, temperature + rng.randint(width // 2, width)

    streams = []
    for i in range(count):
        kind = "hot" if i % 2 == 0 else "cold"
        low = rng.randint(20, 280)
        ends = around(low + width + rng.randint(20, 150)), around(low)
        t_in, t_out = ends if kind == "hot" else ends[::-1]
        fcp = round(rng.uniform(0.5, 10), 2)
        is_step = rng.random() < isothermal
        size = {"duty": 100 * fcp} if is_step else {"t_out": t_out, "fcp": fcp}
        streams.append(hw.Stream(f"S{i}", kind=kind, t_in=t_in, **size))
    pairs = [
        (rng.choice(streams[0::2]).name, rng.choice(streams[1::2]).name) for _ in range(forbidden)
    ]
    return hw.Problem(hrat=10, streams=streams, utilities=utilities, forbidden=pairs)
