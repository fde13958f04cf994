"""`heatweave report`."""

from argparse import Namespace
from pathlib import Path

from heatweave._runtime.errors import InputError
from heatweave.cli.writer import deliver
from heatweave.report.output import check_outputs
from heatweave.report.saved_result import load_result, load_saved, result_contents
from heatweave.results.result import Result


def run(options: Namespace) -> int:
    # Sweeps load the libraries of their workers, which `solve` does not need.
    from heatweave.cli.sweep import deliver_sweep
    from heatweave.sweep.saved import is_sweep, load_sweep

    path = Path(options.target)
    check(options, path)
    if not load_saved(path, is_sweep):
        return deliver_result(load_result(path), options)
    if options.plot != "all":
        raise InputError(f"{path} is a sweep, which has one picture. Leave --plot out.")
    return deliver_sweep(load_sweep(path), options)


def check(options: Namespace, source: Path) -> None:
    check_outputs(options.output, source)
    suffixes = {path.suffix.lower() for path in options.output}
    if options.plot != "all" and suffixes.isdisjoint((".svg", ".png")):
        raise InputError("--plot says what a picture shows. Add --output NAME.svg or NAME.png.")


def deliver_result(result: Result, options: Namespace) -> int:
    contents = result_contents(result, options.plot)
    return deliver(result, contents, options, int(result.objective is None))
