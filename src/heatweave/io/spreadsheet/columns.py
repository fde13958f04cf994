"""The cells of the tables as numbers in °C and kW, column by column."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from heatweave._runtime.errors import InputError, figure
from heatweave.io.faults import Faults
from heatweave.io.spreadsheet import numbers, prices
from heatweave.io.spreadsheet.fields import FIELDS, measure_of
from heatweave.io.spreadsheet.headings import parse_heading
from heatweave.io.spreadsheet.measures import Defaults, Measured, measured_columns
from heatweave.io.spreadsheet.numbers import Reading
from heatweave.io.spreadsheet.sheet import cell_at, excerpt, text_of
from heatweave.io.spreadsheet.table import Row, SheetTable
from heatweave.problem import units

# What nothing reaches in Heatweave's unit, and most things pass in that other one.
_GREATEST_LIKELY = {"h": (40.0, "h (W/m²K)"), "cp": (20.0, "Cp (J/kg·K)")}
_OF_A_FLOW = re.compile(r"(?i)flow|rate|mass|volum|densit|/ ?(?:s|hr?)\b")


@dataclass(slots=True)
class Record:
    """A row's values by field: a number, or the two ends of a range as they were typed."""

    table: SheetTable
    row: Row
    values: dict[str, Any] = field(default_factory=dict)
    # What is wrong with a field's cell. It counts only if the field is needed.
    faults: dict[str, str] = field(default_factory=dict)
    # The fields that are by mole, and not by mass.
    molar: frozenset[str] = frozenset()


class Converter:
    """Reads numbers by the conventions of the whole file: its decimal mark and its units."""

    def __init__(
        self, tables: list[SheetTable], decimal: str, mentioned: list[str], faults: Faults
    ) -> None:
        self.columns = {id(table): measured_columns(table) for table in tables}
        self.decimal = decimal or self._decimal_in(tables)
        self._is_decimal_stated = bool(decimal)
        # The first number such as 1,200 whose mark was taken for one of thousands.
        self.thousands = ""
        self.hours = prices.HOURS_IN_A_YEAR
        self.price_units: set[str] = set()
        self.read_as: dict[tuple[int, int], str] = {}
        self._faults = faults
        stated = [
            (column.field, column.unit)
            for table in tables
            for column in self.columns[id(table)]
            if column.unit and column.field != "price"
        ]
        # Where every cell has its unit, that is as good as a heading.
        for table in tables:
            for column in self.columns[id(table)]:
                if not column.unit and column.field != "price":
                    stated += [(column.field, unit) for unit in self._sole_unit(table, column)]
        self.defaults = Defaults(stated, mentioned)

    def _decimal_in(self, tables: list[SheetTable]) -> str:
        marks: set[str] = set()
        for table in tables:
            for column in self.columns[id(table)]:
                cells = (cell_at(row.cells, column.index) for row in table.rows)
                is_temperature = column.field in ("t_in", "t_out")
                marks |= numbers.decimal_marks(cells, are_temperatures=is_temperature)
        return marks.pop() if len(marks) == 1 else ""

    def _reading(self, table: SheetTable, column: Measured, row: Row) -> Reading | None:
        cell = cell_at(row.cells, column.index)
        decimal = self.decimal
        if mark := numbers.doubtful_mark(cell):
            if mark == table.sheet.usual_decimal and not self._is_decimal_stated:
                decimal = "" if decimal == "," else mark
            if decimal not in ("", mark):
                self.thousands = self.thousands or excerpt(text_of(cell))
        reading = numbers.parse(cell, decimal)
        if reading and not reading.unit and column.unit_column is not None:
            unit = text_of(cell_at(row.cells, column.unit_column))
            return Reading(reading.ends, unit.strip("-"))
        return reading

    def _sole_unit(self, table: SheetTable, column: Measured) -> set[str]:
        found = set()
        for row in table.rows:
            try:
                if reading := self._reading(table, column, row):
                    found.add(reading.unit)
            except InputError:
                continue
            if "" in found or len(found) > 1:
                return set()
        return found

    def records(self, table: SheetTable) -> list[Record]:
        records = [Record(table, row) for row in table.rows]
        for column in self.columns[id(table)]:
            self._fill(table, column, records)
        ranged = {column.field for column in self.columns[id(table)] if column.end}
        for record in records if ranged else ():
            for name in ranged:
                _join_ends(record, name)
        return records

    def _fill(self, table: SheetTable, column: Measured, records: list[Record]) -> None:
        key, heading = column.field + column.end, excerpt(column.text)
        readings: list[tuple[Record, Reading]] = []
        for record in records:
            try:
                if reading := self._reading(table, column, record.row):
                    readings.append((record, reading))
            except InputError as error:
                record.faults[column.field] = f"{heading} {error}"
        if not readings:
            return
        try:
            unit = self._unit(table, column, [reading for _, reading in readings])
            converters = {"": self.converter(unit, column.field)} if unit else {}
        except InputError as error:
            self._faults.add(table.sheet.place(table.header_row), f"The column {heading}: {error}")
            for record, _ in readings:
                record.faults[column.field] = ""
            return
        by_mole = {
            own: "molar" in (measure_of(own or unit, column.field) or "")
            for own in {reading.unit for _, reading in readings}
        }
        for record, reading in readings:
            try:
                if reading.unit not in converters:
                    stated = _fuller(reading.unit, column)
                    converters[reading.unit] = self.converter(stated, column.field)
            except InputError as error:
                record.faults[column.field] = f"{heading}: {error}"
                continue
            convert = converters[reading.unit]
            ends = reading.ends
            value = convert(ends[0]) if len(ends) == 1 else tuple(map(convert, ends))
            if record.values.setdefault(key, value) is not value:
                _compare(record, column, value)
            if by_mole[reading.unit]:
                record.molar |= {column.field}

    def _unit(self, table: SheetTable, column: Measured, readings: list[Reading]) -> str:
        """The unit of the cells that have none of their own."""
        in_cells = dict.fromkeys(reading.unit for reading in readings)
        said = f"{excerpt(column.text)} as {f'{column.end} ' * bool(column.end)}"
        said += FIELDS[column.field][0]
        unit = column.unit
        if not unit and "" not in in_cells:
            said += f" in {', '.join(excerpt(u)[1:-1] for u in list(in_cells)[:4])}"
        elif unit:
            said += "" if column.field == "price" else f" in {excerpt(units.label(unit))[1:-1]}"
        else:
            _check_bare_cp(table, column)
            unit = self._assumed(column, readings, [u for u in in_cells if u])
            said += f" {'in ' * (column.field != 'price')}{unit} (assumed)"
        self.read_as[id(table), column.index] = said
        return unit

    def _assumed(self, column: Measured, readings: list[Reading], in_cells: list[str]) -> str:
        try:
            unit = self.defaults.unit(column.field)
        except InputError as error:
            raise InputError(f"it {error}") from None
        usual = self.converter(unit, column.field)(1.0)
        for other in in_cells:
            is_known = column.field == "price" or measure_of(other, column.field)
            if is_known and self.converter(other, column.field)(1.0) != usual:
                raise InputError(
                    f"some cells are in {excerpt(other)}, and others have no unit. "
                    "Put the unit of those in the heading."
                )
        highest = max(max(reading.ends) for reading in readings if not reading.unit)
        limit, example = _GREATEST_LIKELY.get(column.field, (math.inf, ""))
        if highest * usual > limit:
            raise InputError(
                f"it has no unit, and {figure(highest)} is too high for a "
                f"{FIELDS[column.field][0]} in {unit}. "
                f"Put its unit in the heading, as in {example}."
            )
        return unit

    def converter(self, unit: str, name: str) -> Callable[[float], float]:
        if name == "price":
            factor, offset = prices.price_factor(unit, self.hours), 0.0
            self.price_units.add(unit)
        else:
            factor, offset = units.conversion(unit, measure_of(unit, name) or FIELDS[name][1][0])
        if (factor, offset) == (1, 0):
            return float
        # 488.15 K is 215 °C, and not 214.99999999999997.
        if offset:
            return lambda x: round(factor * x + offset, 10)
        return lambda x: float(f"{factor * x:.14g}")


