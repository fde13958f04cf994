"""One call of a function, and how it ended."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple

from heatweave.problem.errors import InputError

inside_worker = ContextVar("inside_worker", default=False)


class Outcome(NamedTuple):
    """`reason` says why there is no `value`. A call that raises InputError is "refused"."""

    ending: Literal["returned", "refused", "raised", "timed out", "crashed"]
    value: Any = None
    reason: str = ""


def attempt(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Outcome:
    try:
        return Outcome("returned", function(**arguments))
    except InputError as error:
        return Outcome("refused", reason=str(error))
    except (Exception, SystemExit) as error:
        return Outcome("raised", reason=f"{type(error).__name__}: {error}")


def attempt_as_worker(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Outcome:
    token = inside_worker.set(True)
    try:
        return attempt(function, arguments)
    finally:
        inside_worker.reset(token)
