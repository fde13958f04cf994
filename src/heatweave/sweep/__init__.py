"""Solving again and again: over HRAT, utility prices and a flowsheet's own arguments."""

from heatweave.sweep.result import Sweep
from heatweave.sweep.start import sweep

__all__ = ["Sweep", "sweep"]
