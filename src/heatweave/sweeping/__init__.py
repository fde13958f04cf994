"""Solving again and again: over HRAT, utility prices and a flowsheet's own arguments."""

from heatweave.sweeping.result import Sweep
from heatweave.sweeping.start import sweep

__all__ = ["Sweep", "sweep"]
