"""Report blocks as one CSV table, with a line for each number at its full precision, and names in place of labels."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from workbench.report.blocks import (
    Block,
    Cell,
    Distributions,
    Lines,
    Paragraph,
    Table,
    with_names,
)
from workbench.report.tabulation import as_table, one_line

HEADER = ("part", "table", "section", "row", "column", "value", "text")

Entry = tuple[str, str, str, float | str | None]  # section, row, column and content


def as_csv(blocks: Sequence[Block]) -> str:
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(HEADER)
    for *place, value, text in lines_of(blocks):
        writer.writerow((*map(_text, place), _number(value), _text(text)))
    return file.getvalue()


def lines_of(blocks: Sequence[Block]) -> Iterator[tuple[Any, ...]]:
    part = ""
    for block in with_names(blocks):
        if isinstance(block, Paragraph) and block.style == "heading":
            part = block.text
            continue
        title = block.style.replace("plain", "summary") if isinstance(block, Paragraph) else block.title
        for *place, content in _entries(block):
            last = (None, content) if isinstance(content, str) else (content, "")
            yield *(text.strip() for text in (part, title, *place)), *last


def _entries(block: Block) -> Iterator[Entry]:
    match block:
        case Paragraph():
            yield "", "", "", block.text
        case Lines():
            for name, pair in block.series.items():
                for point, (x, y) in enumerate(zip(*pair, strict=True), 1):
                    yield name, str(point), block.x_label, x
                    yield name, str(point), block.y_label, y
        case Distributions():
            for name, shares in block.shares.items():
                for place, ((low, high), share) in enumerate(
                    zip(pairwise(block.edges), shares, strict=True), 1
                ):
                    yield from (
                        (name, str(place), *pair) for pair in (("from", low), ("to", high), ("share", share))
                    )
        case _:
            yield from _cells(as_table(block))


def _cells(table: Table) -> Iterator[Entry]:
    section = ""
    for label, *cells in table.rows:
        if not cells or (label and not label.startswith(" ")):
            section = "" if cells else label
        row = label.exact if isinstance(label, Cell) and isinstance(label.exact, str) else label
        for column, cell in zip(table.columns[1:], cells, strict=False):
            exact = cell.exact if isinstance(cell, Cell) else cell
            if isinstance(exact, Mapping):
                yield from ((section, row, f"{column} {part}", value) for part, value in exact.items())
            elif cell:
                yield section, row, column, exact
    if table.note:
        yield "note", "", "", table.note


def _number(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return ""
    return str(value) if isinstance(value, int) else repr(float(value))


def _text(text: str) -> str:
    """A spreadsheet would run text that begins like a formula. A leading apostrophe keeps it text."""
    text = one_line(text).strip()
    return "'" + text if text.startswith(("=", "+", "-", "@", "＝", "＋", "－", "＠")) else text
