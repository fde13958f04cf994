"""What to say of a model that needs the compiled functions of idaes-ext."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from heatweave.problem.errors import InputError

NEXT_STEP = (
    "Run `idaes get-extensions`, or use a property package without external functions, such as "
    "heatweave.process.PengRobinson."
)


class NeedsExtensions(InputError):
    @classmethod
    def by(cls, call: Any, place: str = "The model") -> "NeedsExtensions":
        return cls(
            f"{place} calls the external function {call.getname(fully_qualified=True)}, which only "
            f"the Ipopt of idaes-ext can evaluate. {NEXT_STEP}"
        )


@contextmanager
def naming_external_calls(model: Any) -> Iterator[None]:
    """Where the function's library is missing, Pyomo raises an OSError at the first evaluation."""
    from pyomo.core import Constraint
    from pyomo.core.expr import ExternalFunctionExpression

    try:
        yield
    except (NeedsExtensions, OSError) as error:
        for row in model.component_data_objects(Constraint, active=True):
            pending = [row.expr]
            while pending:
                if isinstance(node := pending.pop(), ExternalFunctionExpression):
                    raise NeedsExtensions.by(node, f"The constraint {row.name}") from error
                pending += getattr(node, "args", ())
        raise
