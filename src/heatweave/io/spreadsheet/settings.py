"""Single values that stand outside the tables, such as the approach temperature."""

import re
from dataclasses import dataclass

from heatweave.io.spreadsheet.headings import APPROACH, parse_kind, tokens
from heatweave.io.spreadsheet.numbers import is_figure
from heatweave.io.spreadsheet.sheet import Cell, Sheet, Unreadable, is_blank, text_of
from heatweave.problem import units

# How each is labelled when it is written, and the pattern for how else it may be.
_EXCHANGER = "(?:heat)?(?:exchanger|hx)?(?:cost)?"
SETTINGS = {
    "version": ("Heatweave format", "heatweaveformat"),
    "hrat": (
        "HRAT (K)",
        f"(?:global|design|overall|pinch)?(?:{APPROACH}|tmin|(?:delta|d)t){{1,2}}",
    ),
    "deviation_cost": ("Deviation cost", "deviationcost"),
    "fixed": ("Exchanger fixed cost", f"{_EXCHANGER}fixed(?:cost)?"),
    "per_area": ("Exchanger cost per area", f"{_EXCHANGER}(?:perarea|areacost|areacoefficient)"),
    "exponent": ("Exchanger cost exponent", f"{_EXCHANGER}(?:area)?exponent"),
    "annual_factor": ("Annual factor", f"{_EXCHANGER}annu(?:al|ali[sz]ation|ity)factor"),
    "hours": ("Operating hours", "(?:annual)?operatinghours(?:peryear)?|hoursperyear"),
    "decimal": ("Decimal mark", "decimal(?:mark|separator)"),
}
_PATTERNS = {key: re.compile(pattern) for key, (_, pattern) in SETTINGS.items()}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_APPROACH_WORDS = (
    r"(?:\bhrat|\bemat|(?:[δ∆△?]|\bd|\bdelta|\b)[ _]?t[ _,]?min|\bapproach(?: temp\w*)?"
    r"|\bmin\w*\.? (?:temp\w*\.? difference|[δ∆d] ?t))\b"
)
MENTIONS_APPROACH = re.compile(rf"(?i){_APPROACH_WORDS}")
_DEGREES = r"(?:°|º|deg\w*\.?)? ?[CFK]\b"
_IN_A_SENTENCE = re.compile(
    rf"(?i){_APPROACH_WORDS} ?(?:[(\[]({_DEGREES})[)\]])? ?(?:[=:]|of|is)? ?"
    rf"(-?\d+(?:[.,]\d+)?(?: ?{_DEGREES})?)(?![.,]?\d| ?(?:[-–/]|to|or|and) ?\d)"
)
_UNIT_IN_A_SENTENCE = re.compile(
    r"(?i)(?:(?:\bin|\bunits?\b:?|[(\[,;:=*]| /) ?|\b(?:and|are|temp\w*|dut(?:y|ies)|loads?) )"
    r"((?:°|º|deg\w*\.? ?)[CFK]\b|kelvin|fahrenheit|celsius|\w+watts?"
    r"|(?!W\. ?\w)\w*(?:W|Btu|cal|J)\b(?:/[^\s,;)\]]+)?)"
    r"|temp\w* (?:are )?(?:in )?[(\[]?([CFK])\b"
)
_US_SYSTEM = re.compile(r"(?i)\b(?:US|customary|imperial|english|british) units\b")
_LIST_OF_UNITS = re.compile(r"(?i)\b(?:units[:,]|temp\w* units?\b)")


@dataclass(frozen=True)
class Setting:
    key: str
    sheet: Sheet
    row: int
    label: str
    value: Cell
    unit: str = ""


def is_setting(cells: list[Cell]) -> bool:
    """Whether some cells are a label and its value, and not a stream that has such a name."""
    filled = [cell for cell in cells if not is_blank(cell)]
    has_kind = any(parse_kind(text_of(cell)) for cell in filled[1:2] if cell != "C")
    return len(filled) > 1 and is_label(text_of(filled[0])) and not has_kind


def is_label(text: str) -> bool:
    return _labelled(text) is not None


def _labelled(text: str) -> tuple[str, str] | None:
    """The setting that a label names, and its unit."""
    if len(text) > 80:
        return None
    unit = next((g for g in _BRACKETED.findall(text) if not MENTIONS_APPROACH.search(g)), "")
    text = _BRACKETED.sub(" ", text).strip(" #=:")
    if tail := re.search(rf"(?:\s+in|[,/_\s])\s*({_DEGREES})$", text):
        text, unit = text[: tail.start()], tail[1]
    words = "".join(tokens(text))
    return next(((key, unit) for key, p in _PATTERNS.items() if p.fullmatch(words)), None)


def take_settings(sheet: Sheet, loose: dict[int, dict[int, Cell]]) -> list[Setting]:
    """Remove the settings from the loose cells. A value is beside its label, under it or in it."""
    found = []
    for row, cells in loose.items():
        for column in list(cells):
            if isinstance(cells.get(column), str):
                setting = _setting_at(sheet, loose, row, column)
                found += [setting] if setting else []
    return found


def _setting_at(
    sheet: Sheet, loose: dict[int, dict[int, Cell]], row: int, column: int
) -> Setting | None:
    cells = loose[row]
    text = text_of(cells[column])
    if not (labelled := _labelled(text)):
        if said := _IN_A_SENTENCE.search(text):
            del cells[column]
            value = said[2]
            # A decimal comma in a line of CSV cuts the number in two.
            if sheet.separator == "," and text.endswith(value) and is_figure(cells.get(column + 1)):
                value += "," + text_of(cells.pop(column + 1))
            return Setting("hrat", sheet, row, "HRAT", value, said[1] or _unit(cells, column))
        return None
    key, unit = labelled
    right = [i for i in cells if i > column][:2]
    spots = [(cells, i) for i in right[: 1 + bool(right and _is_unit(cells[right[0]]))]]
    if not is_figure(loose.get(row + 2, {}).get(column)):  # or it heads a column of some table
        spots.append((loose.get(row + 1, {}), column))
    for holder, at in spots:
        if at in holder and (is_figure(holder[at]) or key == "decimal"):
            del cells[column]
            value = holder.pop(at)
            unit = unit or _unit(cells, column) or _unit(holder, at)
            if key == "hrat" and is_figure(holder.get(at + 1)):
                value = Unreadable("has several numbers beside it. Give one, with a decimal point.")
            return Setting(key, sheet, row, text, value, unit)
    return None


def _is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and units.is_common(_unbracketed(cell))


def _unbracketed(cell: Cell) -> str:
    return text_of(cell).strip("()[]")


def _unit(cells: dict[int, Cell], column: int) -> str:
    return _unbracketed(cells.pop(column + 1)) if _is_unit(cells.get(column + 1)) else ""


def units_mentioned(loose: dict[int, dict[int, Cell]]) -> list[str]:
    """The units in such notes as "All temperatures in °F", and any words such as "US units"."""
    found, systems = [], []
    for cells in loose.values():
        if any(map(is_figure, [*cells.values()][1:])):
            continue  # the unit is that figure's own
        line = ", ".join(map(text_of, cells.values()))[:500]
        found += [a or b for a, b in _UNIT_IN_A_SENTENCE.findall(line)]
        systems += _US_SYSTEM.findall(line)
        if listing := _LIST_OF_UNITS.search(line):
            found += re.findall(r"(?<!\d )(?<![^ ,;:=(])[CFK](?![^ ,;.)])", line[listing.end() :])
    return [*filter(_is_unit, dict.fromkeys(unit.rstrip(".") for unit in found)), *systems]
