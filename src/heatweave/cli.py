"""The `heatweave` command. It imports nothing heavy until a command needs it."""

import argparse
import io
import json
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from heatweave.problem.errors import InputError
from heatweave.version import __version__

BAD_INPUT = 2
_INTERRUPTED = 130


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

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    solve = command("solve", "optimise a problem file, a flowsheet or an example")
    add = solve.add_argument
    add("target", metavar="TARGET", help="a .json problem, a .py flowsheet, or an example's name")
    add("--hrat", type=float, metavar="K", help="the approach temperature, in place of the file's")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an argument of the flowsheet's build(); may be repeated",
    )
    add("--prove", action="store_true", help="go on with SCIP until the answer is proven global")
    add("--time-limit", type=float, metavar="S", help="stop with the best point after S seconds")
    add("--gap", type=float, default=1e-4, metavar="G", help="the relative gap (default 1e-4)")
    add("--formulation", metavar="NAME", help="compact (default), intervals or pinch-location")
    add("--no-logic", action="store_true", help="intervals without the logic of eqs. 41-56")
    add("--no-preprocessing", action="store_true", help="intervals without section 3.6")
    add("--method", metavar="NAME", help="insist on cascade, milp, mindtpy or global")
    add("--ipopt", metavar="SOURCE", help="idaes, path, cyipopt or casadi (default: first found)")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--output", action="append", default=[], metavar="FILE", help="also save it, as .json")
    add("--verbose", action="store_true", help="show the solvers' output on standard error")

    examples = command("examples", "list the examples, or copy one to this folder")
    examples.add_argument("name", nargs="?", metavar="NAME", help="the example to copy")
    solvers = command("solvers", "try each solver on a tiny model")
    solvers.add_argument("--verbose", action="store_true", help="show the solvers' output")
    command("reproduce", "compute the paper's tables, beside the printed values")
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

        from heatweave import commands

        code: int = getattr(commands, options.command)(options)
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
