"""`heatweave report`, and showing and saving a result, which `solve` does in the same way."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from heatweave._runtime.errors import InputError
from heatweave.report import PLOTS

if TYPE_CHECKING:
    from heatweave.report.output import Contents
    from heatweave.results.result import Result

PURPOSE = "make the report, plots or spreadsheets of a saved result, with no solve"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("target", metavar="SAVED.json", help="a result saved by --output")
    add_output_arguments(parser)


def add_output_arguments(parser: ArgumentParser, *, plots: bool = True) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add(
        "--output",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="also save it, as .html, .xlsx, .json, .csv, .svg or .png; may be repeated",
    )
    if plots:
        add(
            "--plot", choices=PLOTS, default="all", help="what an .svg or .png shows (default: all)"
        )


def run(options: Namespace) -> int:
    from heatweave.cli import sweep
    from heatweave.report.saved_result import load_result, load_saved
    from heatweave.sweep.saved import is_sweep, load_sweep

    path = Path(options.target)
    check(options, path)
    if not load_saved(path, is_sweep):
        return deliver(load_result(path), options)
    if options.plot != "all":
        raise InputError(f"{path} is a sweep, which has one picture. Leave --plot out.")
    return sweep.deliver(load_sweep(path), options)


def check(options: Namespace, source: Path) -> None:
    from heatweave.report.output import check_outputs

    check_outputs(options.output, source)
    suffixes = {path.suffix.lower() for path in options.output}
    if options.plot != "all" and suffixes.isdisjoint((".svg", ".png")):
        raise InputError("--plot says what a picture shows. Add --output NAME.svg or NAME.png.")


def deliver(result: "Result", options: Namespace) -> int:
    from heatweave.report.saved_result import result_contents

    code = 1 if result.objective is None else 0
    return show_and_save(result, result_contents(result, options.plot), options) or code


def show_and_save(answer: object, contents: "Contents", options: Namespace) -> int:
    """The answer is shown even if it cannot be saved, and saved even if nobody reads the output."""
    from heatweave.report.output import as_json, write_outputs

    try:
        write_outputs(contents, options.output)
    except InputError as error:  # not raised, or --json would print a second object
        print(error, file=sys.stderr)
        return 2
    finally:
        print(as_json(contents.data()).rstrip() if options.json else answer)
    return 0
