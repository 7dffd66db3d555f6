"""A table in characters, no wider than its space. A number is never cut, and a row of numbers is never folded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from rich.cells import cell_len, chop_cells
from rich.text import Text

from workbench.report.blocks import Table, split_tail
from workbench.report.charts import FIRST

_SHORTEST_LABEL = 12


def table_text(table: Table, width: int) -> Text:
    """To fit, it folds its headings, closes its gaps, drops spare columns, folds labels, and at last goes on below."""
    text, table = Text(overflow="fold"), _with_even_tails(table)
    if table.title:
        text.append(table.title + "\n", "bold")
    columns = list(range(len(table.columns)))
    for spare in table.spare:
        if sum(_narrowest(table, k) + 1 for k in columns) - 1 > width:
            columns.remove(spare)
    text.append(Text("\n\n").join(_part(table, group, width) for group in _groups(table, columns, width)))

    return text.append("\n" * bool(table.note) + table.note, "dim")


def _with_even_tails(table: Table) -> Table:
    """Spaces in place of the stars that a number lacks keep the decimal points in line."""
    longest = max((len(split_tail(cell)[1]) for row in table.rows for cell in row), default=0)

    def padded(row: Sequence[str]) -> list[str]:
        return [
            cell + " " * (longest - len(split_tail(cell)[1])) * (k >= table.labels)
            for k, cell in enumerate(row)
        ]

    return (
        replace(table, columns=padded(table.columns), rows=list(map(padded, table.rows)))
        if longest
        else table
    )


def _narrowest(table: Table, column: int) -> int:
    cells = (row[column] for row in table.rows if len(row) > 1)
    return max(map(cell_len, (*cells, *table.columns[column].split(), "")))


def _groups(table: Table, columns: Sequence[int], width: int) -> Iterator[list[int]]:
    labels, group = list(columns[: table.labels]), list[int]()
    room = width - sum(min(_narrowest(table, k), _SHORTEST_LABEL) + 1 for k in labels) + 1
    for column in columns[table.labels :]:
        if group and sum(_narrowest(table, k) + 1 for k in (*group, column)) > room:
            yield labels + group
            group = []
        group.append(column)
    yield labels + group


def _widths(table: Table, columns: Sequence[int], width: int) -> tuple[list[int], int]:
    """Each column's width, and the gap between two."""
    least = [_narrowest(table, k) for k in columns]
    widths = [max(size, cell_len(table.columns[k])) for k, size in zip(columns, least, strict=True)]
    gap = 2 if sum(least) + 2 * (len(columns) - 1) <= width else 1
    floors = [
        min(size, _SHORTEST_LABEL) if k < table.labels else size
        for k, size in zip(columns, least, strict=True)
    ]
    for limits in (least, floors):
        while sum(widths) + gap * (len(widths) - 1) > width and widths != limits:
            slack = [size - limit for size, limit in zip(widths, limits, strict=True)]
            widths[slack.index(max(slack))] -= 1
    return widths, gap


def _part(table: Table, columns: Sequence[int], width: int) -> Text:
    widths, gap = _widths(table, columns, width)

    def lines(row: Sequence[str], is_heading: bool = False) -> Iterator[str]:
        cells = [_folded(row[k], room) for k, room in zip(columns, widths, strict=True)]
        depth = max(map(len, cells))
        # Numbers stand on the last line of their label, and headings just above their rule.
        lowered = [
            [""] * (depth - len(cell)) * (is_heading or k >= table.labels) + cell
            for k, cell in zip(columns, cells, strict=True)
        ]
        for parts in zip_longest(*lowered, fillvalue=""):
            padded = (
                part + " " * (room - cell_len(part))
                if k < table.labels
                else " " * (room - cell_len(part)) + part
                for k, part, room in zip(columns, parts, widths, strict=True)
            )
            yield (" " * gap).join(padded).rstrip()

    text = Text()
    text.append("\n".join(lines(table.columns, is_heading=True)), "bold")
    rule = "\n" + "─" * min(sum(widths) + gap * (len(widths) - 1), width)
    has_sections = any(len(row) == 1 for row in table.rows)
    text.append(rule, "dim")
    for place, row in enumerate(table.rows):
        if place == len(table.rows) - table.foot:
            text.append(rule, "dim")
        if len(row) == 1:
            text.append("\n").append(row[0], f"bold {FIRST}")
            continue
        for line, name in zip_longest(lines(row), _folded(row[0], widths[0]), fillvalue=""):
            start = len(text) + 1
            text.append("\n" + line)
            if has_sections and not row[0].startswith(" "):
                text.stylize(f"bold {FIRST}", start, start + len(name))
    return text


def _folded(cell: str, room: int) -> list[str]:
    """Between words where it can be. Later lines keep the first one's indent."""
    if cell_len(cell) <= room:
        return [cell]
    indent = cell[: len(cell) - len(cell.lstrip())]
    lines: list[str] = []
    for word in cell.split():
        if lines and cell_len(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines += [indent + piece for piece in chop_cells(word, max(room - len(indent), 2))]
    return lines or [""]
