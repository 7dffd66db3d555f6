"""Stata, SPSS and SAS files. Labelled numbers stay numbers, and every kind of missing value is missing."""

import codecs
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engines.errors import InputError, listing
from workbench.data.source import Reading
from workbench.data.stored import Metadata, Origin
from workbench.data.table import Table, require_room, wanted_positions

_BYTES = "ISO-8859-1"  # a character for each byte, so that any text can be read, and decoded afterwards
_CALENDARS = {"m": (1960, 12), "q": (1960, 4), "h": (1960, 2), "w": (1960, 52)}


def read_statistical(path: Path, reading: Reading, wanted: Collection[str] | None) -> Table:
    import pyreadstat

    if reading.encoding:
        try:
            b"a".decode(reading.encoding, "replace")
        except LookupError:
            return _read(path, reading, wanted, reading.encoding, str)  # perhaps a name that only iconv knows
        return _read(path, reading, wanted, _BYTES, partial(_decoded, encoding=reading.encoding))
    try:
        return _read(path, reading, wanted, None, str)
    except (UnicodeError, pyreadstat.ReadstatError):
        table = _read(path, reading, wanted, _BYTES, _decoded)
    table.notes.append(
        f"Some text in {path.name} is not in the file's own encoding, so it was read as Windows-1252. Set "
        "data.encoding if a label looks wrong."
    )
    return table


def _decoded(text: str, encoding: str | None = None) -> str:
    raw = text.encode("latin-1")
    if encoding:
        return raw.decode(encoding, "replace")
    try:
        # A label that was cut to length may end in half a character.
        return codecs.getincrementaldecoder("utf-8")().decode(raw, final=raw[:-1].isascii())
    except UnicodeError:
        return raw.decode("cp1252", "replace")


def _read(
    path: Path,
    reading: Reading,
    wanted: Collection[str] | None,
    encoding: str | None,
    decode: Callable[[str], str],
) -> Table:
    import pyreadstat

    kind = {".zsav": "sav", ".xpt": "xport"}.get(path.suffix.lower(), path.suffix.lower()[1:])
    read = partial(getattr(pyreadstat, f"read_{kind}"), str(path), encoding=encoding)
    try:
        about = read(metadataonly=True)[1]
    except pyreadstat.ReadstatError as error:
        if encoding == reading.encoding and encoding and "character set" in str(error):
            raise InputError(f"data.encoding: '{encoding}' is not known. Try utf-8 or cp1252.") from None
        raise
    names = [decode(name) for name in about.column_names]
    columns = [about.column_names[k] for k in wanted_positions(names, wanted)]
    require_room(about.number_rows or 0, len(columns))
    frame, undated = _cells(read, columns, about)
    for name in frame:
        if about.readstat_variable_types.get(name) == "float":
            frame[name] = frame[name].astype(np.float32) if frame[name].dtype == float else frame[name]
        elif about.readstat_variable_types.get(name) == "string" and encoding == _BYTES:
            frame[name] = frame[name].map(decode, na_action="ignore")
    metadata = {decode(name): _metadata(about, name, decode) for name in columns}
    notes = [f"{listing(undated)} holds an impossible date, so it was read as numbers."] if undated else []
    return Table(frame.rename(columns=decode), Origin.typed(path.name, reading), names, metadata, notes)


def _cells(read: Callable[..., Any], columns: Sequence[str], about: Any) -> tuple[pd.DataFrame, list[str]]:
    """The cells, and the columns of dates that had to stay numbers."""
    faults = (OverflowError, ValueError)
    try:
        return read(usecols=columns)[0], []
    except UnicodeError:
        raise
    except faults:
        frame, undated = read(usecols=columns, disable_datetime_conversion=True)[0], []
    for name in columns:
        if not re.fullmatch(
            r"%-?[\d.,]*[efgs]c?|[AF][\d.]*|BEST[\d.]*|", about.original_variable_types.get(name) or ""
        ):
            try:
                frame[name] = read(usecols=[name])[0][name]
            except faults:
                undated.append(name)
    return frame, undated


def _metadata(about: Any, name: str, decode: Callable[[str], str]) -> Metadata:
    labels = about.variable_value_labels.get(name, {})
    period = re.match(r"%-?t([mqhw])", about.original_variable_types.get(name) or "")
    return Metadata(
        decode(about.column_names_to_labels.get(name) or ""),
        {float(code): decode(label or "") for code, label in labels.items() if isinstance(code, int | float)},
        _CALENDARS[period[1]] if period else None,
    )
