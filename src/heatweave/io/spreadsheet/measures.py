"""What each column of a table measures, and in which unit."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from heatweave._runtime.errors import InputError
from heatweave.io.spreadsheet import numbers
from heatweave.io.spreadsheet.fields import FIELDS, measure_of
from heatweave.io.spreadsheet.header import SheetColumn
from heatweave.io.spreadsheet.sheet import Cell, cell_at, text_of
from heatweave.io.spreadsheet.table import SheetTable
from heatweave.problem import units

_OF_A_FLOW = ("flow", "cp", "latent")
_US_UNITS = re.compile("°[FR]|Btu|lb|(?i:units)")
_OF_A_UTILITY = ("t_in", "t_out", "dt", "h", "price", "max_duty", "hrat")


@dataclass(frozen=True)
class Measured:
    """A column that is read. `unit` is its heading's, and `unit_column` has one for each row."""

    index: int
    text: str
    field: str
    end: str
    unit: str
    unit_column: int | None = None


def measured_columns(table: SheetTable) -> list[Measured]:
    found = [_settled(table, column) for column in table.columns if column.is_numeric]
    columns = [_with_unit_column(table, column) for column in found if column is not None]
    # "In (bar)" or "Start (h)" beside the temperatures is none of them.
    odd = [c for c in columns if c.field in ("t_in", "t_out") and c.unit]
    odd = [c for c in odd if not measure_of(c.unit, c.field)]
    plain = {c.field for c in columns if c not in odd}
    columns = [c for c in columns if c not in odd or c.field not in plain]
    has_least_duty = any(c.field == "duty" and c.end == "low" for c in columns)
    if not has_least_duty:
        columns = [
            replace(c, field="max_duty", end="") if (c.field, c.end) == ("duty", "high") else c
            for c in columns
        ]
    if not table.holds_streams:
        columns = [c for c in columns if c.field in _OF_A_UTILITY]
    if any(c.field in ("fcp", "duty") for c in columns):  # such as a flow by volume beside them
        columns = [
            c
            for c in columns
            if c.field not in _OF_A_FLOW or not c.unit or measure_of(c.unit, c.field)
        ]
    fields = {c.field for c in columns}
    if fields & {"fcp", "duty"} and not ("flow" in fields and fields & {"cp", "latent"}):
        columns = [c for c in columns if c.field not in _OF_A_FLOW]
    # One end of a range, such as a limit on the outlet, states no value.
    return [c for c in columns if not c.end or any(_is_other_end(c, other) for other in columns)]


def _is_other_end(column: Measured, other: Measured) -> bool:
    return other.field == column.field and other.end not in ("", column.end)


def _settled(table: SheetTable, column: SheetColumn) -> Measured | None:
    """The column, with the one of its heading's meanings that its unit and neighbours allow."""
    heading = column.heading
    assert heading is not None
    fields, unit = heading.fields, heading.unit or _first_unit(table, column.index)
    if fields == ("temperature",):
        fields = () if table.indices("t_in") else ("t_in",)
    elif fields == ("span",):
        fields = () if _is_span(table, column.index) else ("dt",)
    elif fields == ("fcp", "cp") and not unit and table.indices("flow"):
        # By custom CP is the heat capacity flow, and Cp the specific heat.
        is_one_of_two = sum(c.heading == heading for c in table.columns) > 1
        fields = fields if is_one_of_two and "CP" in column.text else ("cp",)
    elif fields == ("h", "duty") and not unit and not table.indices("fcp", "duty", "cp"):
        fields = ("duty",) if table.holds_streams else fields
    if not fields:
        return None
    field = next((f for f in fields if unit and len(fields) > 1 and measure_of(unit, f)), fields[0])
    return Measured(column.index, column.text, field, heading.end, heading.unit)


def _readings(table: SheetTable, index: int, most: int = 50) -> list[numbers.Reading | None]:
    def reading(cells: list[Cell]) -> numbers.Reading | None:
        try:
            return numbers.parse(cell_at(cells, index), ".")
        except InputError:
            return None

    return [reading(row.cells) for row in table.rows[:most]]


def _first_unit(table: SheetTable, index: int) -> str:
    return next((reading.unit for reading in _readings(table, index) if reading), "")


