"""One sheet of a workbook."""

import re
import zipfile
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import pandas as pd

from engines.errors import InputError, listing, suggestion
from workbench.data.delimited import header_position
from workbench.data.source import Reading, spelled
from workbench.data.stored import Metadata, Origin
from workbench.data.table import Table, tidy_names

_ERROR_CELL = re.compile(
    rb"<(?:\w+:)?c (?=[^>]*\bt=.e\b)[^>]*\br=.([A-Z]+)(\d+)[^>]*(?<!/)>.*?v>(#[^<]*)<", re.S
)


def read_sheet(path: Path, reading: Reading, wanted: Collection[str] | None) -> Table:
    title, cells = _chosen_sheet(path, reading)
    lines = [
        line
        for line in range((reading.header_row or 1) - 1, len(cells))
        if any(str(cell).strip() for cell in cells[line])
    ]
    rows = [cells[line] for line in lines]
    texts = [[str(cell) for cell in row] for row in rows[:300]]
    header = 0 if reading.header_row else header_position(texts, path.name)
    names = tidy_names([spelled(cell) if isinstance(cell, float) else cell for cell in rows[header]])
    frame = pd.DataFrame(rows[header + 1 :], columns=names, dtype=object)
    if reading.decimal == ",":
        frame = frame.map(lambda cell: repr(cell).replace(".", ",") if isinstance(cell, float) else cell)

    positions = {line: position for position, line in enumerate(lines[header + 1 :])}
    errors: dict[str, dict[int, tuple[str, str]]] = {}
    for letters, line, error in _error_cells(path, title):
        column = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
        if line - 1 in positions and column < len(names) and error != "#N/A":
            errors.setdefault(names[column], {})[positions[line - 1]] = f"{letters}{line}", error
    metadata = {name: Metadata(errors=found) for name, found in errors.items()}
    return Table(frame, Origin(path.name, "sheet", reading, reading.decimal or "."), None, metadata)


def _chosen_sheet(path: Path, reading: Reading) -> tuple[str, list[list[object]]]:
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
        title, sheet = sheets.popitem()
        return title, [list(row) for row in sheet.to_python(skip_empty_area=False)]


def _error_cells(path: Path, title: str) -> list[tuple[str, int, str]]:
    """Column letters, line and error. calamine gives such a cell as a blank, so the sheet's XML is searched."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        return []
    with zipfile.ZipFile(path) as archive:
        book, links = (
            ElementTree.fromstring(archive.read(name))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        contents = archive.read(str(PurePosixPath("/xl", target))[1:])
    if b">#" not in contents:
        return []
    return [(cell[1].decode(), int(cell[2]), cell[3].decode()) for cell in _ERROR_CELL.finditer(contents)]
