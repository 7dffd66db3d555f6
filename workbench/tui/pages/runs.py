"""Every saved run with its status: to reopen, resume, change, rename, delete or compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.widgets import DataTable, Static

from engines.errors import InputError
from workbench.jobs.job_queue import JobQueue
from workbench.report.rendering import plain
from workbench.runs.listing import run_record, shown_status
from workbench.runs.store import Record, Run, runs_home, saved_runs
from workbench.tui.pages.page import Page
from workbench.tui.widgets.dialogs import Ask, Confirm

_STYLES = {
    "doubtful": "yellow",
    "converged": "green",
    "running": "cyan",
    "queued": "cyan",
    "cancelled": "dim",
}
_NEXT = {
    "interrupted": "Enter resumes it from its last iterate.",
    "cancelled": "Enter resumes it, and d deletes it.",
    "running": "Enter follows it.",
    "queued": "It waits for an earlier fit. Enter follows it.",
}


class RunsPage(Page):
    PURPOSE = (
        "Every fit is saved here, and goes on when the screen is closed. Mark several runs to compare them."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "Open", priority=True, tooltip="Open, follow or resume the run"),
        Binding("space", "mark", "Mark", tooltip="Mark the run for a comparison"),
        Binding("c", "compare", "Compare", tooltip="Compare the marked runs side by side"),
        Binding("e", "change", "Edit", tooltip="Rerun with a change"),
        Binding("n", "rename", "Rename", tooltip="Rename the run"),
        Binding("d,delete", "delete", "Delete", key_display="d", tooltip="Delete the run, after confirming"),
    ]

    @dataclass
    class Chosen(Message):
        run: Run
        to_change: bool = False

    @dataclass
    class Compared(Message):
        runs: Sequence[Run]

    @dataclass
    class Moved(Message):
        before: Run
        after: Run | None

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self.table: DataTable[Text] = DataTable(cursor_type="row", cursor_foreground_priority="css")
        self.records: list[Record] = []
        self._marked: list[str] = []
        self._finished: dict[Path, Record] = {}
        self._about = Static(id="run")

    def compose(self) -> ComposeResult:
        yield from (self.table, self._about)

    def on_mount(self) -> None:
        self.set_interval(1.0, self._look_again)

    def enter(self) -> None:
        self._finished.clear()
        self._look_again(redraw=True)
        self.table.focus()

    @property
    def run(self) -> Run:
        return Run(Path(self.records[self.table.cursor_row]["path"]))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return bool(self.records)

    def on_data_table_row_highlighted(self) -> None:
        if self.records:
            status = self.records[self.table.cursor_row]["status"]
            advice = self.run.progress.failure() if status == "failed" else _NEXT.get(status, "")
            self._about.update(plain(f"{self.run.folder}\n{advice}"))

    def action_open(self) -> None:
        self.post_message(self.Chosen(self.run))

    def action_change(self) -> None:
        self.post_message(self.Chosen(self.run, to_change=True))

    def action_mark(self) -> None:
        path = str(self.run.folder)
        self._marked = (
            [p for p in self._marked if p != path] if path in self._marked else [*self._marked, path]
        )
        self._draw(self.table.cursor_row + 1)

    def action_compare(self) -> None:
        runs = [Run(Path(path)) for path in self._marked]
        if len(runs) < 2 or not all(run.has_result() for run in runs):
            self.notify("Mark two or more finished runs with the space bar first.", severity="warning")
        else:
            self.post_message(self.Compared(runs))

    def action_rename(self) -> None:
        run = self.run

        def rename(name: str) -> Run:
            return run if name.strip() == run.folder.name else run.renamed(name.strip())

        self.app.push_screen(Ask("Rename the run", run.folder.name, rename), partial(self._moved, run))

    def action_delete(self) -> None:
        run = self.run

        def delete(is_sure: bool | None) -> None:
            try:
                if is_sure:
                    run.delete()
                    self.post_message(self.Moved(run, None))
                    self.enter()
            except InputError as error:
                self.notify(str(error), severity="error", markup=False)

        self.app.push_screen(Confirm(f"Delete {run.folder.name} for good?"), delete)

    def _moved(self, before: Run, after: Run | None) -> None:
        if after:
            self.post_message(self.Moved(before, after))
            self.enter()

    def _look_again(self, redraw: bool = False) -> None:
        """Only a change is drawn, so an idle list sends nothing."""
        if not (redraw or self.display):
            return
        records = [self._finished.get(run.folder) or run_record(run) for run in saved_runs()]
        self._finished = {Path(r["path"]): r for r in records if r["status"].endswith("converged")}
        if redraw or records != self.records:
            paths = [record["path"] for record in records]
            here = str(self.run.folder) if self.records else None
            self.records, self._marked = records, [path for path in self._marked if path in paths]
            self._draw(paths.index(here) if here in paths else self.table.cursor_row)

    def _draw(self, row: int) -> None:
        self.table.clear(columns=True)
        self.table.add_columns("", "run", "status", "estimator", "data", Text("log-lik.", justify="right"))
        is_narrow = self.app.size.width < 100
        for record in self.records:
            name, fit = record["name"], record["log_likelihood"]
            status = shown_status(record)
            self.table.add_row(
                Text("*" if record["path"] in self._marked else " ", "bold"),
                plain("…" + name[-22:] if is_narrow and len(name) > 23 else name),
                Text(status, _STYLES.get(status, "red")),
                plain((record["estimator"] or "")[: 9 if is_narrow else None]),
                plain(record["data"].replace("(simulated)", "(sim.)") if is_narrow else record["data"]),
                Text("" if fit is None else f"{fit:,.1f}", justify="right"),
            )
        self.table.move_cursor(row=max(min(row, len(self.records) - 1), 0))
        self._about.update(plain(f"No runs yet. They will be saved in {runs_home()}."))
        self.on_data_table_row_highlighted()
        self.refresh_bindings()
