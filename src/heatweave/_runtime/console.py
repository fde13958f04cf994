"""What reaches the terminal during a solve: progress and chatter, and never on standard output."""

import codecs
import ctypes
import logging
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TextIO

_FIRST_LINE_AFTER = 3.0

_REPEAT_ERRORS = ("idaes.core.base.process_block", "pyomo.core")


@contextmanager
def diverted_output(
    verbose: bool, progress: Callable[[], str] | None = None, log: Path | None = None
) -> Iterator[None]:
    """Send all that solvers print to standard error if `verbose`, to `log`, or else nowhere.

    HiGHS and SCIP write from C even with their logging off, so the descriptors are diverted too.
    """
    terminal = sys.stderr
    with _open_stderr() as stderr, _open_log(log) as file:
        sink = stderr if verbose and log is None else file
        with (
            _echoing(log, stderr) if verbose and log else nullcontext(),
            _ticking(progress, stderr if terminal is sys.__stderr__ else terminal, not verbose),
            _descriptors_to(sink),
            redirect_stdout(sink),
            redirect_stderr(sink),
            quiet_loggers(logging.NOTSET if verbose or log else logging.CRITICAL),
        ):
            yield


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """For users' own code, whose prints should be seen but must not spoil a result."""
    with _open_stderr() as stderr, _descriptors_to(stderr, (1,)), redirect_stdout(sys.stderr):
        yield


@contextmanager
def quiet_loggers(level: int) -> Iterator[None]:
    """Drop Pyomo's and IDAES's log records up to `level`.

    IDAES sets levels on its loggers as it goes, so only the global switch holds.
    """
    before = logging.root.manager.disable
    logging.disable(max(level, before))
    # These log a failed build, one with its traceback, before they raise it.
    repeaters = [logging.getLogger(name) for name in _REPEAT_ERRORS if level]

    def is_no_error(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR

    for logger in repeaters:
        logger.addFilter(is_no_error)
    try:
        yield
    finally:
        for logger in repeaters:
            logger.removeFilter(is_no_error)
        logging.disable(before)


def _open_log(log: Path | None) -> TextIO:
    return (log or Path(os.devnull)).open("w", buffering=1, encoding="utf-8", errors="replace")


@contextmanager
def _echoing(log: Path, stream: TextIO) -> Iterator[None]:
    """Follow the file. A pipe would fill up and hang while a solver keeps this thread waiting."""
    done, decoder = threading.Event(), codecs.getincrementaldecoder("utf-8")("replace")

    def follow() -> None:
        with log.open("rb") as file:
            is_last = False
            while not is_last:
                is_last = done.wait(0.2)
                stream.write(decoder.decode(file.read()))
                stream.flush()

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _open_stderr() -> TextIO:
    try:
        return os.fdopen(os.dup(2), "w", buffering=1, errors="replace")
    except OSError:
        return open(os.devnull, "w")  # noqa: PTH123


@contextmanager
def _descriptors_to(sink: TextIO, descriptors: tuple[int, ...] = (1, 2)) -> Iterator[None]:
    _flush()
    saved = {}
    try:
        for descriptor in descriptors:
            with suppress(OSError):
                saved[descriptor] = os.dup(descriptor)
                os.dup2(sink.fileno(), descriptor)
        yield
    finally:
        _flush()
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)


@contextmanager
def _ticking(
    progress: Callable[[], str] | None, stream: TextIO, may_rewrite: bool
) -> Iterator[None]:
    """One line that is rewritten on a terminal, and a line every few seconds in a log."""
    if progress is None:
        yield
        return
    done, in_place = threading.Event(), may_rewrite and stream.isatty()

    def tick() -> None:
        wait, width = _FIRST_LINE_AFTER, 0
        while not done.wait(wait):
            line = progress()
            if in_place:
                line = line[: shutil.get_terminal_size().columns - 1]
            stream.write(f"\r{line:{width}}" if in_place else f"{line}\n")
            stream.flush()
            wait, width = 0.5 if in_place else 5.0, len(line)
        if in_place and width:
            stream.write(f"\r{'':{width}}\r")
            stream.flush()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
