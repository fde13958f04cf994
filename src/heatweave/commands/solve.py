"""`heatweave solve`."""

import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from heatweave.commands.targets import add_target_arguments, chosen_formulation, load, locate
from heatweave.problem.errors import InputError

PURPOSE = "optimise a stream table, a flowsheet or an example"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--hrat", type=float, metavar="K", help="the approach temperature, in place of the file's")
    add_target_arguments(parser)
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--output", action="append", default=[], metavar="FILE", help="also save it, as .json")


def run(options: Namespace) -> int:
    from heatweave.files.output import as_json, check_output, write_output
    from heatweave.problem.values import magnitude
    from heatweave.report.summary import summary
    from heatweave.solving import routing

    started = time.monotonic()
    path, outputs = locate(options.target), [Path(name) for name in options.output]
    for output in outputs:
        check_output(output, path)
    for name in ("hrat", "time_limit", "gap"):
        if (given := getattr(options, name)) is not None:
            magnitude(given, "The command line", f"--{name.replace('_', '-')}")
    formulation = chosen_formulation(options)
    routing.check_choices(options.gap, options.method, options.ipopt)
    target = load(path, options)
    limit = options.time_limit
    try:
        result = routing.solve(
            target,
            formulation=formulation,
            prove=options.prove,
            time_limit=None if limit is None else max(limit - (time.monotonic() - started), 0.0),
            gap=options.gap,
            method=options.method,
            ipopt=options.ipopt,
            progress=True,
            verbose=options.verbose,
        )
    except InputError as error:
        raise InputError(f"{options.target}: {error}") from None
    try:
        for output in outputs:
            write_output(result, output)
    finally:  # the answer is shown even if it cannot be saved
        print(as_json(result).rstrip() if options.json else summary(result))
    return 1 if result.objective is None else 0
