"""Where the flowsheets and surrogates that ship with Heatweave are."""

from pathlib import Path


def bundled_folder(name: str) -> Path:
    """`flowsheets` or `surrogates`: inside the package in a wheel, at the top of a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parents[1] / name
