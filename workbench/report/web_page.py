"""Report blocks as one HTML page that needs no other file, script or network."""

import html
from collections.abc import Sequence

from workbench.report.blocks import (
    Block,
    Distributions,
    Lines,
    Paragraph,
    SpecificationCurve,
    Table,
    split_tail,
)
from workbench.report.drawing import FONT_SIZE, INK, WIDTH, Box, Dot, Drawing, Label, Stroke, draw
from workbench.report.tabulation import as_table, one_line

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; }
body { max-width: 72em; margin: 2em auto; padding: 0 1em; }
h2 { font-size: 1.2em; margin: 1.8em 0 0.3em; }
p { margin: 0.4em 0; max-width: 60em; }
.note { color: #555; font-size: 0.9em; }
.verdict { font-size: 1.25em; font-weight: bold; margin: 0.6em 0; }
.unsound { background: #fde3e1; border-left: 4px solid #b3261e; padding: 0.3em 0.6em; }
.warning { background: #fff4d6; border-left: 4px solid #c98a00; padding: 0.3em 0.6em; }
section { display: flex; flex-wrap: wrap; gap: 1em 2em; align-items: flex-start; margin: 1.2em 0; overflow-x: auto; }
table { border-collapse: collapse; border-block: 2px solid; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: bold; padding-bottom: 0.3em; }
thead { border-bottom: 1px solid; }
th, td { padding: 0.1em 0.6em; text-align: right; white-space: nowrap; vertical-align: top; }
.text { text-align: left; white-space: normal; }
.indented { padding-left: 1.8em; }
.tail { display: inline-block; width: 0; }
.tailed td:not(.text), .tailed thead th:not(.text) { padding-right: 1.8em; }
.foot { border-top: 1px solid; }
section .note { flex-basis: 100%; margin: -0.6em 0 0; }
tbody th { padding-top: 0.5em; }
svg { max-width: 100%; height: auto; break-inside: avoid; }
</style>"""


def as_html(blocks: Sequence[Block]) -> str:
    headings = [block.text for block in blocks if isinstance(block, Paragraph) and block.style == "heading"]
    title = f"<title>{_escaped(headings[0] if headings else 'Labour Workbench')}</title>"
    return "\n".join([_HEAD, title, "</head>", "<body>", *map(_block, blocks), "</body>", "</html>"]) + "\n"


def _block(block: Block) -> str:
    match block:
        case Paragraph(text, "heading"):
            return f"<h2>{_escaped(text)}</h2>"
        case Paragraph(text, "unsound" | "warning" | "note" as style):
            return f'<p class="{style}"><strong>{style.capitalize()}:</strong> {_escaped(text)}</p>'
        case Paragraph(text, "verdict"):
            return f'<p class="verdict">{_escaped(text)}</p>'
        case Paragraph(text):
            return f"<p>{_escaped(text)}</p>"
        case Table():
            return f"<section>{_table(block)}</section>"
        case Lines() | Distributions() | SpecificationCurve():
            return f"<section>{_svg(draw(block))}</section>"
        case _:
            return f"<section>{_svg(draw(block))}\n{_table(as_table(block))}</section>"


def _table(table: Table) -> str:
    def line(row: Sequence[str], tag: str, is_foot: bool = False) -> str:
        if len(row) == 1:
            return f'<tr><th class="text" colspan="{len(table.columns)}">{_escaped(row[0])}</th></tr>'
        styles = [
            f' class="text{" indented" * cell.startswith(" ")}"' * (k < table.labels)
            for k, cell in enumerate(row)
        ]
        cells = (f"<{tag}{style}>{_cell(cell)}</{tag}>" for style, cell in zip(styles, row, strict=True))
        return ('<tr class="foot">' if is_foot else "<tr>") + "".join(cells) + "</tr>"

    caption = f"<caption>{_escaped(table.title)}</caption>" * bool(table.title)
    body = "\n".join(line(row, "td", k == len(table.rows) - table.foot) for k, row in enumerate(table.rows))
    opening = (
        '<table class="tailed">'
        if any(split_tail(cell)[1] for row in table.rows for cell in row)
        else "<table>"
    )
    note = f'<p class="note">{_escaped(table.note)}</p>' * bool(table.note)
    return f"{opening}{caption}\n<thead>{line(table.columns, 'th')}</thead>\n<tbody>\n{body}\n</tbody></table>{note}"


def _cell(cell: str) -> str:
    text, tail = split_tail(cell)
    return _escaped(text) + f'<span class="tail">{_escaped(tail)}</span>' * bool(tail)


def _svg(drawing: Drawing) -> str:
    size = f'width="{WIDTH}" height="{drawing.height:.0f}" viewBox="0 0 {WIDTH} {drawing.height:.0f}"'
    name = _escaped(drawing.title or "Chart")
    opening = f'<svg role="img" aria-label="{name}" {size} font-size="{FONT_SIZE}" fill="{INK}">'
    return "\n".join([opening, *map(_shape, drawing.shapes), "</svg>"])


def _shape(shape: Label | Stroke | Box | Dot) -> str:
    match shape:
        case Label((x, y), text, anchor, is_bold):
            weight = ' font-weight="bold"' * is_bold
            return f'<text x="{x:.1f}" y="{y:.1f}" dy="0.35em" text-anchor="{anchor}"{weight}>{_escaped(text)}</text>'
        case Stroke(points, colour, width, dashes):
            path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
            dashed = f' stroke-dasharray="{" ".join(map(str, dashes))}"' * bool(dashes)
            return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{dashed}/>'
        case Box((x, y), (right, bottom), colour):
            size = f'width="{max(right - x, 0):.1f}" height="{max(bottom - y, 0):.1f}"'
            return f'<rect x="{x:.1f}" y="{y:.1f}" {size} fill="{colour}"/>'
        case _:
            x, y = shape.at
            return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{shape.radius}" fill="{shape.colour}"/>'


def _escaped(text: str) -> str:
    return html.escape(one_line(text).strip())
