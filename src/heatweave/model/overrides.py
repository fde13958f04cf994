"""Finding a built model's HeatIntegration blocks, and changing what its author gave them."""

from collections.abc import Mapping
from typing import Any

from heatweave.model import heat_integration
from heatweave.model.heat_integration import HeatIntegration


def heat_blocks(model: Any) -> list[HeatIntegration]:
    return [b for b in model.block_data_objects(active=True) if isinstance(b, HeatIntegration)]


def set_prices(model: Any, prices: Mapping[str, float]) -> None:
    """Per kW, for the utilities of these names in every zone."""
    for block in heat_blocks(model) if prices else ():
        heat_integration.set_prices(block, prices)
