"""Remake the bundled surrogates from the shortcut columns: python surrogates/refit.py"""

import runpy
from pathlib import Path

import heatweave as hw

HERE = Path(__file__).resolve().parent


def refit() -> dict[str, hw.Surrogate]:
    """A fit is named by the initials of its distillate and its bottoms."""
    sequences = runpy.run_path(str(HERE.parent / "flowsheets" / "sequences.py"))
    splits = {split for splits in sequences["SEQUENCES"].values() for split in splits}
    names = sorted(split.lower().replace("|", "-") for split in splits)
    fs = sequences["build"](model="shortcut").fs
    return {name: fs.component(name.replace("-", "_")).fit_surrogate() for name in names}


if __name__ == "__main__":
    for name, surrogate in refit().items():
        surrogate.save(HERE / f"{name}.json")
        print(f"{name}.json, largest error at a held-out point:")
        for output, error in surrogate.error().items():
            print(f"  {output:24} {error:.2g} {surrogate.samples.units[output]}")
