"""What the words of a table mean: headings, kinds of stream, titles and totals."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from heatweave.io.spreadsheet.fields import FIELDS, measure_of
from heatweave.problem import units

# The patterns match words in lower case, without accents, spaces or punctuation.
_T = "(?:t|temps?|temperatur[ea]?s?(?:de|d)?)"
_IN = "in|inlet|supply|start|starting|initial|source|from|entry|begin"
_IN += "|ein|eintritts?|entrada|entree"
_OUT = "out|outlet|target|end|final|to|dest|destination|exit|return"
_OUT += "|aus|austritts?|ziel|salida|saida|sortie"
_DELTA_T = f"(?:delta|d){_T}"
_SHARE = "(?:cont|contr|contrib|contribution|share|/2|shift)"
APPROACH = (
    f"hrat|emat|{_DELTA_T}min(?:imum)?|min(?:imum)?{_DELTA_T}"
    f"|(?:min|minimum|heatrecovery)?(?:{_T}?approach{_T}?(?:difference)?)"
    f"|(?:min|minimum|pinch){_T}diff(?:erence)?"
)
# Each heading's possible meanings, the likeliest first. Its unit settles which one holds.
_HEADINGS = {
    "name": "names?|nom|nombre|nome|bezeichnung|strom|corriente|courant",
    "description": "description|desc|service|label|equipment|exchanger|item",
    "tag": "tag|id|no|nr|num|number|#|index|ref|n°|intervals?",
    "kind": "kind|type|typ|tipo|category|condition|class|nature|hot/?(?:or)?cold|cold/hot|h/?c",
    "include": "(?:included?|active|enabled?|(?:in)?used?|selected|status|on/off)[?]?",
    "unit": "(?:duty|heat|load|temperature|temp|t|fcp|cp|flow)?(?:units?|uom)",
    "t_in": f"{_T}?(?:{_IN}){_T}?|t[si1]|tsupp?|tinit",
    "t_out": f"{_T}?(?:{_OUT}){_T}?|t[tof2]|ttarg?|ttgt|tfin",
    "temperature": _T,
    "fcp": "(?:f|m|w|mdot|flow|massflow)x?cp?|cpflow(?:rate)?|cpm"
    "|(?:heat|thermal)?capacity(?:flow|rate|flowrate)(?:cp)?|flow(?:rate)?heatcapacity"
    "|warmekapazitatsstrom",
    "fcp cp": "cp|heatcapacity|c",
    "cp": "specificheat(?:capacity)?|(?:mass|molar)heatcapacity|spheat|cp",
    "duty fcp latent": "(?:total)?(?:heat|thermal|heating|cooling)?(?:duty|duties|load|power)"
    "|q(?:dot)?|heat(?:flow)?(?:rate)?|(?:delta|d)[hq]|enthalpy(?:change|flow|difference)?"
    "|changeinenthalpy|heat(?:transferred|exchanged)"
    "|(?:warme)?leistung|warmestrom|calor|potencia|puissance",
    "flow fcp": "(?:mass|molar|mole)?(?:flow|flowrate)|massrate|m|mdot|f|w|throughput"
    "|massenstrom|durchfluss|(?:caudal|flujo|vazao|debit)(?:mass?ic[ao]|massique)?",
    "latent": "latent(?:heat)?|(?:heat|enthalpy)ofvapori[sz]ation|(?:delta|d)?hvap|hfg|λ",
    "heat": "(?:cumulative|cum|accumulated)(?:heat|duty|enthalpy|q)|heat(?:exchanged)?sofar",
    "dt": f"(?:{_DELTA_T}|{APPROACH}|{_T}){_SHARE}|contribution|individual{_DELTA_T}(?:min)?",
    "span": _DELTA_T,
    "hrat": APPROACH,
    "h": "(?:film|heattransfer|filmheattransfer)(?:coeff?|coefficient)|film|htc|alpha|α|h",
    "price": "(?:unit|annual|specific|energy)?(?:prices?|costs?)|tariff|preis|precio|prix",
    "max_duty": "capacity|cap|limit|availability|available(?:duty)?|dutylimit",
}
_PATTERNS = {
    tuple(fields.split()): re.compile(f"(?:{pattern}){{1,3}}")
    for fields, pattern in _HEADINGS.items()
}
_ONE_LETTER = {"h": ("h", "duty"), "cp": ("fcp", "cp")}
NAMES = ("name", "description", "tag")
WORDS = (*NAMES, "kind", "include", "unit")
_ENDS = {
    "low": "minimum|min|lower(?:bound|limit)?|low|lo",
    "high": "maximum|max|upper(?:bound|limit)?|high|hi",
}
_END_PATTERNS = {end: re.compile(f"^(?:{p})|(?:{p})$") for end, p in _ENDS.items()}
_SUBJECTS = {"hot", "cold", "stream", "streams", "process", "utility", "utilities"}
_FILLERS = {"data", "table", "list", "side", "or", "actual", "design", "required", "abs", "value"}
# NFKC would turn 10⁶ into 106, and ºC into oC.
_KEEP = str.maketrans({"º": "°", "˚": "°", "⁰": "°", "³": "^3", "⁶": "^6", "⁹": "^9"})
_BRACKETS = re.compile(r"(?<!/)(?<!/ )[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_TOKEN = re.compile(r"[^\W_]+|[^\w\s.,:;'’*·×^{}$\\()\[\]-]|\$")
_KINDS = {
    "hot": "h|hot|hs|source|heatsource|tobecooled|heiss|warm|caliente|chaude?|quente",
    "cold": "c|cold|cs|sink|heatsink|tobeheated|kalt|fri[ao]|froide?",
    "either": "either|both|hot/cold|hotorcold|free",
}
_TOTAL = r"(?:sub|grand )?totals?|sum|summe|gesamt|totaa?le?|somme|suma|average|mean|net|[σ∑]"
_TOTAL_OF = "of|all|hot|cold|process|streams?|heat|heating|cooling|duty|duties|loads?|[km]w|plant"
_REMARK = re.compile(
    r"(?i)(?:date|rev|revision|version|page|notes?|source|project|prepared|checked|exported"
    r"|pinch|minimum|(?:hot|cold) (?:utility|pinch)|q_?[hc],?(?:min)?)\b"
)
_ANY_TOTAL = re.compile(rf"\b(?:{_TOTAL})(?!\w)")
_ONLY_TOTAL = re.compile(rf"(?:(?:{_TOTAL}|{_TOTAL_OF}|grand|sub)(?!\w)\W*)+")


class Kind(NamedTuple):
    """What a title, a heading or a cell says that a row is."""

    side: str | None = None
    is_utility: bool = False


@dataclass(frozen=True)
class Heading:
    """`end` is "low" or "high" for one of a range's two columns."""

    fields: tuple[str, ...]
    end: str = ""
    unit: str = ""
    kind: Kind = Kind()  # noqa: RUF009


