"""Remake the bundled surrogates from the shortcut columns: python surrogates/refit.py"""

import runpy
from pathlib import Path

import heatweave as hw

HERE = Path(__file__).resolve().parent

# A fit is named by the initials of its distillate and its bottoms.
COLUMNS = {"bt-xa": "column1", "b-t": "column2", "x-a": "column3"}


def refit() -> dict[str, hw.Surrogate]:
    build = runpy.run_path(str(HERE.parent / "flowsheets" / "columns.py"))["build"]
    m = build(model="shortcut")
    return {name: m.fs.component(column).fit_surrogate() for name, column in COLUMNS.items()}


if __name__ == "__main__":
    for name, surrogate in refit().items():
        surrogate.save(HERE / f"{name}.json")
        print(f"{name}.json, largest error at a held-out point:")
        for output, error in surrogate.error().items():
            print(f"  {output:24} {error:.2g} {surrogate.samples.units[output]}")
