"""A table's rows as streams and utilities."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from heatweave._runtime.errors import InputError, quoted
from heatweave.io.faults import Faults
from heatweave.io.spreadsheet import headings
from heatweave.io.spreadsheet.columns import Record
from heatweave.io.spreadsheet.headings import NAMES, Kind
from heatweave.io.spreadsheet.measures import Measured
from heatweave.io.spreadsheet.names import name_in
from heatweave.io.spreadsheet.sheet import Place, Unreadable, cell_at, excerpt, is_blank, text_of
from heatweave.io.spreadsheet.sizes import multiply_flow, reconcile
from heatweave.io.spreadsheet.table import SheetTable
from heatweave.problem.values import TIE, extent

_SIZES = ("fcp", "duty", "flow", "heat")
_CALLED_UTILITY = re.compile(r"(?i)(?:hot|cold)[ _]utility")
_USUAL_UTILITY = re.compile(r"(?i)(?:v?[hmil]p[ _-])?steam|(?:cooling|chilled)[ _]water|cw|[hc]u")


@dataclass(slots=True)
class Draft:
    """What a stream or utility is to be made from. A broken one has had its faults reported."""

    record: Record
    name: str
    is_utility: bool
    given: dict[str, Any] = field(default_factory=dict)
    is_broken: bool = False

    @property
    def place(self) -> Place:
        return self.record.table.sheet.place(self.record.row.index)

    @property
    def label(self) -> str:
        return f"{'utility' if self.is_utility else 'stream'} {quoted(self.name)}"


class Drafter:
    """Drafts the rows of one table. `remarks` gathers the rows that each note is about."""

    def __init__(
        self, table: SheetTable, columns: list[Measured], faults: Faults, *, is_saved: bool
    ) -> None:
        self.table, self.faults, self.is_saved = table, faults, is_saved
        self.remarks: dict[str, list[int]] = {}
        self._streams_pay: set[bool] = set()
        self._columns = {column.field: column.index for column in reversed(columns)}
        self._names, self._kinds = table.indices(*NAMES), table.indices("kind")
        # A column such as "Category" is about something else if none of its cells is a kind.
        self._kinds = [
            i
            for i in self._kinds
            if any(headings.parse_kind(text_of(cell_at(row.cells, i))) for row in table.rows)
        ]

    @property
    def word_columns(self) -> dict[int, str]:
        roles = dict.fromkeys(self.table.indices("include"), "whether to use the row")
        return roles | dict.fromkeys(self._names[:1], "name") | dict.fromkeys(self._kinds, "kind")

    def drafts(self, records: list[Record]) -> list[Draft]:
        sized = [r.values for r in records if any(r.values.get(key) for key in _SIZES)]
        self._streams_pay = {bool(values["price"]) for values in sized if "price" in values}
        drafts = [self._draft(record) for record in records]
        streams = [draft for draft in drafts if not draft.is_utility and not draft.is_broken]
        self._apply_signs(streams)
        priced = [draft for draft in streams if draft.record.values.get("price")]
        for draft in priced if len(priced) < len(streams) else ():
            self._refuse(
                draft,
                'it has a price, and an FCp or duty. If it is a utility, make its kind "hot '
                'utility" or "cold utility". If not, clear its price.',
            )
        return drafts

    def _remark(self, record: Record, note: str) -> None:
        self.remarks.setdefault(note, []).append(record.row.index)

    def _refuse(self, draft: Draft, message: str) -> None:
        draft.is_broken = True
        if message:
            self.faults.add(draft.place, f"{draft.label}: {message}")

    def _draft(self, record: Record) -> Draft:
        cells = record.row.cells
        name = next(filter(None, (name_in(cell_at(cells, i)) for i in self._names)), "")
        side, is_utility = record.row.kind
        if not name:
            name = self.table.sheet.rows_named([record.row.index])
            self._remark(record, "Named by its place, having no name")
        if side and (name.isdigit() or name.startswith("row ")) and not self.is_saved:
            name = f"{side} {name}"  # hot and cold streams are often numbered separately
        draft = Draft(record, name, is_utility)
        if self._names and isinstance(cell := cell_at(cells, self._names[0]), Unreadable):
            self._refuse(draft, f"its name {cell.why}")
        for index in self._kinds:
            cell = cell_at(cells, index)
            if kind := headings.parse_kind(text_of(cell)):
                side, is_utility = kind.side or side, kind.is_utility or is_utility
            elif not is_blank(cell):
                self._refuse(
                    draft,
                    f"its kind is {excerpt(text_of(cell))}. "
                    "Write hot, cold, either, hot utility or cold utility.",
                )
        draft.is_utility = is_utility or self._looks_like_a_utility(record, name)
        draft.given = {"name": name, "kind": side}
        try:
            (self._as_utility if draft.is_utility else self._as_stream)(draft)
        except InputError as error:
            self._refuse(draft, str(error))
        return draft

    def _looks_like_a_utility(self, record: Record, name: str) -> bool:
        """It has no size, and a price unlike the streams', or a name such as "HU"."""
        values = record.values
        if _CALLED_UTILITY.fullmatch(name) and not self.is_saved:
            return True
        if "heat" in values or any(values.get(key) or key in record.faults for key in _SIZES):
            return False
        if "price" in values:
            return bool(values["price"]) not in self._streams_pay
        is_called_so = (headings.parse_kind(name) or Kind()).is_utility
        return is_called_so and values.keys().isdisjoint(_SIZES)

    def _take(self, draft: Draft, *keys: str) -> None:
        for key in keys:
            if key in draft.record.faults:
                self._refuse(draft, draft.record.faults[key])
            elif key in draft.record.values:
                draft.given[key] = draft.record.values[key]

    def _as_utility(self, draft: Draft) -> None:
        given = draft.given
        self._take(draft, "t_in", "t_out", "dt", "h", "price", "max_duty")
        if any(draft.record.values.get(key) for key in _SIZES):
            self._remark(draft.record, "Passed over a utility's duty or FCp, as the solve finds it")
        if given["kind"] is None:
            given["kind"] = (headings.parse_kind(draft.name) or Kind()).side or _side(given)
        if given["kind"] is None and not draft.is_broken:
            raise InputError("it may be hot or cold. Say which in a column headed Kind.")

    def _as_stream(self, draft: Draft) -> None:
        record, given = draft.record, draft.given
        self._take(draft, "t_in", "t_out", "dt", "h", "heat", "duty")
        if _USUAL_UTILITY.fullmatch(draft.name) and not self.is_saved:
            self._remark(
                record,
                'Taken as a process stream despite its name, as its kind is not "hot utility" or '
                '"cold utility"',
            )
        if "price" in record.values or "max_duty" in record.values:
            self._remark(record, "Passed over a stream's price or greatest duty")
        is_flat = given.get("t_out", given.get("t_in")) == given.get("t_in")
        is_flat = is_flat and ("t_out" not in given or not isinstance(given["t_out"], tuple))
        if not (is_flat and "duty" in given):  # an isothermal stream's FCp is often #DIV/0!
            self._take(draft, "fcp", "flow", "cp", "latent")
        if draft.is_broken or "heat" in given:
            return
        multiply_flow(given, record, is_flat=is_flat)
        if "t_in" not in given:
            raise InputError("its inlet temperature is empty. Fill it in.")
        if "fcp" not in given and "duty" not in given:
            raise InputError("it has no FCp, duty, or flow with its Cp. Fill one in.")
        if is_flat and "duty" not in given and not self.is_saved:
            raise InputError(
                "it has an FCp, but no change in temperature. "
                "Give its outlet temperature, or its duty if it is isothermal."
            )
        if "t_out" not in given and not self.is_saved:
            if record.values.get("fcp"):
                raise InputError(
                    "it has an FCp, but its outlet temperature is empty. "
                    "Fill that in, or clear the FCp if it is isothermal."
                )
            self._remark(record, "Taken as isothermal, having no outlet temperature")
        if given.keys() >= {"fcp", "duty"} and (note := reconcile(given, record, self._columns)):
            self._remark(record, note)

    def _apply_signs(self, drafts: list[Draft]) -> None:
        """Some tables sign the heat given and some the heat taken. Their own rows tell which."""
        signs = [(draft, _sign(draft.record.values.get("duty", 0.0))) for draft in drafts]
        if not any(sign < 0 for _, sign in signs):
            return
        sides = [
            {"hot": 1, "cold": -1}.get(d.given["kind"] or _side(d.given) or "") for d in drafts
        ]
        votes = Counter(sign * side for (_, sign), side in zip(signs, sides, strict=True) if side)
        hot_sign = max((-1, 1), key=votes.__getitem__) if votes[1] or votes[-1] else 0
        hot_is = "positive" if hot_sign > 0 else "negative"
        for (draft, sign), side in zip(signs, sides, strict=True):
            if sign < 0 and "duty" in draft.given:
                low, high = sorted(map(abs, extent(draft.given["duty"])))
                draft.given["duty"] = low if low == high else (low, high)
            if side and sign * side == -hot_sign != 0:
                self._refuse(
                    draft,
                    f"it is {'hot' if side > 0 else 'cold'}, but the sign of its duty says "
                    f"otherwise, as hot streams are {hot_is} in this table. Correct the sign or "
                    "the temperatures, or make every duty positive.",
                )
            elif sign and hot_sign:
                draft.given["kind"] = draft.given["kind"] or ("hot" if sign == hot_sign else "cold")
                self._remark(draft.record, f"Took a {hot_is} duty for a hot stream")


def _sign(duty: Any) -> int:
    """0 for a range that spans zero, which the stream itself refuses."""
    low, high = sorted(extent(duty))
    return (high > 0 and low >= 0) - (low < 0 and high <= 0)


def _side(given: dict[str, Any]) -> str | None:
    """What the temperatures say, if they leave no doubt."""
    if "t_in" not in given or "t_out" not in given:
        return None
    inlet, outlet = extent(given["t_in"]), extent(given["t_out"])
    if min(inlet) > max(outlet) + TIE:
        return "hot"
    return "cold" if min(outlet) > max(inlet) + TIE else None
