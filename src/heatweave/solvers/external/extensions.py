"""What to say of a model that calls a compiled function whose library is missing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from heatweave._runtime.errors import InputError
from heatweave.solvers.external.functions import (
    can_evaluate,
    external_calls,
    function_of,
    library_of,
)

NEXT_STEP = (
    "Run `idaes get-extensions`, or use a property package that needs no compiled library, such "
    "as IDAES's ideal and cubic ones or heatweave.process.PengRobinson."
)


class NeedsExtensions(InputError):
    @classmethod
    def by(cls, call: Any, place: str = "The model") -> "NeedsExtensions":
        library = library_of(function_of(call))
        fault = f"library {library} does not load" if library else "library is missing"
        return cls(
            f"{place} calls the external function {call.getname(fully_qualified=True)}, whose "
            f"{fault}. If the library is your own, correct its path. If it is IDAES's, it comes "
            f"with idaes-ext. {NEXT_STEP}"
        )


class NeedsSteamTables(InputError, RuntimeError):
    """IDAES raises a RuntimeError, which a user's script may catch."""


@contextmanager
def naming_next_step() -> Iterator[None]:
    """IDAES says only that the functions of its steam tables are not available."""
    try:
        yield
    except RuntimeError as error:
        if isinstance(error, InputError) or "external functions not available" not in str(error):
            raise
        raise NeedsSteamTables(f"{error}. This model needs idaes-ext. {NEXT_STEP}") from error


@contextmanager
def naming_external_calls(model: Any) -> Iterator[None]:
    """Where the function's library is missing, Pyomo raises an OSError at the first evaluation."""
    from pyomo.core import Constraint, Objective

    try:
        yield
    except (NeedsExtensions, OSError) as error:
        for kind in (Constraint, Objective):
            for row, call in external_calls(model.component_data_objects(kind, active=True)):
                if not can_evaluate(function_of(call)):
                    place = f"The {kind.__name__.lower()} {row.name}"
                    raise NeedsExtensions.by(call, place) from error
        raise
