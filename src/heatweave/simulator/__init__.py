"""An outside simulator in the loop: the block, and the search that runs it."""

from heatweave.simulator.block import Simulator

__all__ = ["Simulator"]
