"""The file that a target names."""

from pathlib import Path

from heatweave._runtime.errors import InputError, quoted, suggestion
from heatweave.io.examples import example_files


def locate(target: str) -> Path:
    """A file comes before an example of the same name."""
    path, bundled = Path(target), example_files()
    if target in bundled and not path.is_file():
        return bundled[target]
    if not path.suffix and not path.exists():
        named = (f"{target}{suffix}" for suffix in (".xlsx", ".csv", ".json", ".py"))
        if meant := next((name for name in named if Path(name).is_file()), None):
            raise InputError(f"There is no file {quoted(target)}. Did you mean {quoted(meant)}?")
        if target == "workbook":
            raise InputError(
                "The workbook is to be filled in first. Copy it here with `heatweave examples "
                "workbook`, and then solve workbook.xlsx."
            )
        hint = suggestion(target, bundled)
        raise InputError(f"{quoted(target)} is neither a file nor an example. {hint}")
    return path
