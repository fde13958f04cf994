"""Sample a model, fit polynomials to it, and put them in a Pyomo model in its place."""

from heatweave.surrogate.fitted import Surrogate
from heatweave.surrogate.sampling import sample

__all__ = ["Surrogate", "sample"]
