"""What the file formats share: charts as tables, and labels as one line of text."""

import re
from collections.abc import Iterator

from workbench.report.blocks import Intervals, PairedBars, SpecificationCurve, Table, fixed, formatted, number

_LONGEST_LABEL, _LONGEST_HEADING = 38, 13  # longer ones are folded
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def as_table(block: Table | PairedBars | Intervals | SpecificationCurve) -> Table:
    if isinstance(block, SpecificationCurve):
        return _curve_table(block)
    if isinstance(block, Table):
        return block
    if isinstance(block, PairedBars):
        shares = zip(block.labels, *block.series.values(), strict=True)
        rows = [(label, *(formatted(share, ".1%") for share in row)) for label, *row in shares]
        return Table(block.title, ("", *block.series), rows)
    decimals = block.decimals
    bands = [
        (
            label,
            *(
                fixed(band[part], decimals, may_vanish=True)
                for part in ("estimate", "lower", "upper")
                if band
            ),
        )
        for label, band in block.rows
    ]
    return Table(
        block.title, ("", block.centre, f"{100 * block.level:g}% from", "to"), bands, note=block.axis
    )


def column_groups(table: Table, room: int) -> Iterator[dict[int, int]]:
    """Columns and their widths in characters. A table that is wider than the page goes on below, with its labels."""

    def width(k: int) -> int:
        cells = [row[k] for row in table.rows if len(row) == len(table.columns)]
        heading = table.columns[k]
        size = max(map(len, [*cells, *heading.split(), heading[:_LONGEST_HEADING]]))
        return min(size, _LONGEST_LABEL, room // table.labels - 3) if k < table.labels else size

    labels = {k: width(k) for k in range(table.labels)}
    if table.labels == len(table.columns):  # the last column is prose, and takes what is left
        labels[table.labels - 1] = room - sum(size + 3 for size in list(labels.values())[:-1]) - 3
    group = dict(labels)
    for k in range(table.labels, len(table.columns)):
        if len(group) > len(labels) and sum(size + 3 for size in (*group.values(), width(k))) > room:
            yield group
            group = dict(labels)
        group[k] = width(k)
    yield group


def _curve_table(curve: SpecificationCurve) -> Table:
    parts = ("estimate", "lower", "upper")
    rows = [
        (
            *(str(point["number"]), point["status"], *(point["choices"][name] for name in curve.choices)),
            *(formatted(place, "d"), *(number(point[part], 4) for part in parts)),
        )
        for place, point in enumerate(curve.points, 1)
    ]
    return Table(
        curve.title, ("line", "verdict", *curve.choices, "place", *parts), rows, 2 + len(curve.choices)
    )
