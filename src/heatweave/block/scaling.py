"""The scaling factors that IDAES leaves on a model."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap


def scaling_factors(block: Any, variables: Iterable[Any] = ()) -> Any:
    """IDAES keeps a suffix on each block, and `variables` may lie outside `block`."""
    owners = {id(b): b for b in block.block_data_objects(active=True)}
    owners.update((id(v.parent_block()), v.parent_block()) for v in variables)
    factors = ComponentMap()
    for owner in owners.values():
        suffix = None if owner is None else owner.component("scaling_factor")
        if suffix is not None and suffix.ctype is pyo.Suffix and suffix.active:
            factors.update((key, abs(factor)) for key, factor in suffix.items() if factor)
    return factors
