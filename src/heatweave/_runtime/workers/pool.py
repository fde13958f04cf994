"""Calls of one function: on this machine's cores, on any executor, or in this process."""

import pickle
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from contextlib import closing, suppress
from numbers import Integral, Real
from typing import Any, Self

import loky

from heatweave._runtime.clock import inside_worker
from heatweave._runtime.errors import InputError
from heatweave._runtime.workers.call import CallResult, attempt, attempt_as_worker
from heatweave._runtime.workers.packing import pack
from heatweave._runtime.workers.process import WorkerProcess, answer

_LOOK_UP_EVERY = 0.1  # seconds


class Workers:
    """Use it in a `with`. Processes start when first needed, and are kept until its end.

    Args:
        workers: how many processes, by default one for each core. With 0, and inside another
            pool's worker, calls are made one by one in the calling thread.
        executor: makes the calls instead, and is left running. If it breaks, processes on this
            machine make the rest.
        timeout: seconds for one call. A call that has one gets a process that can be killed, also
            on an executor or inside a worker.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        workers: int | None = None,
        executor: futures.Executor | None = None,
        timeout: float | None = None,
    ) -> None:
        check_options(workers, executor, timeout)
        self._function, self._executor, self._timeout = function, executor, timeout
        self._count = loky.cpu_count() if workers is None else int(workers)
        if inside_worker.get():
            self._executor, self._count = None, int(timeout is not None)
        self._packed: bytes | None = None
        self._threads: futures.ThreadPoolExecutor | None = None
        self._idle: list[WorkerProcess] = []
        self._busy: set[WorkerProcess] = set()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(
        self, calls: Iterable[Mapping[str, Any]], check: Callable[[], object] = lambda: None
    ) -> Iterator[tuple[int, CallResult]]:
        """Each call's position and outcome, as it ends. A call is a dict of keyword arguments.

        `check` is called often, and may raise, as `Clock.check` does. That, like Ctrl-C or leaving
        the loop, abandons the calls that remain.
        """
        if self._count == 0:
            for position, arguments in enumerate(calls):
                check()
                yield position, attempt(self._function, arguments)
            return
        pending: dict[futures.Future[Any], tuple[int, Mapping[str, Any]]] = {}
        try:
            for position, arguments in enumerate(calls):
                check()
                pending[self._submit(arguments)] = position, arguments
            while pending:
                futures.wait(pending, _LOOK_UP_EVERY, futures.FIRST_COMPLETED)
                for future in [each for each in pending if each.done()]:
                    position, arguments = pending.pop(future)
                    if (outcome := _outcome(future)) is None:
                        self._executor = None
                        pending[self._submit(arguments)] = position, arguments
                    else:
                        yield position, outcome
                if pending:
                    check()
        finally:
            for future in pending:
                future.cancel()
            if pending:
                self.close()

    def close(self) -> None:
        with self._lock:
            threads, self._threads = self._threads, None
            for process in self._busy:
                process.close()
        if threads is not None:
            threads.shutdown(cancel_futures=True)
        while self._idle:
            self._idle.pop().close()

    def _submit(self, arguments: Mapping[str, Any]) -> futures.Future[Any]:
        if isinstance(self._executor, futures.ThreadPoolExecutor) and self._timeout is None:
            return self._executor.submit(attempt_as_worker, self._function, arguments)
        self._packed = self._packed or pack(self._function)
        if self._executor is not None:
            with suppress(futures.BrokenExecutor):
                return self._executor.submit(_remote, self._packed, pack(arguments), self._timeout)
        self._threads = self._threads or futures.ThreadPoolExecutor(self._count)
        return self._threads.submit(self._local, self._packed, pack(arguments))

    def _local(self, function: bytes, arguments: bytes) -> CallResult:
        with self._lock:
            if self._threads is None:
                raise futures.CancelledError
            while self._idle and not self._idle[-1].is_alive:
                self._idle.pop().close()
            process = self._idle.pop() if self._idle else WorkerProcess(function)
            self._busy.add(process)
        try:
            return process.call(arguments, self._timeout)
        finally:
            with self._lock:
                self._busy.remove(process)
                self._idle.append(process)


def _remote(function: bytes, arguments: bytes, timeout: float | None) -> CallResult | bytes:
    if timeout is None:
        return answer(function, arguments)
    with closing(WorkerProcess(function)) as process:
        return process.call(arguments, timeout)


def _outcome(future: futures.Future[Any]) -> CallResult | None:
    """None if the executor broke, which fails all its calls and says nothing about this one."""
    try:
        result = future.result()
    except futures.BrokenExecutor:
        return None
    except InputError:
        raise
    except Exception as error:  # the executor's own, such as Dask's KilledWorker
        return CallResult("crashed", reason=f"{type(error).__name__}: {error}")
    return pickle.loads(result) if isinstance(result, bytes) else result


def check_options(workers: Any, executor: Any, timeout: Any) -> None:
    if workers is not None and (
        isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 0
    ):
        raise InputError(
            f"workers={workers!r} is not usable. Give a number of processes, or 0 for this one."
        )
    if executor is not None and not isinstance(executor, futures.Executor):
        raise InputError(
            f"The executor is a {type(executor).__name__}. Give a concurrent.futures.Executor. "
            "For Dask, that is client.get_executor(pure=False)."
        )
    if executor is not None and workers is not None:
        raise InputError("An executor has its own workers. Give `workers` or `executor`, not both.")
    if timeout is not None and not (isinstance(timeout, Real) and 0 < float(timeout) < 1e9):
        raise InputError(f"timeout={timeout!r} is not usable. Give seconds, or None for no limit.")
    if timeout is not None and workers == 0:
        raise InputError(
            "A call in this process cannot be stopped, so workers=0 takes no timeout. "
            "Use workers=1, or leave the timeout out."
        )