def tokens(text: str) -> list[str]:
    return _TOKEN.findall(_folded(text))


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading | None:
    """A heading's words, and then a unit. In brackets any text is taken for a unit."""
    if len(text) > 120 or re.match(r"T\w{0,3}\*", text):  # a star marks a shifted temperature
        return None
    text = text.rstrip("*†¹")
    text = unicodedata.normalize("NFKC", text.replace("Â°", "°").translate(_KEEP))
    words, stated = _BRACKETS.sub(" ", text), []
    for group in (group.strip(" -–") for group in _BRACKETS.findall(text)):
        if group not in ("C", "F", "K") and group and _meaning(f"{words} {group}"):
            words = f"{words} {group}"
        elif group:
            stated.append(group)
    cuts = [len(words), *reversed([gap.start() for gap in re.finditer(r"[\s_,/°$]", words)][:12])]
    readings = [
        (meaning, rest)
        for cut in cuts
        if (meaning := _meaning(words[:cut]))
        if (rest := _as_unit(words[cut:], meaning.fields)) is not None
    ]
    if not readings:
        return None
    # The most words that leave a fitting unit: "F W/K" is no "FW" in K.
    meaning, rest = next((r for r in readings if _fits(r[1], r[0].fields)), readings[0])
    stated = [_without_in(group) for group in stated if not _is_symbol(group, meaning)]
    unit = " ".join(dict.fromkeys(filter(None, [rest, *stated])))
    return replace(meaning, unit="" if meaning.fields[0] in WORDS else unit)


def _fits(unit: str, fields: tuple[str, ...]) -> bool:
    measured = [field for field in fields if field in FIELDS and field != "price"]
    return not unit or not measured or any(measure_of(unit, field) for field in measured)


