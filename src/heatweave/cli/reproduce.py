"""`heatweave reproduce`."""

from argparse import Namespace

from heatweave.cli.writer import say
from heatweave.paper.reproduction import reproduction


def run(_options: Namespace) -> int:
    for section in reproduction():
        if not say(f"{section}\n"):
            break
    return 0
