"""Bytes as text: in the encoding that was given, or UTF-8, or else the one that chardet finds."""

import codecs
import re

from heatweave._runtime.errors import InputError, quoted

# What spreadsheets and editors save. Among all that chardet knows, a short table fits too many.
_SAVED_AS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"),
    *("cp1251", "cp1253", "cp932", "cp949", "gb18030", "mac-roman", "cp850"),
)
# Signs on which the numbers hang. Those that start a word are never a chance reading of a name.
_SIGNS = r"[°º] ?[CFK]|℃|(?<!\w)[Δ∆△] ?[TH](?![A-Z])|m²|10³|€/|\d ?[±–] ?\d"
_SURE_SIGNS = rf"^\ufeff|(?<![^ -@\[\t\r\n|])(?:{_SIGNS})(?![a-ln-z])"
_NOT_TEXT = "This is not a text file. Save the table again, as CSV or .xlsx."


def decoded(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding is only a guess."""
    name, notes = _found(content) if encoding is None else (encoding, [])
    try:
        text = content.decode(name).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        raise InputError(
            f"The file is cut off or damaged at byte {error.start:,}, or is not in {quoted(name)}. "
            "Save or copy it again, or name its encoding with --encoding."
        ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no encoding {quoted(name)}. "
            "Give one such as utf-8, utf-16, cp1250, cp1251, cp1252, shift-jis or gbk."
        ) from None
    if len(re.findall("[\1-\10\16-\31]", text[:1000])) > max(0.02 * len(text[:1000]), 5):
        raise InputError(_NOT_TEXT)
    may_garble = encoding is not None and not codecs.lookup(name).name.startswith("utf")
    if may_garble and (better := _clearest(content, [name, *_SAVED_AS], _SURE_SIGNS)) != name:
        raise InputError(
            f"The file is not in {quoted(name)}, which garbles signs such as ° and Δ, and so "
            f"might change its numbers. Try --encoding {better}, or save it as UTF-8."
        )
    return text, notes


def _found(content: bytes) -> tuple[str, list[str]]:
    # chardet takes longer to load than a table takes to solve. UTF-16 is full of zeros.
    is_marked = content.startswith(codecs.BOM_UTF8)
    try:
        if is_marked or content.decode().rstrip("\0").count("\0") < len(content) / 10:
            return "utf-8", []
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data":
            return "utf-8", []

    import chardet

    ranked = chardet.detect_all(
        content, ignore_threshold=True, include_encodings=_SAVED_AS, max_bytes=len(content)
    )
    names = [found["encoding"] for found in ranked if found["encoding"]]
    if not names:
        raise InputError(_NOT_TEXT)
    name = _clearest(content, names, _SIGNS)  # it ranks by language, and °F belongs to none
    note = (
        f"The text is not UTF-8, and its encoding was guessed to be {name}. "
        "If names look wrong, give the right one with --encoding."
    )
    return name, [] if name.lower() in ("utf-16", "utf-32") else [note]  # these two are marked


def _clearest(content: bytes, names: list[str], signs: str) -> str:
    """The first of the encodings in which most of the signs show."""
    head = content[:100_000]
    return max(names, key=lambda name: len(re.findall(signs, head.decode(name, "replace"))))
