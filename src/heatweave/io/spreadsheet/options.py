"""The values that a file's settings come to, and what holds where it has none."""

import re
from typing import Any

from heatweave._runtime.errors import InputError, figure, listed
from heatweave.io.faults import Faults
from heatweave.io.spreadsheet import numbers
from heatweave.io.spreadsheet.columns import Converter
from heatweave.io.spreadsheet.entries import Draft
from heatweave.io.spreadsheet.layout import Layout
from heatweave.io.spreadsheet.settings import MENTIONS_APPROACH, SETTINGS, Setting, is_label
from heatweave.io.spreadsheet.sheet import Place, excerpt, text_of
from heatweave.problem import units, values
from heatweave.problem.table import EXCHANGER_COST_KEYS

USUAL_HRAT = 10.0
_MARKS = {"point": ".", "dot": ".", "period": ".", "comma": ","}


class Options:
    """Reads a setting when it is asked for, as the approach must wait for the file's units."""

    def __init__(self, settings: list[Setting], faults: Faults) -> None:
        self.notes: list[str] = []
        self.hrat_note = ""
        self._settings, self._faults = settings, faults
        self._converter: Converter | None = None
        self._hrat_unit = ""
        self._in_columns: list[tuple[Place, Any]] = []

    def decimal_mark(self) -> str:
        for setting in self._settings:
            if setting.key == "decimal":
                if mark := _MARKS.get(text_of(setting.value).lower()):
                    return mark
                self._faults.add(_place(setting), 'The decimal mark must be "point" or "comma".')
        return ""

    def add_column(self, drafts: list[Draft]) -> None:
        """A column of approach temperatures gives the HRAT, if it has one value."""
        for draft in drafts:
            if fault := draft.record.faults.get("hrat"):
                self._faults.add(draft.place, fault)
            if "hrat" in draft.record.values:
                self._in_columns.append((draft.place, draft.record.values["hrat"]))
        if len({value for _, value in self._in_columns}) > 1:
            self._faults.add(
                self._in_columns[0][0],
                'The column of approach temperatures has several values. Head it "ΔT contribution" '
                "and give each stream's own share in it, which is half of an approach.",
            )
            self._in_columns.clear()

    def number(self, key: str) -> float | None:
        return next((value for _, value in self._stated(key, self._faults)), None)

    def for_problem(
        self, hrat: float | None, layouts: list[Layout], converter: Converter
    ) -> dict[str, Any]:
        self._converter = converter
        stated: dict[str, Any] = {"hrat": self._hrat(hrat, layouts)}
        if weight := self.number("deviation_cost"):
            stated["deviation_cost"] = weight
            self.notes.append(f"The deviation cost is {figure(weight)} per K².")
        found = {key: self._stated(key, self._faults) for key in EXCHANGER_COST_KEYS}
        law = {key: places[0][1] for key, places in found.items() if places}
        if len(law) == len(found):
            stated["exchanger_cost"] = law
            self.notes.append(
                "An exchanger of A m² costs {annual_factor} × ({fixed} + {per_area} × "
                "A^{exponent}) a year.".format(**{key: figure(x) for key, x in law.items()})
            )
        elif len(law) > 1:
            missing = listed(SETTINGS[key][0] for key in found if key not in law)
            place = found[next(iter(law))][0][0]
            self._faults.add(place, f"The exchanger cost lacks {missing}. Add a row for each.")
        elif law:
            place = found[next(iter(law))][0][0]
            self.notes.append(f"Passed over {place}, which is only part of an exchanger cost.")
        return stated

    def _hrat(self, given: float | None, layouts: list[Layout]) -> float:
        if given is not None:
            own = [value for _, value in self._stated("hrat", Faults()) if value != given]
            replaced = f", in place of the file's {figure(own[0])} K" if own else ""
            self.hrat_note = f"HRAT is {figure(given)} K as asked{replaced}."
            self.notes.append(self.hrat_note)
            return given
        for place, value in self._stated("hrat", self._faults):
            self.hrat_note = f"HRAT is {figure(value)} K, from {place}{self._hrat_unit}."
            self.notes.append(self.hrat_note)
            return value
        for layout in layouts:
            for row, cells in layout.loose.items():
                line = " ".join(map(text_of, cells.values()))
                said = MENTIONS_APPROACH.search(line)
                if said and (re.search(r"\d", line[said.end() :][:20]) or is_label(line)):
                    self._faults.add(
                        layout.sheet.place(row),
                        f"{excerpt(line)} is about the approach temperature, but gives no single "
                        'value. Write "HRAT" in one cell and a number in the next, or use --hrat.',
                    )
        self.notes.append(
            f"The file gives no approach temperature, so HRAT is assumed to be {USUAL_HRAT:g} K. "
            'Set it with a row "HRAT", or with --hrat.'
        )
        return USUAL_HRAT

    def _stated(self, key: str, faults: Faults) -> list[tuple[Place, float]]:
        """Each place that gives the setting, with its value. They must agree."""
        found = []
        for setting in (setting for setting in self._settings if setting.key == key):
            try:
                found.append((_place(setting), self._value(setting)))
            except InputError as error:
                faults.add(_place(setting), error)
        found += self._in_columns[:1] if key == "hrat" else []
        for place, value in found[1:]:
            if value != found[0][1]:
                faults.add(
                    place,
                    f"{SETTINGS[key][0]} is {figure(value)} here, but {figure(found[0][1])} in "
                    f"{found[0][0]}. Keep one of them.",
                )
        return found

    def _value(self, setting: Setting) -> float:
        label, converter = excerpt(setting.label), self._converter
        decimal = converter.decimal if converter else self.decimal_mark()
        if "," not in text_of(setting.value):
            decimal = decimal or setting.sheet.usual_decimal
        try:
            reading = numbers.parse(setting.value, decimal)
            if reading is None or len(reading.ends) > 1:
                raise InputError("is a range. Give one number.")
            value, unit = reading.ends[0], reading.unit or setting.unit
            if setting.key == "hrat" and converter and unit:
                if units.label(unit) == "°F" and not converter.defaults.has_temperature_unit:
                    raise InputError(
                        "is in °F, and the temperatures have no unit. Put theirs in their headings."
                    )
            elif setting.key == "hrat" and converter:
                unit = converter.defaults.unit("hrat")
                if unit != "K":
                    self._hrat_unit = (
                        f", whose figure is taken to be in {unit} like the temperatures"
                    )
        except InputError as error:
            raise InputError(f"{label} {error}") from None
        if setting.key == "hrat" and converter:
            value = converter.converter(unit, "hrat")(value)
        elif re.search(r"(?i)ft|%|\bk[$€£]|\bM[$€£]", unit):
            raise InputError(f"{label} is in {excerpt(unit)}. Give it as a plain number, for m².")
        return values.magnitude(value, label, "the value")


def _place(setting: Setting) -> Place:
    return setting.sheet.place(setting.row)
