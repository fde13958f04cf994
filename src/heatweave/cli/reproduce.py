"""`heatweave reproduce`."""

from argparse import ArgumentParser, Namespace

PURPOSE = "compute the paper's tables, beside the printed values"


def add_arguments(parser: ArgumentParser) -> None:
    """It has none."""


def run(_options: Namespace) -> int:
    from heatweave.paper.reproduction import reproduction

    for section in reproduction():
        print(section, end="\n\n", flush=True)
    return 0
