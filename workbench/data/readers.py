"""Reading any supported data file into a table."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from engines.errors import InputError
from workbench.data.delimited import read_delimited
from workbench.data.sheets import read_sheet
from workbench.data.source import PARQUET_SUFFIXES, SHEET_SUFFIXES, STATISTICAL_SUFFIXES, Reading, unreadable
from workbench.data.statistical import read_statistical
from workbench.data.stored import Origin
from workbench.data.table import Table, require_room, tidy_names, wanted_positions


def read_table(path: Path, reading: Reading, wanted: Collection[str] | None = None) -> Table:
    """`wanted` names the columns to read, in any letter case; None reads all."""
    suffix = path.suffix.lower()
    readers = {
        STATISTICAL_SUFFIXES: read_statistical,
        PARQUET_SUFFIXES: _read_parquet,
        SHEET_SUFFIXES: read_sheet,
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


def _read_parquet(path: Path, reading: Reading, wanted: Collection[str] | None) -> Table:
    import pyarrow.parquet

    names = pyarrow.parquet.read_schema(path).names
    columns = [names[k] for k in wanted_positions(tidy_names(names), wanted)]
    require_room(pyarrow.parquet.read_metadata(path).num_rows, len(columns))
    stored = pyarrow.parquet.read_table(path, columns=columns)
    # Beside a null, pandas would turn 64-bit integers into floats. Python's dates end in the year 9999.
    whole = {pyarrow.int64(): pd.Int64Dtype(), pyarrow.uint64(): pd.UInt64Dtype()}
    for position, column in enumerate(stored.schema):
        if pyarrow.types.is_date(column.type):
            stored = stored.set_column(position, column.name, stored[position].cast(pyarrow.string()))
    frame = stored.to_pandas(ignore_metadata=True, types_mapper=whole.get)
    return Table(frame, Origin.typed(path.name, reading), tidy_names(names))
