"""Delimited text, with the delimiter, header row and decimal mark found from the file."""

import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

from engines.errors import InputError
from engines.memory import require_memory
from workbench.data.cells import decimal_mark, looks_numeric
from workbench.data.decoding import decode
from workbench.data.source import Reading
from workbench.data.stored import Origin
from workbench.data.table import Table, tidy_names, wanted_positions

_INSPECTED_ROWS = 300
_COPIES, _CHUNK = 6, 2**24  # how often the text is in memory at once; bytes unpacked at a time
_EMPTY_LINE = re.compile(r'\n[ \t,;|"]*(?=\n|\Z)')


def read_delimited(path: Path, reading: Reading, wanted: Collection[str] | None) -> Table:
    text, guessed = decode(_contents(path), path.name, reading.encoding, mends=not reading.first_rules)
    delimiter = reading.delimiter
    if reading.header_row:
        text = text.split("\n", reading.header_row - 1)[-1]
    elif hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    text = _EMPTY_LINE.sub("", "\n" + text).lstrip("\n")
    if not text:
        raise InputError(f"{path.name} is empty.")
    delimiter = delimiter or _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$|(?<= ) +", "", text)
    rows, line_ends = _first_rows(text, delimiter)
    header = 0 if reading.header_row else header_position(rows, path.name)
    names = tidy_names(_completed_header(rows[header], rows[header + 1 :]))
    body = [*text.split("\n", line_ends[header])[line_ends[header] :], ""][0]
    if not body:
        raise InputError(f"{path.name} has a header but no rows of data.")

    positions = wanted_positions(names, wanted)
    frame = _parse(body, delimiter, len(names), positions, path.name).set_axis(
        [names[k] for k in positions], axis=1
    )
    decimal = reading.decimal or decimal_mark(cell for row in rows[header + 1 :] for cell in row)
    if decimal is None and (delimiter == "," or (delimiter != ";" and "," not in body)):
        decimal = "."
    notes = [
        f"{path.name} has text that is not UTF-8, which was read as Windows-1252. Set data.encoding if it looks wrong."
    ]
    return Table(frame, Origin(path.name, "text", reading, decimal), names, notes=notes if guessed else ())


def _contents(path: Path) -> bytes:
    def require_room(size: int) -> None:
        require_memory(_COPIES * size, f"Reading {path.name}", "Save it as Parquet, or with fewer columns.")

    if not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Save the data to one first.")
    require_room(path.stat().st_size)
    raw = path.read_bytes()
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    parts: list[bytes] = []
    try:
        with gzip.open(io.BytesIO(raw)) as file:
            while part := file.read(_CHUNK):
                require_room(len(parts) * _CHUNK + len(part))
                parts.append(part)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path.name} is a damaged or incomplete gzip file. Copy it again.") from None
    return b"".join(parts)


def header_position(rows: Sequence[Sequence[str]], name: str) -> int:
    """The first row that is about as full as the rows of data; a title above it is passed over."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual, length = sorted(filled)[len(filled) // 2], Counter(map(len, rows)).most_common(1)[0][0]
    header = next(
        k for k, row in enumerate(rows) if filled[k] >= usual - (len(row) >= length - 1 and usual > 2)
    )
    if len(rows[header]) < length and not any(map(looks_numeric, [*rows, ["0"]][header + 1])):
        header += 1  # a title with delimiters in it
    cells = [cell for cell in rows[header] if cell.strip()]
    if sum(map(looks_numeric, cells)) > len(cells) / 2:
        raise InputError(
            f"{name} seems to have no row of column names: its first full row holds numbers. Add the names, "
            "or give their line in data.header_row."
        )
    return header


def _completed_header(header: list[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """A header may lack the cell after a trailing delimiter, or the one above R's row numbers."""
    if len(rows) > 1 and all(len(row) == len(header) + 1 for row in rows[:-1]):
        if not any(row[-1].strip() for row in rows[:-1]):
            return [*header, ""]
        numbers = [int(row[0]) for row in rows[:-1] if row[0].isdecimal()]
        if len(numbers) == len(rows) - 1 and all(a < b for a, b in pairwise(numbers)):
            return ["", *header]
    return header


def _find_delimiter(text: str) -> str:
    """Spaces are also found inside cells, so they count only where nothing else splits most rows alike."""
    scores = {candidate: _regularity(_first_rows(text, candidate)[0]) for candidate in ",;\t|"}
    best = max(scores, key=lambda candidate: scores[candidate])
    has_header, share = _regularity(_first_rows(text, " ")[0])
    return " " if has_header and share > max(0.9, scores[best][1]) else best


def _first_rows(text: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    reader = csv.reader(io.StringIO(text[:4_000_000]), delimiter=delimiter, skipinitialspace=True)
    rows, line_ends = [], []
    try:
        for row in islice(reader, _INSPECTED_ROWS):
            rows.append(row)
            line_ends.append(reader.line_num)
    except csv.Error:
        pass  # an unclosed quote; the full parse reports it
    return rows or [[text.partition("\n")[0]]], line_ends or [1]


def _regularity(rows: Sequence[Sequence[str]]) -> tuple[bool, float]:
    """Whether a delimiter splits a header and the rows alike, and the share of rows that it splits evenly."""
    length, count = Counter(map(len, rows)).most_common(1)[0]
    first = next(row for row in rows if len(row) == length or 1 < len(row) == length - 1)
    has_header = length > 1 and not any(map(looks_numeric, (first[1], first[-1])))
    return has_header, count / len(rows) * (length > 1)


def _parse(body: str, delimiter: str, width: int, positions: Sequence[int], name: str) -> Any:
    ragged = []

    def refuse(row: Any) -> str:
        ragged.append(row)
        return "error"

    if f'{delimiter} "' in body:
        body = re.sub(f'(?<={re.escape(delimiter)}) +(?=")', "", body)
    columns = [str(k) for k in positions]
    try:
        return pa.csv.read_csv(
            pa.BufferReader(body.encode() + b"\n"),
            pa.csv.ReadOptions(
                column_names=[str(k) for k in range(width)], use_threads=False, block_size=1 << 24
            ),
            pa.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, invalid_row_handler=refuse),
            pa.csv.ConvertOptions(include_columns=columns, column_types=dict.fromkeys(columns, pa.string())),
        ).to_pandas()
    except pa.ArrowInvalid as error:
        if not ragged:
            raise InputError(
                f"{name} cannot be read as a table ({error}). Look for an unclosed quote."
            ) from None
        raise InputError(
            f"{name}: row {ragged[0].number} has {ragged[0].actual_columns} cells, but the header has {width}: "
            f"'{ragged[0].text:.60}'. Correct or remove that row; or set data.delimiter or data.header_row."
        ) from None
