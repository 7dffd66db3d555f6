"""Bytes to text, as editors and spreadsheets save them."""

import codecs
import re

from engines.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes, name: str, encoding: str | None = None, mends: bool = True) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed."""
    guessed = False
    marked = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(marked or "utf-8")
    except LookupError:
        raise InputError(f"data.encoding: '{encoding}' is not known. Try utf-8, cp1252 or utf-16.") from None
    except UnicodeError:
        if marked:
            raise InputError(
                f"{name} is not valid {marked}. Save it again as UTF-8, or correct data.encoding."
            ) from None
        text, guessed = (mends and _mended(raw)) or raw.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Check that its ending matches its format.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), guessed


def _mended(raw: bytes) -> str | None:
    """UTF-8 with a few stray bytes, each read as Windows-1252; None if it is not mostly UTF-8."""
    text = raw.decode("utf-8", "surrogateescape")
    valid = raw.decode("utf-8", "ignore")
    if len(valid) - len(valid.encode("ascii", "ignore")) <= len(text) - len(valid):
        return None
    return re.sub(
        "[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) & 255]).decode("cp1252", "replace"), text
    )


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0:
            return encoding
    return None
