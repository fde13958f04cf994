"""A Dask cluster, as an executor."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from heatweave.problem.errors import InputError, figure, quoted
from heatweave.solving.console import quiet_loggers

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
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with `pip install "heatweave[dask]"`.'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"--scheduler has no address. {_START}")
    try:
        with quiet_loggers(logging.CRITICAL):
            return Client(address, timeout=_PATIENCE, set_as_default=False)
    except OSError:
        problem = f"No Dask scheduler answered at {quoted(address)} within {figure(_PATIENCE)} s."
    except Exception as error:
        problem = f"{quoted(address)} is not the address of a Dask scheduler ({error})."
    raise InputError(f"{problem} {_START} Or leave --scheduler out, to use this machine.")
