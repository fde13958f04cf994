"""A Dask cluster, as an executor."""

import asyncio
import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from heatweave._runtime.console import quiet_loggers
from heatweave._runtime.errors import InputError, figure, quoted

_PATIENCE = 10.0  # seconds
_START = "Start one with `dask scheduler`, and give the address that it prints, as tcp://HOST:8786."


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """The cluster is left running."""
    with _client(address) as client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {quoted(address)} has no workers. Start some with "
                f"`dask worker {client.scheduler.address} --nthreads 1 --nworkers auto`."
            ) from None
        yield client.get_executor(pure=False)
        if client.status != "running":
            raise InputError(
                f"The Dask scheduler at {quoted(address)} stopped answering. Run the same command "
                "when it is back: what was finished is kept, unless the cache is off."
            )


def _client(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with `pip install distributed`."
        ) from None
    try:
        if not all(get_address_host_port(address)):
            raise ValueError("it lacks a host or a port")
    except (NotImplementedError, ValueError) as error:
        raise InputError(
            f"--scheduler {quoted(address)} is no address: {error}. {_START}"
        ) from None
    try:
        with quiet_loggers(logging.CRITICAL):
            asyncio.run(asyncio.wait_for(_greet(address), _PATIENCE))
            return Client(address, timeout=_PATIENCE, set_as_default=False)
    except Exception as error:
        cause = f" within {figure(_PATIENCE)} s" if isinstance(error, OSError) else f" ({error})"
    raise InputError(
        f"No Dask scheduler answered at {quoted(address)}{cause}. {_START} "
        "Or leave --scheduler out, to use this machine."
    )


async def _greet(address: str) -> None:
    """A Client waits for ever on a port that is open but silent, and after other faults at exit."""
    from distributed import Security, comm

    connection = await comm.connect(address, **Security().get_connection_args("client"))
    await connection.close()