def _is_span(table: SheetTable, index: int) -> bool:
    """A plain ΔT may be the stream's change in temperature, and not its share of the approach."""
    ends = table.indices("t_in")[:1] + table.indices("t_out")[:1]
    if len(ends) < 2:
        return False
    rows = zip(*(_readings(table, i) for i in (*ends, index)), strict=True)
    misses = [
        abs(abs(a.ends[0] - b.ends[0]) - abs(dt.ends[0])) for a, b, dt in rows if a and b and dt
    ]
    return 2 * sum(miss < 1 for miss in misses) > len(misses)


def _with_unit_column(table: SheetTable, column: Measured) -> Measured:
    """A column "Unit" more often names a part of the plant, so all its cells must be units."""
    for index in sorted(
        table.indices("unit"), key=lambda i: (i < column.index, abs(i - column.index))
    ):
        stated = {text_of(cell_at(row.cells, index)) for row in table.rows} - {"", "-"}
        if column.field == "price":
            fits = all(re.search(rf"/|{numbers.CURRENCY}", unit) for unit in stated)
        else:
            fits = all(units.is_common(u) and measure_of(u, column.field) for u in stated)
        if stated and fits and (not column.unit or index == column.index + 1):
            return replace(column, unit_column=index)
    return column


class Defaults:
    """The unit of a number that has none: what the rest of the file uses, or else Heatweave's."""

    def __init__(self, stated: Iterable[tuple[str, str]], mentioned: Iterable[str]) -> None:
        """`stated` has the field and unit of columns, and `mentioned` the units in notes."""
        self._stated: dict[str, list[str]] = {}
        for field, unit in stated:
            if field not in ("dt", "hrat", "max_duty") and (measure := measure_of(unit, field)):
                self._stated.setdefault(measure, []).append(unit)
        self._mentioned = list(mentioned)

    def unit(self, field: str) -> str:
        """An InputError if the file uses several, and so leaves it open."""
        if field == "price":
            return "per kW"
        measure = FIELDS[field][1][0]
        if measure == "difference":
            sizes = ("°F" if unit in ("°F", "°R") else "K" for unit in self._used("temperature"))
            used = list(dict.fromkeys(sizes))
        else:
            used = self._used(measure)
        own = units.MEASURES[measure][1]
        # An FCp beside duties in MW may be in MW/K or in kW/K.
        against = [] if used else [u for u in self._beside(measure) if u not in ("kW", "K")]
        if len(used) > 1 or against:
            uses = f"{used[0]} and {used[1]}" if used else f"{against[0]}, so it may not be {own}"
            raise InputError(
                f"has no unit, and the file uses {uses}. Put its unit beside its name."
            )
        return used[0] if used else own

    def _beside(self, measure: str) -> list[str]:
        """The units of other measures, which a number of this one may well have followed."""
        used = [unit for other in units.MEASURES for unit in self._used(other)]
        us = [unit for unit in used + self._mentioned if _US_UNITS.search(unit)]
        if measure == "duty":
            return [self._duty_within_fcp(), *(unit for unit in us if unit not in ("°F", "°R"))]
        if measure == "fcp":
            return self._used("duty") + us
        if measure in ("temperature", "difference"):
            return us if measure == "temperature" else []
        return us + [unit for unit in used if "cal" in unit]

    @property
    def has_temperature_unit(self) -> bool:
        return bool(self._used("temperature"))

    def shown(self) -> tuple[str, str]:
        """The units of temperature and duty in which to give figures back."""
        duty = [*self._used("duty"), self._duty_within_fcp()][0]
        if duty == "kW" and not self._used("duty") and "Btu" in "".join(self._used("cp")):
            duty = "Btu/h"
        return [*self._used("temperature"), "°C"][0], duty

    def _used(self, measure: str) -> list[str]:
        labels = []
        for unit in self._stated.get(measure) or self._mentioned:
            with suppress(InputError):  # an ambiguous one is refused where it stands
                labels += [units.label(unit)] if units.is_unit_of(unit, measure) else []
        return list(dict.fromkeys(labels))

    def _duty_within_fcp(self) -> str:
        for unit in self._used("fcp"):
            duty = re.sub(r"(?:°[CFR]|K)·|[/·](?:°[CFR]|K)$", "", unit)
            if measure_of(duty, "duty"):
                return duty
        return "kW"
