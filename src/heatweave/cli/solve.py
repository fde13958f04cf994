"""`heatweave solve`."""

import sys
import time
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from heatweave._runtime.errors import InputError
from heatweave.cli import report
from heatweave.cli.targets import (
    add_target_arguments,
    chosen_formulation,
    cluster,
    ipopt_options,
    load,
    locate,
)

PURPOSE = "optimise a stream table, a flowsheet or an example"


def add_arguments(parser: ArgumentParser) -> None:
    _add_solve_arguments(parser)
    report.add_output_arguments(parser)


def _add_solve_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--hrat", type=float, metavar="K", help="the approach temperature, in place of the file's")
    add_target_arguments(parser)
    add("--solver-log", type=Path, metavar="FILE", help="write the solvers' output to this file")
    add("--scheduler", metavar="ADDRESS", help="run outside simulators on this Dask cluster")


def run(options: Namespace) -> int:
    from heatweave import api as routing
    from heatweave.problem.values import magnitude
    from heatweave.report.output import holds_a_result

    started = time.monotonic()
    path = locate(options.target)
    if path.suffix.lower() == ".json" and holds_a_result(path):
        return _report_again(path, options)
    report.check(options, path)
    for name in ("hrat", "time_limit", "gap"):
        if (given := getattr(options, name)) is not None:
            magnitude(given, "The command line", f"--{name.replace('_', '-')}")
    formulation = chosen_formulation(options)
    routing.check_choices(options.gap, options.method, options.ipopt)
    # `solve` checks these too, but only after a flowsheet has taken its time to build.
    for_ipopt = routing.checked_ipopt_options(ipopt_options(options), options.ipopt)
    if options.solver_log is not None:
        if options.solver_log.exists() and options.solver_log.samefile(path):
            raise InputError(f"The solver log {path} is the input file. Choose another name.")
        routing.emptied_log(options.solver_log)
    with cluster(options) as executor:
        target = load(path, options)
        limit = options.time_limit and max(options.time_limit - (time.monotonic() - started), 0.0)
        try:
            result = routing.solve(
                target,
                formulation=formulation,
                prove=options.prove,
                time_limit=limit,
                gap=options.gap,
                method=options.method,
                ipopt=options.ipopt,
                ipopt_options=for_ipopt or None,
                solver_log=options.solver_log,
                executor=executor,
                progress=True,
                verbose=options.verbose,
            )
        except InputError as error:
            raise InputError(f"{options.target}: {error}") from None
    source = result.source | {"name": path.name}
    if options.set:
        source["settings"] = dict(setting.split("=", 1) for setting in options.set)
    return report.deliver(replace(result, source=source), options)


def _report_again(path: Path, options: Namespace) -> int:
    """An option that would have changed the answer must not seem to have done so."""
    parser = ArgumentParser()
    _add_solve_arguments(parser)
    defaults = vars(parser.parse_args([path.name.lstrip("-")]))
    for name, default in defaults.items():
        if name not in ("target", "verbose") and getattr(options, name) != default:
            raise InputError(
                f"{path} is a saved result, which --{name.replace('_', '-')} cannot change. "
                "Leave that out, or solve the table or flowsheet that it came from."
            )
    print(f"{path} is a saved result, so it is reported with no new solve.", file=sys.stderr)
    return report.run(options)
