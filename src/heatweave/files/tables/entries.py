"""A table's rows as streams and utilities."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from heatweave.files.faults import Faults
from heatweave.files.tables import headings
from heatweave.files.tables.columns import Record
from heatweave.files.tables.header import Table
from heatweave.files.tables.headings import NAMES, Kind
from heatweave.files.tables.measures import FIELDS, Measured
from heatweave.files.tables.names import name_in
from heatweave.files.tables.sheet import Place, cell_at, excerpt, is_blank, text_of
from heatweave.problem.errors import InputError, figure, quoted
from heatweave.problem.values import TIE, extent

_SIZES = ("fcp", "duty", "flow", "heat")
_ROUNDING = 0.005, 0.05
"""FCp and duty may differ by their last digits, but by at least and at most these fractions."""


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
        self, table: Table, columns: list[Measured], faults: Faults, *, is_saved: bool
    ) -> None:
        self.table, self.faults, self.is_saved = table, faults, is_saved
        self.remarks: dict[str, list[int]] = {}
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
        return dict.fromkeys(self._names[:1], "name") | dict.fromkeys(self._kinds, "kind")

    def drafts(self, records: list[Record]) -> list[Draft]:
        drafts = [self._draft(record) for record in records]
        self._apply_signs([d for d in drafts if not d.is_utility and not d.is_broken])
        return drafts

    def _remark(self, record: Record, note: str) -> None:
        self.remarks.setdefault(note, []).append(record.row.index)

    def _refuse(self, draft: Draft, message: str) -> None:
        draft.is_broken = True
        if message:
            self.faults.add(draft.place, f"{draft.label}: {message}")

    def _draft(self, record: Record) -> Draft:
        values, cells = record.values, record.row.cells
        name = next(filter(None, (name_in(cell_at(cells, i)) for i in self._names)), "")
        side, is_utility = record.row.kind
        if not name:
            name = self.table.sheet.rows_named([record.row.index])
            self._remark(record, "Named by its place, having no name")
        if side and (name.isdigit() or name.startswith("row ")) and not self.is_saved:
            name = f"{side} {name}"  # hot and cold streams are often numbered separately
        draft = Draft(record, name, is_utility)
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
        has_size = any(key in values or key in record.faults for key in _SIZES)
        draft.is_utility = is_utility or ("price" in values and not has_size)
        draft.given = {"name": name, "kind": side}
        try:
            (self._as_utility if draft.is_utility else self._as_stream)(draft)
        except InputError as error:
            self._refuse(draft, str(error))
        return draft

    def _take(self, draft: Draft, *keys: str) -> None:
        for key in keys:
            if key in draft.record.faults:
                self._refuse(draft, draft.record.faults[key])
            elif key in draft.record.values:
                draft.given[key] = draft.record.values[key]

    def _as_utility(self, draft: Draft) -> None:
        given = draft.given
        self._take(draft, "t_in", "t_out", "dt", "h", "price", "max_duty")
        if any(key in draft.record.values for key in _SIZES):
            self._remark(draft.record, "Passed over a utility's duty or FCp, as the solve finds it")
        if given["kind"] is None:
            given["kind"] = (headings.parse_kind(draft.name) or Kind()).side or _side(given)
        if given["kind"] is None and not draft.is_broken:
            raise InputError("it may be hot or cold. Say which in a column headed Kind.")

    def _as_stream(self, draft: Draft) -> None:
        record, given = draft.record, draft.given
        self._take(draft, "t_in", "t_out", "dt", "h", "heat", "duty")
        if "price" in record.values or "max_duty" in record.values:
            self._remark(record, "Passed over a stream's price or greatest duty")
        is_flat = given.get("t_out", given.get("t_in")) == given.get("t_in")
        is_flat = is_flat and ("t_out" not in given or not isinstance(given["t_out"], tuple))
        if not (is_flat and "duty" in given):  # an isothermal stream's FCp is often #DIV/0!
            self._take(draft, "fcp", "flow", "cp", "latent")
        if draft.is_broken or "heat" in given:
            return
        _multiply_flow(draft, is_flat)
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
            self._remark(record, "Taken as isothermal, having no outlet temperature")
        if "fcp" in given and "duty" in given:
            self._reconcile(draft)

    def _reconcile(self, draft: Draft) -> None:
        """Keep whichever of FCp and duty has more digits, if they agree."""
        given = draft.given
        t_in, t_out, fcp, duty = (given[key] for key in ("t_in", "t_out", "fcp", "duty"))
        if tuple in map(type, (t_in, t_out, fcp, duty)):
            raise InputError(
                "it has a range, and both an FCp and a duty. Leave one of those empty."
            )
        span = abs(t_in - t_out)
        miss = abs(fcp * span - abs(duty)) / max(abs(duty), 1e-300)
        if miss <= 1e-9:
            del given["fcp"]
            return
        coarse = {
            key: max(self._last_digit(draft, k) for k in keys if k in self._columns)
            for key, keys in (("fcp", ("fcp", "flow", "cp")), ("duty", ("duty",)))
        }
        if miss > min(max(sum(coarse.values()), _ROUNDING[0]), _ROUNDING[1]):
            raise InputError(
                f"an FCp of {figure(fcp)} kW/K over {figure(span)} K is {figure(fcp * span)} kW, "
                f"but its duty says {figure(abs(duty))} kW. Correct one, or leave one empty."
            )
        dropped, kept = ("fcp", "duty") if coarse["duty"] <= coarse["fcp"] else ("duty", "fcp")
        del given[dropped]
        note = f"Used the {FIELDS[kept][0]}, as the {FIELDS[dropped][0]} is rounded more coarsely"
        self._remark(draft.record, note)

    def _last_digit(self, draft: Draft, key: str) -> float:
        """Half a unit in the last place, as a fraction of the number."""
        text = text_of(cell_at(draft.record.row.cells, self._columns[key]))
        digits = re.sub(r"\D", "", re.split("[^-+\\d.,' (]", text)[0])
        return 0.5 / max(int(digits), 1) if digits else 0.0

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
    return (
        "hot"
        if min(inlet) > max(outlet) + TIE
        else "cold"
        if min(outlet) > max(inlet) + TIE
        else None
    )


def _multiply_flow(draft: Draft, is_flat: bool) -> None:
    given, values = draft.given, draft.record.values
    flow, cp, latent = (given.pop(key, None) for key in ("flow", "cp", "latent"))
    if flow is None or "fcp" in given:
        return
    if latent and not is_flat and "duty" not in given:
        raise InputError(
            "it has a latent heat and a change in temperature. Give the change of phase a row of "
            "its own, at one temperature."
        )
    key, each, product = ("latent", latent, "duty") if is_flat else ("cp", cp, "fcp")
    if each is None:
        return
    if values["flow is molar"] != values[f"{key} is molar"]:
        raise InputError(
            f"one of its flow and its {FIELDS[key][0]} is by mass, and the other by mole. "
            "Give both by the same."
        )
    if min(*extent(flow), *extent(each)) < 0:
        raise InputError(f"its flow or its {FIELDS[key][0]} is negative. Give zero or more.")
    given[product] = tuple(a * b for a, b in zip(extent(flow), extent(each), strict=True))
    if len(set(given[product])) == 1:
        given[product] = given[product][0]
