"""`heatweave examples`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

PURPOSE = "list the examples, or copy one to this folder"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to copy")


def run(options: Namespace) -> int:
    from heatweave.io.examples import copy_example, describe, example_names
    from heatweave.report.summary import table

    if options.name is None:
        print(table([[name, describe(name)] for name in example_names()], 2))
        print("\n`heatweave solve NAME` solves one, and `heatweave examples NAME` copies it here.")
    else:
        copy = copy_example(options.name, Path())
        print(f"Wrote {copy}. Solve it with: heatweave solve {copy}")
    return 0
