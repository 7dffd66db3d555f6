"""Joining files, pairing people and adding variables, beside a report of what was matched."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.timer import Timer
from textual.widgets import Static

from engines.errors import InputError
from workbench.jobs.job_queue import JobQueue
from workbench.report.rendering import plain
from workbench.runs.store import Record
from workbench.tui.table_form import TableSpec, table_fields, table_spec, wanted_fields
from workbench.tui.widgets.dialogs import FileBrowser
from workbench.tui.widgets.form import Form
from workbench.tui.widgets.key_bar import KeyBar
from workbench.tui.widgets.views import JobBar

_TYPING_PAUSE_SECONDS = 0.6


class TableDialog(ModalScreen[TableSpec | None]):
    """Gives entries that have been tried on the data."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "accept", "Use these", priority=True),
        Binding("ctrl+o", "browse", "Browse"),
        Binding("escape", "dismiss", "Cancel"),
    ]

    def __init__(self, spec: TableSpec, workers: JobQueue) -> None:
        super().__init__()
        self._spec, self._jobs, self.form = spec, workers, Form()
        self._report, self._bar = Static(id="matched"), JobBar()
        self._pause: Timer | None = None
        self._tried: tuple[TableSpec, Record] | None = None
        self._is_accepted = False

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog table") as dialog:
            dialog.border_title = "Join files, pair couples, add variables"
            yield from (self.form, self._report, self._bar)
        yield KeyBar()

    async def on_mount(self) -> None:
        await self.form.load(table_fields(self._spec))
        self._show_wanted()
        self.form.enter()
        self._try()

    def on_input_changed(self) -> None:
        self._show_wanted()
        self._is_accepted = False
        if self._pause:
            self._pause.stop()
        self._pause = self.set_timer(_TYPING_PAUSE_SECONDS, self._try)

    def is_ready_for(self, key: str) -> bool:
        """Enter closes the dialog only once the entries have been tried."""
        return not self._is_accepted

    def action_accept(self) -> None:
        self._is_accepted = True
        self._try()

    def action_browse(self) -> None:
        files = [key for key in self.form.values if key.endswith(".file")]
        key = next((key for key in files if self.form.rows[key].editor.has_focus), files[-1])

        def picked(path: Path | None) -> None:
            if path:
                self.form.rows[key].editor.value = str(path)
                self._show_wanted()
                self.form.enter(f"data.{key.removesuffix('file')}on")

        self.app.push_screen(FileBrowser("Choose a file to join"), picked)

    def _texts(self) -> dict[str, str]:
        return {key: row.editor.value for key, row in self.form.rows.items()}

    def _show_wanted(self) -> None:
        wanted = wanted_fields(self._texts())
        for key, row in self.form.rows.items():
            row.display = key in wanted or row.editor.has_focus

    def _try(self) -> None:
        """One reading at a time, since a survey can take seconds. What was typed meanwhile is tried next."""
        if self._bar.job or not self.is_current:
            return
        try:
            spec = table_spec(self._texts(), self._spec)
        except InputError as error:
            self._say([str(error)], is_error=True)
            return
        if self._tried is None or repr(self._tried[0]) != repr(spec):  # the order of variables counts

            def ended(event: Record) -> None:
                self._tried = spec, event
                self._try()

            self._bar.follow(self._jobs.submit("preview", **spec.entries), ended)
            self._bar.display = False
            self._say(["Reading…"])
        elif self._tried[1]["event"] != "done":
            self._say([self._tried[1].get("message", "")], is_error=True)
        elif self._is_accepted:
            self.dismiss(spec)
        else:
            self._describe(self._tried[1]["answer"])

    def _describe(self, preview: Record) -> None:
        names = [column["name"] for column in preview["columns"]]
        self.form.columns.names = [*names, *(re.sub(r"_[12]$", "", name) for name in names)]
        doubts = [found["message"] for found in preview["findings"] if not found.get("settings")]
        self._say([f"{preview['rows']:,} rows, {len(names)} columns.", *doubts, *preview["notes"]])

    def _say(self, sentences: Sequence[str], is_error: bool = False) -> None:
        reader, text = self.form.reader, " ".join(sentences)
        if is_error and self._is_accepted and (remedy := reader.remedy(text)):
            self.form.enter(remedy.key)
        self._is_accepted &= not is_error
        self._report.set_class(is_error, "wrong")
        self._report.update(plain("Error: " * is_error + reader.reworded(text)))
