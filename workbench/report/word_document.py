"""Report blocks as a Word document, through python-docx. Text is only ever put in as text."""

import io
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from workbench.report.blocks import (
    Block,
    Distributions,
    Lines,
    Paragraph,
    SpecificationCurve,
    Table,
    captioned,
)
from workbench.report.figures import as_picture
from workbench.report.tabulation import as_table, column_groups, one_line

_TEXT_WIDTH, _LETTER = 17.0, 0.185  # in centimetres, at 9 points
_COLOURS = {"unsound": "B3261E", "warning": "8A5A00", "note": "555555"}


def as_word(blocks: Sequence[Block]) -> bytes:
    document, tables = Document(), 0
    page = document.sections[0]
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    document.core_properties.author = document.core_properties.comments = ""
    document.styles["Normal"].font.name, document.styles["Normal"].font.size = "Calibri", Pt(10.5)
    for block, caption in captioned(blocks):
        if isinstance(block, Paragraph):
            _paragraph(document, block)
            continue
        is_curve = isinstance(block, Lines | Distributions | SpecificationCurve)
        if not isinstance(block, Lines | Distributions | SpecificationCurve):
            tables += 1
            _table(document, as_table(block), caption, tables)
        if not isinstance(block, Table) and find_spec("matplotlib"):
            document.add_picture(io.BytesIO(as_picture([block], "png")), width=Cm(13))
        elif is_curve:
            _paragraph(document, Paragraph(f"The chart '{block.title}' needs matplotlib.", "note"))
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _paragraph(document: Any, block: Paragraph) -> None:
    if block.style == "heading":
        document.add_heading(one_line(block.text), 2)
        return
    paragraph = document.add_paragraph()
    paragraph.paragraph_format.space_after = Pt(4)
    if block.style in _COLOURS:
        opening = paragraph.add_run(f"{block.style.capitalize()}: ")
        opening.bold, opening.font.color.rgb = True, RGBColor.from_string(_COLOURS[block.style])
    paragraph.add_run(one_line(block.text)).bold = block.style == "verdict"


def _table(document: Any, table: Table, caption: str, number: int) -> None:
    title = document.add_paragraph("Table ", "Caption")
    title.paragraph_format.keep_with_next, title.paragraph_format.space_before = True, Pt(10)
    # A field, so that Word renumbers the table in the document that it is pasted into.
    counter = _element("w:fldSimple", instr=r"SEQ Table \* ARABIC")
    counter.append(title.add_run(str(number))._r)
    title._p.append(counter)
    title.add_run(f": {one_line(caption)}")
    for widths in column_groups(table, int(_TEXT_WIDTH / _LETTER)):
        _grid(document, table, widths)
        document.add_paragraph().add_run(one_line(table.note)).font.size = Pt(8)


def _grid(document: Any, table: Table, widths: dict[int, int]) -> None:
    rows = [table.columns, *table.rows]
    grid = document.add_table(0, len(widths))
    grid.autofit = False
    for column, width in zip(grid.columns, widths.values(), strict=True):
        column.width = Cm(_LETTER * (width + 3))
    for place, row in enumerate(rows):
        added = grid.add_row()
        cells = added.cells
        if place == 0:
            added._tr.get_or_add_trPr().append(_element("w:tblHeader"))  # repeated on each page
        if is_section := len(row) == 1 < len(table.columns):
            cells = [cells[0].merge(cells[-1])]
        for cell, k in zip(cells, widths, strict=False):
            paragraph = cell.paragraphs[0]
            run = paragraph.add_run(one_line(row[k]).strip())
            run.font.size, run.italic = Pt(9), is_section
            look = paragraph.paragraph_format
            look.space_before, look.space_after, look.line_spacing = Pt(1), Pt(1), 1
            is_with_error = place + 1 < len(rows) and not rows[place + 1][0]
            look.keep_with_next = is_section or is_with_error or len(rows) < 25
            if k >= table.labels:
                look.alignment = WD_ALIGN_PARAGRAPH.CENTER if table.foot else WD_ALIGN_PARAGRAPH.RIGHT
            elif row[k].startswith(" "):
                look.left_indent = Cm(0.3)
            ruled = {"top": place in (0, 1, len(rows) - table.foot), "bottom": place == len(rows) - 1}
            if any(ruled.values()):
                borders = _element("w:tcBorders")
                borders.extend(_element(f"w:{side}", val="single", sz="6") for side in ruled if ruled[side])
                cell._tc.get_or_add_tcPr().append(borders)


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
