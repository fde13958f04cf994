"""`heatweave solvers`."""

from argparse import ArgumentParser, Namespace

PURPOSE = "try each solver on a tiny model"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--verbose", action="store_true", help="show the solvers' output")


def run(options: Namespace) -> int:
    from heatweave.cli.solver_check import check_solvers
    from heatweave.report.summary import table

    findings = list(check_solvers(options.verbose))
    print(table([[f.solver, f.state, f.detail] for f in findings], 3))
    print("\nOne Ipopt is enough. Choose another with `heatweave solve --ipopt SOURCE`.")
    return int(any(finding.state == "broken" for finding in findings))
