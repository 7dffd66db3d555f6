"""A data file and how to read it. This imports no table library."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engines.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".gz")
STATISTICAL_SUFFIXES = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt")
PARQUET_SUFFIXES = (".parquet", ".pq")
SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
DATA_SUFFIXES = TEXT_SUFFIXES + STATISTICAL_SUFFIXES + PARQUET_SUFFIXES + SHEET_SUFFIXES


@dataclass(frozen=True)
class Reading:
    """The [data] keys that settle what a file leaves open."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    missing: Mapping[str, Sequence[float | str]] = field(default_factory=dict)  # by column; "*" for all
    not_missing: Mapping[str, Sequence[float | str]] = field(default_factory=dict)
    value_labels: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    text: Sequence[str] = ()  # columns of codes, such as 0110, that are no numbers
    is_joined: bool = False  # no key: a message about its rows then names the file
    # No key: a run of format 1 is opened with its cells and formulas read by the rules that it was fitted under.
    first_rules: bool = False


def folded(name: str) -> str:
    """What is left of a name without its letter case and Unicode form."""
    return unicodedata.normalize("NFC", name).casefold()


def spelled(code: float | str) -> str:
    """A number with no needless digits, or text as it is."""
    if isinstance(code, str):
        return code
    return str(int(code)) if abs(code) < 1e20 and code % 1 == 0 else repr(float(code))


def unreadable(path: Path, error: OSError) -> InputError:
    if re.search(r"[\a\b\t\n\v\f\r]", str(path)):
        return InputError(
            f"The path {str(path)!r} holds a control character, as comes of a backslash in Python's quotes. "
            "Write it with / between folders."
        )
    if os.name != "nt" and (windows := re.search(r"/([A-Za-z]:/.*)", str(path))):
        return InputError(
            f"{windows[1]} is a path on a Windows machine. Give the file's place on this one, best relative to the "
            "study; or use --data."
        )
    if isinstance(error, FileNotFoundError):
        return InputError(
            f"There is no file {path}. Check the path; one in a study is relative to the study."
        )
    return InputError(
        f"Cannot read {path}: {error.strerror or error}. Check that it is a file that you may read."
    )


def fingerprint(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from None
