"""What the file formats share: charts as tables, and labels as one line of text."""

import re

from workbench.report.blocks import Intervals, PairedBars, Table, decimals_for, fixed, formatted

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def as_table(block: Table | PairedBars | Intervals) -> Table:
    if isinstance(block, Table):
        return block
    if isinstance(block, PairedBars):
        shares = zip(block.labels, *block.series.values(), strict=True)
        rows = [(label, *(formatted(share, ".1%") for share in row)) for label, *row in shares]
        return Table(block.title, ("", *block.series), rows)
    decimals = decimals_for(
        (band["estimate"] for _, band in block.rows if band), 3, 4 if block.centre == "estimate" else 6
    )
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
    return Table(block.title, ("", block.centre, f"{100 * block.level:g}% from", "to"), bands)
