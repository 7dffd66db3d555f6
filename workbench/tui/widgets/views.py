"""Reports, charts and the progress of a job."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.timer import Timer
from textual.widget import Widget
from textual.widgets import ProgressBar, Static

from workbench.jobs.job_queue import ENDINGS, Job
from workbench.report import charts
from workbench.report.blocks import COMPILING, Block, Lines, Paragraph, with_names
from workbench.report.rendering import Report, plain
from workbench.runs.store import Record

REDRAW_SECONDS = 0.2


def reworded(blocks: Sequence[Block], reword: Callable[[str], str]) -> list[Block]:
    return [
        replace(block, text=reword(block.text))
        if isinstance(block, Paragraph) and block.style in ("warning", "unsound", "note")
        else block
        for block in blocks
    ]


class ReportView(VerticalScroll, inherit_bindings=False):
    # The left and right keys are left to the page's tabs.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "scroll_down", "Scroll", key_display="↑↓"),
        Binding("up", "scroll_up", show=False),
        Binding("pagedown,space", "page_down", show=False),
        Binding("pageup", "page_up", show=False),
        Binding("home", "scroll_home", show=False),
        Binding("end", "scroll_end", show=False),
    ]

    def __init__(self, id: str | None = None, can_focus: bool = True) -> None:
        self._content = Static()
        super().__init__(self._content, id=id, can_focus=can_focus)
        self.blocks: Sequence[Block] = ()
        self.shows_names = False
        self.reworded: Callable[[str], str] = lambda text: text  # a finding, as the screen says it

    def show(self, blocks: Sequence[Block], from_top: bool = True) -> None:
        self.blocks = blocks
        self._content.update(
            Report(with_names(blocks) if self.shows_names else reworded(blocks, self.reworded))
        )
        if from_top:
            self.scroll_home(animate=False)


class LineChart(Widget):
    """A line chart that fills its space."""

    chart: Lines | None = None

    def show(self, chart: Lines | None) -> None:
        self.chart = chart
        self.refresh()

    def render(self) -> Text:
        return charts.lines(self.chart, self.size.width, self.size.height) if self.chart else Text()


class JobBar(Horizontal):
    """Follows one job at a time, showing its stage and progress. It is hidden, and costs nothing, when idle."""

    def __init__(self) -> None:
        super().__init__()
        self.job: Job | None = None
        self.display = False
        self._stage, self._bar = Static(), ProgressBar(show_eta=False)
        self._timer: Timer | None = None

    def compose(self) -> ComposeResult:
        yield from (self._stage, self._bar)

    def follow(
        self, job: Job, ended: Callable[[Record], Any], heard: Callable[[Record], Any] | None = None
    ) -> None:
        """`ended` gets the job's last event, and `heard` any of the job's own kinds. A running job is stopped."""
        self.stop()
        self.job, self.display = job, True
        self._stage.update("Starting")
        self._bar.update(total=1, progress=0)
        stage = "Starting"

        def read() -> None:
            nonlocal stage
            for event in job.events():
                if event["event"] in ENDINGS:
                    self.stop()
                    ended(event)
                elif event["event"] == "progress":
                    self._stage.update(plain(stage))
                    self._bar.update(total=event["total"], progress=event["done"])
                elif event["event"] in ("stage", "compiling"):
                    stage = event.get("name", stage)
                    self._stage.update(plain(event.get("name") or COMPILING.partition(",")[0]))
                    self._bar.update(total=1, progress=0)
                elif heard:
                    heard(event)

        self._timer = self.set_interval(REDRAW_SECONDS / 2, read)

    def stop(self) -> None:
        if self._timer:
            self._timer.stop()
        if self.job and self.job.name in ("analyse", "lab", "vary"):
            self.job.kill()
        self.job, self.display = None, False
