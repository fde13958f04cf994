"""The one way out of the command line: to standard output, standard error and the files."""

import io
import os
import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from heatweave._runtime.atomic import writing
from heatweave._runtime.errors import InputError
from heatweave.report.display import plain, shortened
from heatweave.report.output import Contents, as_json, write_outputs

BAD_INPUT, INTERRUPTED = 2, 130
_LONGEST_WORD = 300
_file_names: list[str] = []


def prepare(words: Sequence[str]) -> None:
    """`words` are the arguments, in which even a line break is no part of a message's layout."""
    _file_names[:] = [word for word in words if "\n" in word.strip()]
    # A closed descriptor would go to the next file that is opened. Writing to the first fails.
    sys.stdout = sys.stdout or os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    sys.stderr = sys.stderr or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # not every terminal can show every name
            stream.reconfigure(errors="backslashreplace")


def say(text: str) -> bool:
    """On standard output. False if the reader has left, as `head` does, which is no fault."""
    error = _write(sys.stdout, text)
    if error and not isinstance(error, BrokenPipeError):
        raise InputError(f"Standard output cannot be written: {error.strerror}. Send it elsewhere.")
    return error is None


def warn(message: object) -> None:
    """On standard error. If that fails too, the exit code is all that is left to tell."""
    text = str(message)
    for name in _file_names:
        text = text.replace(name, plain(name))
    _write(sys.stderr, re.sub(r"\S+", lambda word: shortened(word[0], _LONGEST_WORD), text))


def deliver(answer: object, contents: Contents, options: Namespace, code: int) -> int:
    """The answer is shown even if it cannot be saved, and saved even if it cannot be shown."""
    for step in (
        lambda: write_outputs(contents, options.output),
        lambda: _check_log(getattr(options, "solver_log", None)),
        lambda: say(as_json(contents.data()).rstrip() if options.json else str(answer)),
    ):
        try:
            step()
        except InputError as error:  # not raised, or --json would print a second object
            warn(error)
            code = BAD_INPUT
    return code


def _check_log(path: Path | None) -> None:
    """The solvers go on when their log is full. One more byte, taken back again, finds it out."""
    if path is not None:
        with writing(path), path.open("ab", buffering=0) as log:
            log.write(b"\n")
            if path.is_file():
                log.truncate(log.tell() - 1)


def _write(stream: TextIO, text: str) -> OSError | None:
    try:
        print("\n".join(map(plain, text.split("\n"))), file=stream, flush=True)
    except OSError as error:
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())  # or Python tries again as it exits
        return error
    return None
