"""The `heatweave` command.

`arguments` declares the commands. Each is a module whose `run` gives the exit code, and which loads
only when it is called for. All that they print goes through `writer`.
"""

import sys
import traceback
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module

from heatweave._runtime.clock import Clock, OutOfTime
from heatweave._runtime.console import steps_on_stderr
from heatweave._runtime.errors import InputError
from heatweave.cli import writer
from heatweave.cli.arguments import command_line
from heatweave.problem.values import check_digits
from heatweave.report.output import as_json


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    writer.prepare(words)
    try:
        for flag, word in zip(["", *words], words, strict=False):
            check_digits(word, flag if flag[:2] == "--" != word[:2] else "The command line")
        parser = command_line()
        options = parser.parse_args(words)
        if options.command is None:
            parser.print_help()
            return 0
        steps = steps_on_stderr() if getattr(options, "steps", False) else nullcontext()
        with steps, Clock(None).catching_ctrl_c():
            return int(import_module(f"heatweave.cli.{options.command}").run(options))
    except InputError as error:
        if "--verbose" in words and error.__cause__ is not None:
            writer.warn("".join(traceback.format_exception(error.__cause__)).rstrip())
        writer.warn(error)
        if "--json" in words:
            with suppress(InputError):
                writer.say(as_json({"status": "refused", "message": str(error)}).rstrip())
        return writer.BAD_INPUT
    except (KeyboardInterrupt, OutOfTime):
        writer.warn("Interrupted before there was anything to report.")
        return writer.INTERRUPTED
