"""A data file and how to read it. This imports no table library."""

import hashlib
from collections.abc import Mapping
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
    missing: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # codes by column; "*" for all


def unreadable(path: Path, error: OSError) -> InputError:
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
