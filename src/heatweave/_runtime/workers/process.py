"""A worker process, from both its ends.

The usual pools do not serve: none can end one call that hangs, and one worker's crash fails every
call in the pool. This one is a fresh interpreter, so it never imports the user's script again.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any

from heatweave._runtime.errors import InputError, figure
from heatweave._runtime.workers.call import CallResult, attempt_as_worker
from heatweave._runtime.workers.packing import pack, unpack_function

_START = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as p; p.serve()"
# Each core has a worker already, so numerical libraries should start no threads of their own.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerProcess:
    """Calls one packed function, one call at a time. What that prints goes to standard error."""

    def __init__(self, function: bytes) -> None:
        self._unsent: bytes | None = function
        self._timed_out = False
        far_end, near_end = os.pipe()
        self._lifeline = os.fdopen(near_end, "wb")
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", _START, str(far_end), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            pass_fds=[far_end] if sys.platform == "linux" else [],
            start_new_session=True,  # Ctrl-C is for the parent, and `kill` reaches grandchildren
        )
        os.close(far_end)

    @property
    def is_alive(self) -> bool:
        return not self._timed_out and self._process.poll() is None

    def call(self, arguments: bytes, timeout: float | None) -> CallResult:
        """The time that the worker takes to start does not count towards `timeout`."""
        timer = threading.Timer(timeout or 0.0, self._time_out)
        try:
            if self._unsent is not None:
                if refusal := self._ask(self._unsent):
                    raise InputError(refusal.decode())
                self._unsent = None
            if timeout is not None:
                timer.start()
            return pickle.loads(self._ask(arguments))
        except (EOFError, OSError, pickle.UnpicklingError):
            self.kill()
            code = self._process.wait()
            if self._timed_out:
                return CallResult("timed out", reason=f"no answer after {figure(timeout or 0)} s")
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            return CallResult("crashed", reason=f"its process died ({cause})")
        finally:
            timer.cancel()

    def kill(self) -> None:
        """End the worker, and any program that it started."""
        if self._process.returncode is None:
            with suppress(OSError):
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout, self._lifeline):
            with suppress(OSError):
                pipe.close()

    def _ask(self, question: bytes) -> bytes:
        _send(question, self._process.stdin)
        return pickle.load(self._process.stdout)

    def _time_out(self) -> None:
        self._timed_out = True
        self.kill()


def answer(function: bytes, arguments: bytes) -> bytes:
    """The packed outcome of a packed call."""
    keywords: Mapping[str, Any] = pickle.loads(arguments)
    outcome = attempt_as_worker(unpack_function(function), keywords)
    try:
        return pack(outcome)
    except InputError:
        kind = type(outcome.value).__name__
        return pack(CallResult("raised", reason=f"the {kind} that it returned cannot be pickled"))


def serve() -> None:
    """The worker's whole life."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    _die_with_parent(int(sys.argv[1]))
    del sys.argv[1:]
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(questions, inbox), daemon=True).start()
    function = inbox.get()
    try:
        unpack_function(function)
        _send(b"", answers)
    except InputError as error:
        _send(str(error).encode(), answers)
    while True:
        _send(answer(function, inbox.get()), answers)


def _send(message: bytes, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _listen(questions: IO[bytes], inbox: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent dies, however it dies."""
    try:
        while True:
            inbox.put(pickle.load(questions))
    finally:
        if sys.platform != "win32":
            os.killpg(0, signal.SIGKILL)
        os._exit(1)


def _die_with_parent(lifeline: int) -> None:
    """`_listen` cannot act while compiled code holds the interpreter's lock. The kernel can."""
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
