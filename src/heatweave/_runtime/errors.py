"""The one exception that Heatweave raises on purpose, and help in wording it."""

import difflib
import json
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user can mend. The message says where it is, and how."""


def quoted(name: object) -> str:
    """A user's name in quotes, cut if it is very long, and harmless to a terminal."""
    text = str(name)
    text = json.dumps(
        text if len(text) <= 120 else f"{text[:100]}…{text[-16:]}", ensure_ascii=False
    )
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def listed(names: Iterable[object], most: int = 6) -> str:
    """Quoted names as a phrase: "a", "b" and "c"."""
    words = [quoted(name) for name in names]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def suggestion(word: object, choices: Iterable[str], otherwise: str = "") -> str:
    """The fix for a word that is not among the choices. `otherwise` replaces a list of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean {quoted(by_lower_case[close[0]])}?"
    if not by_lower_case:
        return "There are none to choose from."
    return otherwise or f"The choices are {listed(by_lower_case.values(), most=12)}."


def figure(value: float, digits: int = 6) -> str:
    """A number as an engineer writes it: 316,311 or 29.25, to about `digits` digits."""
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.3g}"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"
