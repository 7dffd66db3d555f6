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
from textual.widgets import Static

from engines.errors import counted
from workbench.jobs.job_queue import JobQueue
from workbench.report.blocks import COMPILING, Lines, Table, number
from workbench.report.rendering import Report, plain
from workbench.runs.store import Record
from workbench.tui.fits import Fit, Fits
from workbench.tui.pages.page import GoTo, Page
from workbench.tui.widgets.dialogs import Confirm
from workbench.tui.widgets.views import REDRAW_SECONDS, LineChart

_PATIENCE_SECONDS = 1.5  # a worker that is compiling cannot notice a request to stop


class EstimatePage(Page, can_focus=True):
    PURPOSE = (
        "The search as it goes. It has converged when the gradient measure g'H⁻¹g is tiny and the Hessian is "
        "definite. You can leave: the fit runs in its own process, and further fits queue behind it."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "cancel", "Cancel the fit", tooltip="Cancel this fit"),
        Binding("enter", "results", "Results"),
    ]

    @dataclass
    class Ended(Message):
        fit: Fit

    def __init__(self, step: str, workers: JobQueue, fits: Fits) -> None:
        super().__init__(step, workers)
        self.fit: Fit | None = None
        self._fits, self._status, self._chart = fits, Static(id="status"), LineChart()
        self._parameters, self._history = Static(id="current"), Static(id="history")

    def compose(self) -> ComposeResult:
        yield self._status
        with Horizontal():
            yield from (self._chart, self._parameters)
        yield self._history

    def on_mount(self) -> None:
        self._timer = self.set_interval(REDRAW_SECONDS, self._read, pause=True)

    def follow(self, fit: Fit) -> None:
        """What an earlier process logged before it was interrupted is not shown again."""
        self.fit, self._began, self._offset = fit, time.monotonic(), 0
        if fit.job and not fit.is_new:
            self._offset = fit.run.progress.read()[1]
        self._stages: list[str] = ["Starting the engine"]
        self._path: list[Record] = []
        self._path_stage, self._notice, self._criterion, self._next_criterion = "", "", "", ""
        self._chart.show(None)
        self._parameters.update("")
        self._timer.resume()
        self._draw(fit)
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        is_running = self.fit in self._fits.active
        return {"cancel": is_running, "results": not is_running}.get(action, True)

    def action_cancel(self) -> None:
        fits = [fit for fit in (self.fit.batch or [self.fit]) if not fit.ending] if self.fit else []

        def cancel(is_sure: bool | None) -> None:
            for fit in (fit for fit in fits if is_sure and not fit.ending):
                self._notice = "Cancelling…"
                fit.run.cancel()
                if fit.job:
                    self.set_timer(_PATIENCE_SECONDS, fit.job.kill)

        what = "this fit" if len(fits) == 1 else f"these {len(fits)} fits"
        self.app.push_screen(Confirm(f"Cancel {what}?"), cancel)

    def action_results(self) -> None:
        self.post_message(GoTo("Results"))

    def _read(self) -> None:
        ended = list(self._fits.ended())
        if self.fit and (self.fit in ended or not self.fit.ending):
            events, self._offset = self.fit.run.progress.read(self._offset)
            for event in events:
                self._note(event)
            if any(event["event"] == "iteration" for event in events):
                self._draw_path()
            self._draw(self.fit)
        for fit in ended:
            self.refresh_bindings()
            self.post_message(self.Ended(fit))
        if not self._fits.active:
            self._timer.pause()

    def _note(self, event: Record) -> None:
        if self._notice != "Cancelling…":
            done = f"{event['done']:,} of {event['total']:,} done" if event["event"] == "progress" else ""
            self._notice = COMPILING if event["event"] == "compiling" else done
        if "seconds" in event and self.fit and not self.fit.job:
            self._began = min(self._began, time.monotonic() - event["seconds"])
        if event["event"] == "stage":
            self._stages.append(event["name"])
            self._next_criterion = event["criterion"]
        elif event["event"] == "iteration":
            if self._path_stage != self._stages[-1]:
                self._path, self._path_stage, self._criterion = [], self._stages[-1], self._next_criterion
            self._path.append(event)

    def _draw(self, fit: Fit) -> None:
        ending, earlier = fit.ending, 0 if fit.ending else self._fits.active.index(fit)
        stage = (
            self._stages[-1]
            if ending is None
            else {"done": "Finished"}.get(ending["event"], ending["event"].capitalize())
        )
        if earlier and fit.job:
            stage = f"Waiting for {counted(earlier, 'earlier fit')}"
        if fit.batch:
            stage = f"{fit.label} ({fit.batch.index(fit) + 1} of {len(fit.batch)}): {stage}"
        status = Text.assemble(plain(stage, "bold"), f" · {time.monotonic() - self._began:.1f} s\n")
        if self._notice and ending is None:
            status.append(self._notice, "magenta")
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
                "",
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
