"""Report blocks on a terminal. Users' text never passes through Rich's markup."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table as Grid
from rich.text import Text

from workbench.report import charts
from workbench.report.blocks import (
    Block,
    Distributions,
    Intervals,
    Lines,
    PairedBars,
    Paragraph,
    SpecificationCurve,
    Table,
)
from workbench.report.specification_chart import curve_text
from workbench.report.text_tables import table_text

_CHART_HEIGHT = 15
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plain(text: str, style: str = "") -> Text:
    """Text from a user's file, with nothing in it that a terminal would obey."""
    return Text(_CONTROL.sub(" ", text), style)


@dataclass(frozen=True)
class Report:
    blocks: Sequence[Block]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width = options.max_width
        for number, block in enumerate(self.blocks):
            before, after = (
                self.blocks[k] if 0 <= k < len(self.blocks) else None for k in (number - 1, number + 1)
            )
            if _share_a_row(before, block, width):
                continue
            if before and not (isinstance(block, Paragraph) and isinstance(before, Paragraph)):
                yield Text()
            match block:
                case Paragraph(text, "unsound" | "warning" | "note" as kind):
                    hanging = Grid.grid(padding=(0, 1))
                    style = {"unsound": "red", "warning": "yellow", "note": "dim"}[kind]
                    hanging.add_row(
                        Text(f"{kind.capitalize()}:", f"bold {style}"),
                        plain(text, "" if kind == "warning" else style),
                    )
                    hanging.columns[0].no_wrap, hanging.columns[1].overflow = True, "fold"
                    yield hanging
                case Paragraph(text, kind):
                    yield plain(text, "" if kind == "plain" else "bold")
                case Table():
                    yield _harmless(table_text(block, width))
                case PairedBars() if isinstance(after, PairedBars) and _share_a_row(block, after, width):
                    half, pair = min(width // 2, 70), Grid.grid()
                    pair.add_column(width=half)
                    pair.add_row(
                        *(_harmless(charts.paired_bars(chart, half - 1)) for chart in (block, after))
                    )
                    yield pair
                case PairedBars():
                    yield _harmless(charts.paired_bars(block, width))
                case Intervals():
                    yield _harmless(charts.intervals(block, width))
                case Distributions():
                    yield _harmless(charts.distributions(block, width))
                case SpecificationCurve():
                    yield _harmless(curve_text(block, width))
                case Lines():
                    yield _harmless(charts.lines(block, min(width, 110), _CHART_HEIGHT))


def _share_a_row(first: Block | None, second: Block | None, width: int) -> bool:
    """The histograms of two partners, which are compared best side by side."""
    is_pair = (
        isinstance(first, PairedBars) and isinstance(second, PairedBars) and first.kind == second.kind != ""
    )
    return is_pair and width >= 72


def as_text(blocks: Sequence[Block], width: int = 100) -> str:
    console = Console(file=io.StringIO(), width=width, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        console.print(Report(blocks))
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def _harmless(text: Text) -> Text:
    text.plain = _CONTROL.sub(" ", text.plain)
    return text
