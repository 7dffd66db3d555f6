"""A report's charts as PNG, SVG or PDF, through matplotlib."""

import io
from collections.abc import Sequence
from typing import Any

from engines.errors import InputError
from workbench.report.blocks import Block, Paragraph, Table
from workbench.report.comparison_tables import RUNS
from workbench.report.drawing import FONT_SIZE, INK, WIDTH, Box, Dot, Drawing, Label, Stroke, draw

_DOTS_AN_INCH, _MOST_PIXELS = 200, 30_000
_UNITS_AN_INCH = 96
_POINTS = 72 / _UNITS_AN_INCH  # in a unit of the drawing
# Labels are never read as mathematics or TeX, whatever the user's own settings say.
_SETTINGS = {
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "lines.scale_dashes": False,
}


def as_picture(blocks: Sequence[Block], kind: str) -> bytes:
    """One chart under another; in a PDF, one to a page."""
    drawings = _drawings(blocks)
    if not drawings:
        raise InputError("This report has no chart. Export its tables as .html, .tex, .md, .csv or .txt.")
    try:
        import matplotlib.style
        from matplotlib.backends.backend_pdf import PdfPages
    except ImportError:
        raise InputError(
            "Pictures need matplotlib. Install it: pip install 'labour-workbench[figures]'. "
            "An .html report has the charts without it."
        ) from None
    file = io.BytesIO()
    with matplotlib.style.context(["default", _SETTINGS]):
        if kind == "pdf":
            with PdfPages(file) as pages:
                for drawing in drawings:
                    pages.savefig(_figure([drawing]))
        else:
            figure = _figure(drawings)
            figure.savefig(file, format=kind, dpi=min(_DOTS_AN_INCH, _MOST_PIXELS / figure.get_figheight()))
    return file.getvalue()


def _drawings(blocks: Sequence[Block]) -> list[Drawing]:
    """A picture travels alone, so each chart says below it what it is of, with any warnings on that."""
    drawings, caption, key = [], [], []
    for block in blocks:
        if isinstance(block, Paragraph) and block.style == "heading":
            caption = [block.text]
        elif isinstance(block, Paragraph) and block.style in ("unsound", "warning"):
            caption.append(f"{block.style.capitalize()}: {block.text}")
        elif isinstance(block, Table) and block.title == RUNS:
            key = [" · ".join(row) for row in block.rows]
        elif not isinstance(block, Paragraph | Table):
            drawings.append(draw(block))
            for text in (*caption[:1], *key, *caption[1:]):
                drawings[-1].write(text)
            drawings[-1].height += 12
    return drawings


def _figure(drawings: Sequence[Drawing]) -> Any:
    from matplotlib.figure import Figure

    heights = [drawing.height for drawing in drawings]
    figure = Figure((WIDTH / _UNITS_AN_INCH, sum(heights) / _UNITS_AN_INCH))
    grid = figure.add_gridspec(
        len(heights), height_ratios=heights, left=0, right=1, bottom=0, top=1, hspace=0
    )
    for place, drawing in enumerate(drawings):
        axes = figure.add_subplot(grid[place], xlim=(0, WIDTH), ylim=(drawing.height, 0))
        axes.set_axis_off()
        for order, shape in enumerate(drawing.shapes):
            _paint(axes, shape).set_zorder(order)
    return figure


def _paint(axes: Any, shape: Label | Stroke | Box | Dot) -> Any:
    from matplotlib.patches import Circle, Rectangle

    match shape:
        case Label(at, text, anchor, is_bold):
            side = {"start": "left", "middle": "center", "end": "right"}[anchor]
            weight = "bold" if is_bold else "normal"
            return axes.text(
                *at, text, ha=side, va="center", size=FONT_SIZE * _POINTS, weight=weight, color=INK
            )
        case Stroke(points, colour, width, dashes):
            style = (0, [length * _POINTS for length in dashes]) if dashes else "-"
            return axes.plot(
                *zip(*points, strict=True), color=colour, linewidth=width * _POINTS, linestyle=style
            )[0]
        case Box((x, y), (right, bottom), colour):
            return axes.add_patch(Rectangle((x, y), right - x, bottom - y, facecolor=colour))
        case _:
            return axes.add_patch(Circle(shape.at, shape.radius, facecolor=shape.colour))
