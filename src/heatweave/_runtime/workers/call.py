"""One call of a function, and how it ended."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from heatweave._runtime.clock import inside_worker
from heatweave._runtime.errors import InputError


class CallResult(NamedTuple):
    """`reason` says why there is no `value`. A call that raises InputError is "refused"."""

    ending: Literal["returned", "refused", "raised", "timed out", "crashed"]
    value: Any = None
    reason: str = ""


def attempt(function: Callable[..., Any], arguments: Mapping[str, Any]) -> CallResult:
    try:
        return CallResult("returned", function(**arguments))
    except InputError as error:
        return CallResult("refused", reason=str(error))
    except (Exception, SystemExit) as error:
        return CallResult("raised", reason=f"{type(error).__name__}: {error}")


def attempt_as_worker(function: Callable[..., Any], arguments: Mapping[str, Any]) -> CallResult:
    token = inside_worker.set(True)
    try:
        return attempt(function, arguments)
    finally:
        inside_worker.reset(token)
