"""ASCII for terminals that lack Unicode. Each character keeps its width, so that tables stay aligned."""

import locale
import os
import unicodedata
from functools import cache

from rich.cells import cell_len

_LOOKALIKES = {
    "#": "█▇▆▅▉▊▋▌▐",
    "=": "▒━═▄▃",
    ":": "░┊",
    "_": "▁▂",
    "|": "│┃║▏▎▍▕├┤",
    "-": "─╌╴╶╸╺–—−⁻▔▀⠒·",
    "o": "●•",
    "+": "■",
    ">": "›→▸▶⏵≥",
    "<": "‹←≤",
    "^": "↑▲",
    "v": "↓▾▼",
    ".": "…",
    "x": "×✗",
    "X": "χ",
    "'": "’‘′",
    '"': "“”",
    "~": "±≈",
    "/": "÷",
    "F": "Φ",
}
_GREEK = dict(zip("αβγδεηθλμνξπρστφωΓΣϑ", "abgdehtlmnxprstfwGSt", strict=True))
_TABLE = {mark: plain for plain, marks in _LOOKALIKES.items() for mark in marks} | _GREEK


def wants_ascii() -> bool:
    """WORKBENCH_ASCII decides; otherwise a locale that is not UTF-8 does."""
    if chosen := os.environ.get("WORKBENCH_ASCII"):
        return chosen != "0"
    return os.name != "nt" and "utf" not in locale.getpreferredencoding(False).lower()


def as_ascii(text: str) -> str:
    return text if text.isascii() else "".join(map(_plain, text))


@cache
def _plain(character: str) -> str:
    if character in _TABLE or character.isascii():
        return _TABLE.get(character, character)
    if "\u2500" <= character <= "\u257f":
        return "+"
    if "\u2800" <= character <= "\u28ff":
        return "*" if character != "\u2800" else " "
    base = unicodedata.normalize("NFKD", character)[0]
    return (base if base.isascii() else _GREEK.get(base, "?")) * cell_len(character)
