"""The `heatweave` command. It imports nothing heavy until a command needs it.

Each command is a module with `PURPOSE`, `add_arguments`, and `run`, which gives the exit code.
"""

import argparse
import io
import json
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from heatweave._runtime.errors import InputError
from heatweave.version import __version__

BAD_INPUT = 2
_INTERRUPTED = 130
_COMMANDS = ("solve", "sweep", "report", "examples", "solvers", "reproduce")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="heatweave",
        description="Optimise a chemical process and its heat recovery in one solve.",
        epilog="Exit codes: 0 an answer, 1 none (infeasible, unbounded or failed), 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"heatweave {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    for name in _COMMANDS:
        module = import_module(f"heatweave.cli.{name}")
        purpose = module.PURPOSE
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # not every terminal can show every name
            stream.reconfigure(errors="backslashreplace")
    try:
        parser = _parser()
        options = parser.parse_args(words)
        if options.command is None:
            parser.print_help()
            return 0
        code: int = options.run(options)
        sys.stdout.flush()
        return code
    except InputError as error:
        if "--verbose" in words and error.__cause__ is not None:
            traceback.print_exception(error.__cause__)
        print(error, file=sys.stderr)
        if "--json" in words:
            print(json.dumps({"status": "refused", "message": str(error)}, indent=2))
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted before there was anything to report.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as in `heatweave ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
