"""Optimise a chemical process and its heat recovery in one solve.

The names in `__all__` are the public interface. Each loads on first use, so that
`import heatweave` does not pay for Pyomo or IDAES.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from heatweave.solvers.external_functions import supply_formulas
from heatweave.version import __version__

if TYPE_CHECKING:
    from heatweave.block.formulations.intervals import Intervals
    from heatweave.block.heat_integration import HeatIntegration
    from heatweave.files.reading import read
    from heatweave.problem.errors import InputError
    from heatweave.problem.table import Problem, Stream, Utility
    from heatweave.simulator import Simulator
    from heatweave.solving.backends.ipopt_sources import ipopt
    from heatweave.solving.result import Result
    from heatweave.solving.routing import solve
    from heatweave.surrogate import Surrogate, sample
    from heatweave.sweeping import Sweep, sweep

_MODULES = {
    "HeatIntegration": "block.heat_integration",
    "InputError": "problem.errors",
    "Intervals": "block.formulations.intervals",
    "Problem": "problem.table",
    "Result": "solving.result",
    "Simulator": "simulator",
    "Stream": "problem.table",
    "Surrogate": "surrogate",
    "Sweep": "sweeping",
    "Utility": "problem.table",
    "ipopt": "solving.backends.ipopt_sources",
    "read": "files.reading",
    "sample": "surrogate",
    "solve": "solving.routing",
    "sweep": "sweeping",
}

__all__ = [
    "HeatIntegration",
    "InputError",
    "Intervals",
    "Problem",
    "Result",
    "Simulator",
    "Stream",
    "Surrogate",
    "Sweep",
    "Utility",
    "__version__",
    "ipopt",
    "read",
    "sample",
    "solve",
    "sweep",
]

# A flowsheet builds its property package before it calls anything of ours.
supply_formulas()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'heatweave' has no attribute {name!r}")
    return getattr(import_module(f"heatweave.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
