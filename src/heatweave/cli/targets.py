"""The options that say what to solve and how, and loading the target that they name."""

import logging
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from heatweave._runtime.errors import InputError
from heatweave._runtime.garbage import collector_slowed
from heatweave.io.locating import locate as locate


def add_target_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("target", metavar="TARGET", help="a table, a .py flowsheet, or an example's name")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an argument of the flowsheet's build(); may be repeated",
    )
    add("--sheet", metavar="NAME", help="the workbook's sheet of streams, if it has several")
    add("--prove", action="store_true", help="go on with SCIP until the answer is proven global")
    add("--time-limit", type=float, metavar="S", help="stop with the best point after S seconds")
    add("--gap", type=float, default=1e-4, metavar="G", help="the relative gap (default 1e-4)")
    add("--formulation", metavar="NAME", help="compact (default), intervals or pinch-location")
    add("--no-logic", action="store_true", help="intervals without the logic of eqs. 41-56")
    add("--no-preprocessing", action="store_true", help="intervals without section 3.6")
    add("--method", metavar="NAME", help="insist on cascade, milp, mindtpy or global")
    add("--ipopt", metavar="SOURCE", help="idaes, path, cyipopt or casadi (default: first found)")
    add(
        "--ipopt-option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option for Ipopt, such as max_iter=1000; may be repeated",
    )
    add("--verbose", action="store_true", help="show the solvers' output on standard error")


def chosen_formulation(options: Namespace) -> Any:
    if options.formulation is None and not (options.no_logic or options.no_preprocessing):
        return None
    from heatweave.model.formulations import Intervals, choose

    chosen = choose(options.formulation)
    if isinstance(chosen, Intervals):
        return Intervals(logic=not options.no_logic, preprocessing=not options.no_preprocessing)
    if options.no_logic or options.no_preprocessing:
        raise InputError("--no-logic and --no-preprocessing need --formulation intervals.")
    return chosen


def ipopt_options(options: Namespace) -> dict[str, str] | None:
    return named_values(options.ipopt_option, "--ipopt-option") or None


def cluster(options: Namespace) -> AbstractContextManager[Any]:
    """Gives the executor that --scheduler names, or None."""
    if options.scheduler is None:
        return nullcontext()
    from heatweave._runtime.workers.cluster import connect

    return connect(options.scheduler)


def named_values(given: list[str], flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for word in given:
        name, equals, text = word.partition("=")
        if not equals or name in found:
            raise InputError(f"{flag} {word}: write {flag} NAME=VALUE, once for each name.")
        found[name] = text
    return found


def table_at(path: Path, options: Namespace, hrat: float | None) -> Any:
    """The Problem, or None for a flowsheet."""
    if path.suffix.lower() == ".py":
        if options.sheet is not None:
            raise InputError(f"--sheet is for workbooks, and {path.name} is none. Leave it out.")
        return None
    if options.set:
        raise InputError(f"--set is for flowsheets, and {path.name} is a table. Leave it out.")
    from heatweave.io.reading import read

    return read(path, hrat=hrat, sheet=options.sheet)


def load(path: Path, options: Namespace) -> Any:
    settings = named_values(options.set, "--set")
    if (problem := table_at(path, options, options.hrat)) is not None:
        return problem

    from heatweave._runtime.console import quiet_loggers, stdout_to_stderr
    from heatweave.io.flowsheet import build_model
    from heatweave.solvers.ipopt.sources import ipopt

    hidden = logging.NOTSET if options.verbose else logging.INFO
    with stdout_to_stderr(), quiet_loggers(hidden), ipopt(options.ipopt), collector_slowed():
        return build_model(path, settings, options.hrat)
