"""What to say of a model that needs the compiled functions of idaes-ext."""

from typing import Any

from heatweave.problem.errors import InputError

NEXT_STEP = (
    "Run `idaes get-extensions`, or use a property package without external functions, such as "
    "heatweave.process.PengRobinson."
)


class NeedsExtensions(InputError):
    """`row` is the constraint that calls the function, or its name."""

    def __init__(self, function: str, row: Any = None) -> None:
        super().__init__(function, row)
        self.function, self.row = function, row

    def __str__(self) -> str:
        place = "The model" if self.row is None else f"The constraint {self.row}"
        return (
            f"{place} calls the external function {self.function}, which only the Ipopt of "
            f"idaes-ext can evaluate. {NEXT_STEP}"
        )