def _as_unit(rest: str, fields: tuple[str, ...]) -> str | None:
    """What follows a heading's words, unless it is more words."""
    if fields == ("price",) and re.match(r"[\s_,]*(?:in )?(?:\S{0,4} ?/|per[ _]|[$€£]$)", rest):
        return _without_in(rest.replace("_", " ").strip(" ,"))
    unit = _without_in(rest.replace("_", " ").strip(" ,/:.-"))
    if re.fullmatch(r"(?i)[km]?w k|kj kg k|k?w m2 ?k|(?:kg|t|lb|btu|kcal|[kmg]j) (?:s|hr?)", unit):
        unit = unit.replace(" ", "/")  # as in fcp_kW_K
    is_unit = fields[0] not in WORDS and units.is_common(unit)
    return unit if is_unit or not unit else None


def _is_symbol(group: str, meaning: Heading) -> bool:
    """As in "Heat capacity flow (mCp)"."""
    own = None if group in ("C", "F", "K", "W") else _meaning(group)
    return own is not None and own.fields[0] == meaning.fields[0]


def _without_in(unit: str) -> str:
    return re.sub(r"(?i)^in\s+", "", unit)


def _folded(text: str) -> str:
    # Where Excel cannot save a Δ, it saves a question mark.
    text = re.sub(r"(?i)[Δ∆△]|(?:\?|Î”)(?= ?[th])", " delta ", text)
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
    return text.casefold()


def _meaning(text: str) -> Heading | None:
    words = tokens(text)
    if _PATTERNS["kind",].fullmatch("".join(words).removeprefix("stream")):
        return Heading(("kind",))
    if words == ["mw"]:  # megawatts or a molecular weight, though m and w each name a flow
        return None
    if "/" in words and set(words) <= {"/", *_SUBJECTS}:
        return Heading(("name",))
    subjects = _SUBJECTS.intersection(words)
    joined = "".join(word for word in words if word not in subjects and word not in _FILLERS)
    kind = _kind_of_words(subjects)
    if not joined:
        # Beside a stream's name, a column "Utility" says what serves it today.
        field = "description" if kind.is_utility else "name"
        return Heading((field,), kind=kind) if subjects else None
    joined = joined.removeprefix("stream")
    readings = [("", joined), *((end, p.sub("", joined, 1)) for end, p in _END_PATTERNS.items())]
    for end, core in readings:
        for fields, pattern in _PATTERNS.items():
            if pattern.fullmatch(core) and not (end and fields[0] in (*WORDS, "temperature")):
                if (end and fields == ("span",)) or (subjects and fields == ("hrat",)):
                    continue
                return Heading(_ONE_LETTER.get(core, fields), end, kind=kind)
    return None


def _kind_of_words(words: set[str]) -> Kind:
    sides = words & {"hot", "cold"}
    return Kind(sides.pop() if len(sides) == 1 else None, bool(words & {"utility", "utilities"}))


def parse_title(text: str) -> Kind | None:
    """What a title such as "Hot streams" says of the rows under it."""
    words = {word for word in tokens(text) if not word.isdigit()}
    return _kind_of_words(words) if words & _SUBJECTS and words <= _SUBJECTS | _FILLERS else None


@lru_cache(maxsize=256)
def parse_kind(text: str) -> Kind | None:
    words = "".join(tokens(text))
    if words in ("hu", "cu", "u"):
        return Kind({"hu": "hot", "cu": "cold"}.get(words), True)
    core = re.sub("utility|util|stream|process", "", words)
    side = next((side for side, pattern in _KINDS.items() if re.fullmatch(pattern, core)), None)
    return Kind(side, "util" in words) if side or (words and not core) else None


def mentions_total(text: str) -> bool:
    return bool(_ANY_TOTAL.search(text.casefold()))


def is_total(text: str) -> bool:
    """True of "Total hot", but not of "Total condenser"."""
    return len(text) < 60 and mentions_total(text) and bool(_ONLY_TOTAL.fullmatch(text.casefold()))


def is_remark(text: str) -> bool:
    """A label for one figure under a table, such as "Date" or "Pinch:"."""
    return text.endswith(":") or bool(_REMARK.match(text))


def is_comment(text: str) -> bool:
    """A row that starts so is switched off. "#1" is a name, and "#REF!" an error."""
    return bool(re.match(r"//|#(?!\s?\d|$|[A-Z/0]+[!?]$|N/A$)", text))
