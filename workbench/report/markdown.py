"""Report blocks as Markdown, with pipe tables."""

import html
import re
from collections.abc import Sequence

from workbench.report.blocks import Block, Distributions, Lines, Paragraph, SpecificationCurve, Table
from workbench.report.rendering import as_text
from workbench.report.tabulation import as_table, one_line

# An underscore inside a word starts no emphasis, and names are easier to read without the backslash.
_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_OPENS_A_BLOCK = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+=#]))")


def as_markdown(blocks: Sequence[Block]) -> str:
    return "\n\n".join(map(_block, blocks)) + "\n"


def _block(block: Block) -> str:
    match block:
        case Paragraph(text, "heading"):
            return "## " + _escaped(text).replace("#", "\\#")
        case Paragraph(text, "unsound" | "warning" | "note" as style):
            return f"**{style.capitalize()}:** {_escaped(text)}"
        case Paragraph(text):
            return _OPENS_A_BLOCK.sub(r"\1\\", _escaped(text), count=1)
        case Lines() | Distributions() | SpecificationCurve():
            chart = as_text([block], 90)
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", chart))])
            return f"{fence}text\n{chart}\n{fence}"
        case _:
            return _table(as_table(block))


def _table(table: Table) -> str:
    count = len(table.columns)
    rows = [[_escaped(cell) for cell in table.columns]]
    for row in table.rows:
        if len(row) == 1 < count:
            rows.append([f"**{_escaped(row[0])}**", *[""] * (count - 1)])
        else:
            rows.append(["&emsp;" * row[0].startswith(" ") + _escaped(row[0]), *map(_escaped, row[1:])])
    widths = [max(3, *(len(row[k]) for row in rows)) for k in range(count)]
    rows.insert(
        1, [":".ljust(w, "-") if k < table.labels else ":".rjust(w, "-") for k, w in enumerate(widths)]
    )
    lines = [
        "| "
        + " | ".join(
            cell.ljust(widths[k]) if k < table.labels else cell.rjust(widths[k]) for k, cell in enumerate(row)
        )
        + " |"
        for row in rows
    ]
    note = f"\n\n{_block(Paragraph(table.note))}" * bool(table.note)
    return f"**{_escaped(table.title)}**\n\n" * bool(table.title) + "\n".join(lines) + note


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", html.escape(one_line(text).strip(), quote=False))
