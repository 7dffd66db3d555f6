"""Reading any supported data file into a table."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from engines.errors import InputError, listing, suggestion
from workbench.data.delimited import header_position, read_delimited
from workbench.data.source import PARQUET_SUFFIXES, SHEET_SUFFIXES, STATISTICAL_SUFFIXES, Reading, unreadable
from workbench.data.table import Table, require_room, tidy_names, wanted_positions


def read_table(path: Path, reading: Reading, wanted: Collection[str] | None = None) -> Table:
    """`wanted` names the columns to read, in any letter case; None reads all."""
    suffix = path.suffix.lower()
    readers = {
        STATISTICAL_SUFFIXES: _read_statistical,
        PARQUET_SUFFIXES: _read_parquet,
        SHEET_SUFFIXES: _read_sheet,
    }
    reader = next((reader for suffixes, reader in readers.items() if suffix in suffixes), None)
    try:
        path.open("rb").close()
        if reader is None:
            return read_delimited(path, reading, wanted)
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        return reader(path, reading, wanted)
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"{path.name} cannot be read as a {suffix} file ({error}). Check that it is whole, and that its "
            "ending matches its format."
        ) from None


def _read_statistical(path: Path, reading: Reading, wanted: Collection[str] | None) -> Table:
    """Stata, SPSS and SAS. Labelled numbers stay numbers, and every kind of missing value is missing."""
    import pyreadstat

    kind = {".zsav": "sav", ".xpt": "xport"}.get(path.suffix.lower(), path.suffix.lower()[1:])
    read = getattr(pyreadstat, f"read_{kind}")
    about = read(str(path), metadataonly=True, encoding=reading.encoding)[1]
    columns = [about.column_names[k] for k in wanted_positions(about.column_names, wanted)]
    require_room(about.number_rows or 0, len(columns))
    frame = read(str(path), usecols=columns, encoding=reading.encoding)[0]
    labels = {name: label for name, label in about.column_names_to_labels.items() if label}
    return Table(frame, about.column_names, labels, reading.decimal or ".")


def _read_parquet(path: Path, reading: Reading, wanted: Collection[str] | None) -> Table:
    import pyarrow.parquet

    names = pyarrow.parquet.read_schema(path).names
    columns = [names[k] for k in wanted_positions(tidy_names(names), wanted)]
    require_room(pyarrow.parquet.read_metadata(path).num_rows, len(columns))
    frame = pyarrow.parquet.read_table(path, columns=columns).to_pandas(ignore_metadata=True)
    return Table(frame, tidy_names(names), decimal=reading.decimal or ".")


def _read_sheet(path: Path, reading: Reading, wanted: Collection[str] | None) -> Table:
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_path(path) as book:
        if reading.sheet and reading.sheet not in book.sheet_names:
            raise InputError(
                f"data.sheet: {path.name} has no '{reading.sheet}'. {suggestion(reading.sheet, book.sheet_names)}"
            )
        names = [reading.sheet] if reading.sheet else book.sheet_names
        sheets = {name: sheet for name in names if (sheet := book.get_sheet_by_name(name)).height > 1}
        if len(sheets) != 1:
            raise InputError(
                f"{path.name} has tables on the sheets {listing(list(sheets))}. Name one in data.sheet."
                if sheets
                else f"{path.name} holds no rows of data."
            )
        cells = next(iter(sheets.values())).to_python(skip_empty_area=False)[(reading.header_row or 1) - 1 :]
    rows = [row for row in cells if any(str(cell).strip() for cell in row)]
    header = (
        0
        if reading.header_row
        else header_position([[str(cell) for cell in row] for row in rows[:300]], path.name)
    )
    frame = pd.DataFrame(rows[header + 1 :], columns=rows[header], dtype=object)
    if reading.decimal == ",":
        frame = frame.map(lambda cell: repr(cell).replace(".", ",") if isinstance(cell, float) else cell)
    return Table(frame, decimal=reading.decimal or ".")