def _check_bare_cp(table: SheetTable, column: Measured) -> None:
    """By custom CP is the FCp and Cp the specific heat, but without a duty nothing checks that."""
    heading = parse_heading(column.text)
    if not heading or heading.fields != ("fcp", "cp") or table.indices("duty"):
        return
    if column.field == "fcp":
        flows = [c.text for c in table.columns if not c.heading and _OF_A_FLOW.search(c.text)]
    else:
        flows = [c.text for c in table.columns if c.field == "flow" and column.text == "CP"]
        flows = [text for text in flows if not text.partition("(")[0].isupper()]
    if flows:
        raise InputError(
            f"it has no unit, and beside {excerpt(flows[0])} it may be the FCp or the specific "
            "heat. Put its unit in the heading, as in CP (kW/K) or Cp (kJ/kg·K)."
        )


def _fuller(unit: str, column: Measured) -> str:
    """Under "Price ($/MWh)", a cell's $80 is for each MWh too."""
    if column.field == "price" and column.unit and not prices.currency_and_basis(unit)[1]:
        basis = prices.currency_and_basis(column.unit)[1]
        return f"{unit}/{basis}" if basis else unit
    return unit


def _compare(record: Record, column: Measured, value: Any) -> None:
    """Two columns may give one value, as in two units, but must then agree."""
    first = record.values[column.field + column.end]
    margin = 0.6 if column.field in ("t_in", "t_out") else 0.0
    pairs = zip(*((v if isinstance(v, tuple) else (v, v)) for v in (first, value)), strict=True)
    if not all(math.isclose(a, b, rel_tol=5e-3, abs_tol=margin) for a, b in pairs):
        record.faults[column.field] = (
            f"{excerpt(column.text)} disagrees with an earlier column that also gives the "
            f"{FIELDS[column.field][0]}. Correct one, or rename the column that is not meant."
        )


def _join_ends(record: Record, name: str) -> None:
    low, high = (record.values.pop(name + end, None) for end in ("low", "high"))
    if isinstance(low, float) and isinstance(high, float):
        record.values[name] = low if low == high else (low, high)
    elif name == "duty" and low is None and isinstance(high, float) and name not in record.values:
        record.values["max_duty"] = high
    elif (low, high) != (None, None):
        record.faults.setdefault(
            name,
            f"the {FIELDS[name][0]} needs one number for its min and one for its max. "
            "Give the same in both if it is fixed.",
        )
