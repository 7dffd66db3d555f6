"""Step 3: the fit as it runs. The worker writes its progress to the run's folder, and this page reads it."""

import math
import time
from dataclasses import dataclass
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message
from textual.timer import Timer
from textual.widgets import Static

from workbench.report.blocks import COMPILING, Lines, Table, number
from workbench.report.rendering import Report, plain
from workbench.runs.store import Record, Run
from workbench.runs.workers import Job, Workers
from workbench.study.study import Study
from workbench.tui.pages.page import GoTo, Page
from workbench.tui.widgets.views import REDRAW_SECONDS, LineChart

_PATIENCE_SECONDS = 1.5  # a worker that is compiling cannot notice a request to stop


class EstimatePage(Page, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "cancel", "Cancel the fit"),
        Binding("enter", "results", "Results"),
    ]

    @dataclass
    class Ended(Message):
        run: Run
        event: Record

    def __init__(self, step: str, workers: Workers) -> None:
        super().__init__(step, workers)
        self.job: Job | None = None
        self.run: Run | None = None
        self._status, self._chart = Static(id="status"), LineChart()
        self._parameters, self._history = Static(id="current"), Static(id="history")
        self._timer: Timer | None = None

    def compose(self) -> ComposeResult:
        yield self._status
        with Horizontal():
            yield from (self._chart, self._parameters)
        yield self._history

    def start(self, study: Study) -> None:
        self.run = run = Run.create(study)
        run.release()
        self.job = self.jobs.submit("fit", run=str(run.folder))
        self._began, self._offset = time.monotonic(), 0
        self._stages: list[str] = ["Starting the engine"]
        self._path: list[Record] = []
        self._path_stage, self._notice, self._criterion, self._next_criterion = "", "", "", ""
        self._chart.show(None)
        self._parameters.update("")
        self._timer = self.set_interval(REDRAW_SECONDS, self._read)
        self._draw(None)
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return {"cancel": self.job is not None, "results": self.job is None}.get(action, True)

    def action_cancel(self) -> None:
        if self.job and self.run:
            self._notice = "Cancelling…"
            self.run.cancel()
            self.set_timer(_PATIENCE_SECONDS, self.job.kill)

    def action_results(self) -> None:
        self.post_message(GoTo("Results"))

    def _read(self) -> None:
        assert self.job and self.run and self._timer
        ending = next(self.job.events(), None)
        events, self._offset = self.run.progress.read(self._offset)
        for event in events:
            self._note(event)
        if any(event["event"] == "iteration" for event in events):
            self._draw_path()
        self._draw(ending)
        if ending:
            self._timer.stop()
            self.job = None
            self.refresh_bindings()
            self.post_message(self.Ended(self.run, ending))

    def _note(self, event: Record) -> None:
        if self._notice != "Cancelling…":
            done = f"{event['done']:,} of {event['total']:,} done" if event["event"] == "progress" else ""
            self._notice = COMPILING if event["event"] == "compiling" else done
        if event["event"] == "stage":
            self._stages.append(event["name"])
            self._next_criterion = event["criterion"]
        elif event["event"] == "iteration":
            if self._path_stage != self._stages[-1]:
                self._path, self._path_stage, self._criterion = [], self._stages[-1], self._next_criterion
            self._path.append(event)

    def _draw(self, ending: Record | None) -> None:
        stage = (
            self._stages[-1]
            if ending is None
            else {"done": "Finished"}.get(ending["event"], ending["event"].capitalize())
        )
        status = Text.assemble(plain(stage, "bold"), f" · {time.monotonic() - self._began:.1f} s\n")
        if self._notice and ending is None:
            status.append(self._notice, "yellow")
        elif self._path:
            last = self._path[-1]
            status.append(
                f"step {len(self._path) - 1} · {self._criterion} {last['criterion']:,.4f}"
                f" · gradient g'H⁻¹g {last['gradient']:.1e}"
            )
        self._status.update(status)
        self._history.update(plain(" › ".join(self._stages[1:]), "dim"))

    def _draw_path(self) -> None:
        steps = list(range(len(self._path)))
        self._chart.show(
            Lines(
                self._path_stage,
                "step",
                self._criterion,
                {"": (steps, [event["criterion"] for event in self._path])},
            )
        )
        values = self._path[-1]["parameters"]
        room = max(self._parameters.size.width - 12, 12)
        rows = [
            (name if len(name) <= room else name[: room - 1] + "…", number(v if math.isfinite(v) else None))
            for name, v in values.items()
        ]
        fitting = max(self._parameters.size.height - 2, 2)
        if len(rows) > fitting:
            rows[fitting - 1 :] = [(f"and {len(rows) - fitting + 1} more", "")]
        self._parameters.update(Report([Table("", ("parameter", "now"), rows)]))
