"""What each command of the command line does. Each gives the exit code."""

import logging
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from heatweave.files.examples import copy_example, describe, example_files
from heatweave.problem.errors import InputError, quoted, suggestion
from heatweave.report.summary import summary, table


def solve(options: Namespace) -> int:
    from heatweave.files.output import as_json, check_output, write_output
    from heatweave.problem.values import magnitude
    from heatweave.solving import routing

    started = time.monotonic()
    path, outputs = _locate(options.target), [Path(name) for name in options.output]
    for output in outputs:
        check_output(output, path)
    for name in ("hrat", "time_limit", "gap"):
        if (given := getattr(options, name)) is not None:
            magnitude(given, "The command line", f"--{name.replace('_', '-')}")
    formulation = _formulation(options)
    routing.check_choices(options.gap, options.method, options.ipopt)
    target = _load(path, options)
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


def examples(options: Namespace) -> int:
    if options.name is None:
        print(table([[name, describe(name)] for name in example_files()], 2))
        print("\n`heatweave solve NAME` solves one, and `heatweave examples NAME` copies it here.")
    else:
        copy = copy_example(options.name, Path())
        print(f"Wrote {copy}. Solve it with: heatweave solve {copy}")
    return 0


def solvers(options: Namespace) -> int:
    from heatweave.solving.survey import survey

    findings = list(survey(options.verbose))
    print(table([[f.solver, f.state, f.detail] for f in findings], 3))
    print("\nOne Ipopt is enough. Choose another with `heatweave solve --ipopt SOURCE`.")
    return int(any(finding.state == "broken" for finding in findings))


def reproduce(_options: Namespace) -> int:
    from heatweave.paper.reproduction import reproduction

    for section in reproduction():
        print(section, end="\n\n", flush=True)
    return 0


def _locate(target: str) -> Path:
    """A file comes before an example of the same name."""
    path, bundled = Path(target), example_files()
    if target in bundled and not path.is_file():
        return bundled[target]
    if not path.suffix and not path.exists():
        hint = suggestion(target, bundled)
        raise InputError(f"{quoted(target)} is neither a file nor an example. {hint}")
    return path


def _formulation(options: Namespace) -> Any:
    if options.formulation is None and not (options.no_logic or options.no_preprocessing):
        return None
    from heatweave.block.formulations import Intervals, choose

    chosen = choose(options.formulation)
    if isinstance(chosen, Intervals):
        return Intervals(logic=not options.no_logic, preprocessing=not options.no_preprocessing)
    if options.no_logic or options.no_preprocessing:
        raise InputError("--no-logic and --no-preprocessing need --formulation intervals.")
    return chosen


def _load(path: Path, options: Namespace) -> Any:
    settings = {}
    for setting in options.set:
        name, equals, text = setting.partition("=")
        if not equals or name in settings:
            raise InputError(f"--set {setting}: write --set NAME=VALUE, once for each name.")
        settings[name] = text
    if path.suffix.lower() != ".py":
        from heatweave.files.reading import read

        if settings:
            raise InputError(f"--set is for flowsheets, and {path.name} is a table. Leave it out.")
        return read(path, hrat=options.hrat)

    from heatweave.files.flowsheet import build_model
    from heatweave.solving.backends.ipopt_sources import ipopt
    from heatweave.solving.console import quiet_loggers, stdout_to_stderr

    hidden = logging.NOTSET if options.verbose else logging.INFO
    with stdout_to_stderr(), quiet_loggers(hidden), ipopt(options.ipopt):
        return build_model(path, settings, options.hrat)
