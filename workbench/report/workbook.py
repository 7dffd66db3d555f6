"""Report blocks as an Excel workbook, through XlsxWriter. Numbers keep every digit, and text is never a formula."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from workbench.report.blocks import (
    Block,
    Distributions,
    Lines,
    PairedBars,
    Paragraph,
    SpecificationCurve,
    Table,
)
from workbench.report.spreadsheet import HEADER, lines_of
from workbench.report.tabulation import as_table, one_line

_NUMBER = re.compile(r"(\(?)[-+]?[\d,]+(\.\d+)?(e[-+]\d+)?(%?)([)*]*)")
_CHART_ROWS, _LONGEST_CELL, _LONGEST_NAME = 16, 32_767, 31
_PARAGRAPHS: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "font_size": 13},
    "verdict": {"bold": True},
    "unsound": {"font_color": "#B3261E", "bold": True},
    "warning": {"font_color": "#8A5A00"},
    "note": {"font_color": "#555555"},
}
_ALL = "All numbers"


def as_workbook(blocks: Sequence[Block]) -> bytes:
    """A sheet for each heading, and a last one with the lines of the CSV file."""
    file = io.BytesIO()
    book, sheet = xlsxwriter.Workbook(file, {"in_memory": True}), None
    for block in blocks:
        heading = block.text if isinstance(block, Paragraph) and block.style == "heading" else ""
        if heading or sheet is None:
            sheet = _Sheet(book, heading if sheet else "Summary")
        sheet.add(block)
    numbers = book.add_worksheet(_ALL)
    numbers.set_column(0, 4, 24)
    for row, line in enumerate([HEADER, *lines_of(blocks)]):
        for column, value in enumerate(line):
            if isinstance(value, str):
                numbers.write_string(row, column, one_line(value)[:_LONGEST_CELL])
            elif value is not None and math.isfinite(value):
                numbers.write_number(row, column, value)
    book.close()
    return file.getvalue()


class _Sheet:
    def __init__(self, book: Any, heading: str) -> None:
        stem = " ".join(re.sub(r"[\[\]:*?/\\']", " ", one_line(heading).partition(" on ")[0]).split())
        stem = stem[: _LONGEST_NAME - 4].strip() or "Sheet"
        taken = {
            name.lower() for name in (*book.sheetnames, _ALL, "History")
        }  # Excel keeps the last for itself
        names = (stem + f" {count}" * (count > 1) for count in range(1, len(taken) + 2))
        self._book, self._row, self._looks = book, 0, dict[Any, Any]()
        self._sheet = book.add_worksheet(next(name for name in names if name.lower() not in taken))
        self._sheet.hide_gridlines(2)
        self._sheet.fit_to_pages(1, 0)
        self._sheet.set_column(0, 0, 46)
        self._sheet.set_column(1, 40, 14)

    def add(self, block: Block) -> None:
        if isinstance(block, Paragraph):
            is_marked = block.style in ("unsound", "warning", "note")
            self._prose(
                f"{block.style.capitalize()}: " * is_marked + block.text, _PARAGRAPHS.get(block.style, {})
            )
            return
        self._row += 1
        top = self._row
        if isinstance(block, Lines):
            self._curves(block)
        elif isinstance(block, Distributions):
            self._prose(
                f"The chart '{block.title}' has its numbers on the sheet {_ALL}.", _PARAGRAPHS["note"]
            )
        else:
            self._table(as_table(block))
        if isinstance(block, PairedBars):
            places = [(0, k, len(block.labels)) for k in range(1, len(block.series) + 1)]
            self._chart({"type": "column"}, top, places, block.axis or block.title, "Share")
        if isinstance(block, SpecificationCurve) and block.usable:
            across = 2 + len(block.choices)
            places = [(across, across + k, block.usable) for k in (1, 2, 3)]
            self._chart({"type": "scatter"}, top, places, "Usable lines, in order", "Estimate and band")
        self._row += 1

    def _prose(self, text: str, look: dict[str, Any]) -> None:
        wrapped = self._look(**look, text_wrap=True, valign="top")
        self._sheet.merge_range(self._row, 0, self._row, 6, "", wrapped)
        self._sheet.write_string(self._row, 0, one_line(text)[:_LONGEST_CELL], wrapped)
        self._sheet.set_row(self._row, min(3 + 15 * (1 + len(text) // 125), 400))
        self._row += 1

    def _table(self, table: Table) -> None:
        self._line([table.title], 1, bold=True)
        self._line(table.columns, table.labels, bold=True, top=1, bottom=1, text_wrap=True)
        for place, row in enumerate(table.rows, 1 - len(table.rows)):
            rules = {"top": int(place == 1 - table.foot), "bottom": int(place == 0)}
            self._line(row, table.labels, bold=len(row) == 1, **rules)
        if table.note:
            self._prose(table.note, _PARAGRAPHS["note"])

    def _line(self, cells: Sequence[str], labels: int, **look: Any) -> None:
        for column, cell in enumerate(cells):
            exact = getattr(cell, "exact", None)
            if isinstance(exact, int | float) and math.isfinite(exact):
                style = self._look(**look, num_format=_number_format(cell))
                self._sheet.write_number(self._row, column, exact, style)
            else:
                side = (
                    {"align": "left", "indent": int(cell.startswith(" "))}
                    if column < labels
                    else {"align": "right"}
                )
                text = one_line(cell).strip()[:_LONGEST_CELL]
                self._sheet.write_string(self._row, column, text, self._look(**look, **side))
        self._row += 1

    def _curves(self, chart: Lines) -> None:
        top = self._row
        self._line([chart.title], 1, bold=True)
        self._line([head for name in chart.series for head in (chart.x_label, name)], 0, bold=True, bottom=1)
        for column, values in enumerate(values for pair in chart.series.values() for values in pair):
            for row, value in enumerate(values, self._row):
                if value is not None and math.isfinite(value):
                    self._sheet.write_number(row, column, value)
        places = [(2 * k, 2 * k + 1, len(xs)) for k, (xs, _) in enumerate(chart.series.values())]
        self._row += max((length for *_, length in places), default=0)
        kind = "marker_only" if chart.scattered else "straight"
        self._chart({"type": "scatter", "subtype": kind}, top, places, chart.x_label, chart.y_label)

    def _chart(
        self, kind: dict[str, str], top: int, places: Sequence[tuple[int, int, int]], *axes: str
    ) -> None:
        """Beside the table whose title is in row `top`. Names come from cells, or they might be read as formulas."""
        if not places:
            return
        chart, name, left = self._book.add_chart(kind), self._sheet.name, places[-1][1] + 2
        for x, y, length in places:
            across, up = ([name, top + 2, k, top + 1 + length, k] for k in (x, y))
            chart.add_series({"name": [name, top + 1, y], "categories": across, "values": up})
        for row, (text, set_axis) in enumerate(
            zip(axes, (chart.set_x_axis, chart.set_y_axis), strict=True), top + 2
        ):
            self._sheet.write_string(row, left, one_line(text)[:40])  # behind the chart
            set_axis({"name": [name, row, left]})
        chart.set_title({"none": True})
        self._sheet.insert_chart(top, left, chart)
        self._row = max(self._row, top + _CHART_ROWS)

    def _look(self, **properties: Any) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._looks:
            self._looks[key] = self._book.add_format(properties)
        return self._looks[key]


def _number_format(text: str) -> str:
    """The format under which Excel shows a number as the other reports do."""
    if not (found := _NUMBER.fullmatch(text.strip())):
        return '[<0.001]"<0.001";0.000' if text.startswith("<") else "General"
    opening, decimals, exponent, percent, tail = (part or "" for part in found.groups())
    digits = ("0" if exponent else "#,##0") + re.sub(r"\d", "0", decimals) + "E+00" * bool(exponent)
    return f'"{opening}"' * bool(opening) + digits + percent + f'"{tail}"' * bool(tail)
