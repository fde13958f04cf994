"""`heatweave sweep`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from heatweave._runtime.errors import InputError
from heatweave.cli import report
from heatweave.cli.targets import (
    add_target_arguments,
    chosen_formulation,
    cluster,
    ipopt_options,
    named_values,
    table_at,
)
from heatweave.io.locating import locate

if TYPE_CHECKING:
    from heatweave.sweep import Sweep

PURPOSE = "solve again over HRAT, prices or settings, and find the best"
_INTERRUPTED = 130


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "VALUES, also those of --set, are a range FROM:TO:STEP, which includes its end, or a list "
        "such as 5,10,20. Every combination is solved. --time-limit is for each point."
    )
    add = parser.add_argument
    add("--hrat", metavar="VALUES", help="the approach temperatures in K, such as 5:40:5")
    add(
        "--price",
        action="append",
        default=[],
        metavar="UTILITY=VALUES",
        help="a utility's prices per kW; may be repeated",
    )
    add_target_arguments(parser)
    add("--no-refine", action="store_true", help="solve no points between those asked for")
    add("--workers", type=int, metavar="N", help="how many processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="solve on the Dask cluster at this address")
    add("--cache", metavar="FOLDER", help="where finished points are kept (default: your cache)")
    add("--no-cache", action="store_true", help="keep no finished points, and use none")
    report.add_output_arguments(parser, plots=False)


def run(options: Namespace) -> int:
    from heatweave.report.output import check_outputs, holds_a_result
    from heatweave.sweep.grid import Grid, expanded
    from heatweave.sweep.start import sweep

    path = locate(options.target)
    if holds_a_result(path):
        raise InputError(f"{path} is a saved result. Sweep the table or flowsheet that it is from.")
    check_outputs(options.output, path)
    if options.scheduler is not None and options.workers is not None:
        raise InputError("A cluster has its own workers. Give --scheduler or --workers, not both.")
    if options.no_cache and options.cache is not None:
        raise InputError("Give --cache or --no-cache, not both.")
    prices, texts = named_values(options.price, "--price"), named_values(options.set, "--set")
    settings = {name: expanded(text, name) for name, text in texts.items()}
    hrats = Grid.checked(options.hrat, prices, settings).hrats
    target = table_at(path, options, min(hrats, default=None)) or path
    formulation = chosen_formulation(options)
    passed_on = ("workers", "prove", "time_limit", "gap", "method", "ipopt", "verbose")
    with cluster(options) as executor:
        found = sweep(
            target,
            hrat=options.hrat,
            prices=prices,
            settings=settings,
            formulation=formulation,
            ipopt_options=ipopt_options(options),
            refine=not options.no_refine,
            executor=executor,
            cache=options.cache or not options.no_cache,
            progress=True,
            **{name: getattr(options, name) for name in passed_on},
        )
    return deliver(found, options)


def deliver(found: "Sweep", options: Namespace) -> int:
    from heatweave.sweep.outputs import sweep_contents

    code = 0 if any(point["objective"] is not None for point in found.points) else 1
    saving = report.show_and_save(found, sweep_contents(found), options)
    return saving or (code if found.complete else _INTERRUPTED)
