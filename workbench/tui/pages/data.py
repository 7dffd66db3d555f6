"""Step 1: choose a sample, a file or an earlier run, beside a preview of its data."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.message import Message
from textual.widgets import DataTable, OptionList, Static
from textual.widgets.option_list import Option

from engines.errors import InputError, listing
from workbench.jobs.job_queue import JobQueue
from workbench.report.blocks import number
from workbench.report.rendering import plain
from workbench.runs.store import Record, saved_runs
from workbench.study.catalogue import samples
from workbench.study.data_keys import codes_text
from workbench.tui.opening import Opening, find_opening
from workbench.tui.pages.page import Page
from workbench.tui.table_dialog import TableDialog
from workbench.tui.table_form import TableSpec, remedy_settings
from workbench.tui.widgets.dialogs import FileBrowser
from workbench.tui.widgets.views import JobBar

_BROWSE, _LEARN, _RECENT_RUNS, _NAME_WIDTH = "browse", "learn", 3, 12


class DataPage(Page):
    PURPOSE = (
        "Choose a sample, which comes with a ready study, or open your own data file, study or run. The data "
        "stays on this machine."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", "Choose", priority=True),
        Binding("o", "browse", "Open a file", tooltip="Open a data file, a study or a run"),
        Binding("v", "turn", "Rows/summary", tooltip="Switch between the rows and their summary"),
        Binding("j", "join", "Join", tooltip="Join files, pair couples and add variables"),
        Binding(
            "m", "mark_missing", "Mark missing", show=False, tooltip="Add the suspected codes to data.missing"
        ),
        Binding("t", "app.tutorial", "Tutorials"),
        Binding("tab", "app.focus_next", "Table", show=False, tooltip="Move between the list and the table"),
    ]

    @dataclass
    class Opened(Message):
        opening: Opening

    @dataclass
    class Previewed(Message):
        spec: TableSpec
        preview: Record

    @dataclass
    class Changed(Message):
        """The open study's table was changed here: by the settings, or else into `spec`."""

        spec: TableSpec
        settings: list[str]

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self.previews: dict[str, Record] = {}
        self._shown: TableSpec | None = None
        self._is_of_study = False
        self._remedies: list[str] = []
        self._files: dict[str, TableSpec] = {}  # what has been set up for each file of the list
        self._found = Static(id="found")
        self._sources, self._about, self._bar = OptionList(compact=True), Static(id="about"), JobBar()
        self._summary: DataTable[Text] = DataTable(id="summary", cursor_type="none", fixed_columns=1)
        self._rows: DataTable[Text] = DataTable(id="rows", cursor_type="none")

    def compose(self) -> ComposeResult:
        with Container(id="choosing"):
            yield self._sources
            yield self._about
        yield self._found
        with Vertical(id="preview"):
            yield from (self._summary, self._rows)
        yield self._bar

    def on_mount(self) -> None:
        """A fit that was left running, or was cut short, comes first."""
        recent = [(run, run.status()) for run in saved_runs()[:_RECENT_RUNS]]
        runs = [_option(status.capitalize(), run.folder.name, str(run.folder)) for run, status in recent]
        unfinished = [option for option, (run, _) in zip(runs, recent, strict=True) if not run.has_result()]
        real, simulated = (
            [_option(s.name, s.title, s.name) for s in samples().values() if s.simulated == kind]
            for kind in (False, True)
        )
        own = _option("Open…", "Your own data file, a study or a run", _BROWSE)
        learn = _option("Tutorials", "Guided lessons, from a five-minute tour upward", _LEARN)
        finished = [option for option in runs if option not in unfinished]
        self._sources.add_options([*unfinished, *real, own, learn, *finished, *simulated])
        self._sources.highlighted = len(unfinished)

    def enter(self) -> None:
        self._sources.focus()

    def add_file(self, path: Path) -> None:
        if str(path) not in [option.id for option in self._sources.options]:
            self._sources.add_option(_option("File", path.name, str(path)))
        self._sources.highlighted = self._sources.get_option_index(str(path))

    def preview(self, spec: TableSpec, is_of_study: bool = False) -> None:
        """Show a study's table, read by the worker."""
        key = json.dumps(spec.entries)
        about = samples()[spec.data["sample"]].credit if "sample" in spec.data else ""

        def ended(event: Record) -> None:
            if event["event"] != "done":
                self._about.update(plain(f"Error: {event.get('message')}", "bold red"))
                return
            self.previews[key] = preview = event["answer"]
            size = f"{preview['rows']:,} rows, {len(preview['columns'])} columns."
            self._about.update(plain(f"{size} {about}"))
            self._show_findings(preview)
            self._fill(preview)
            self.post_message(self.Previewed(spec, preview))

        self._clear(about)
        self._shown, self._is_of_study = spec, is_of_study
        if "file" in spec.data:
            self._files[spec.data["file"]] = spec
        self.refresh_bindings()
        if key in self.previews and "sample" in spec.data and "join" not in spec.data:
            ended({"event": "done", "answer": self.previews[key]})
        else:
            self._bar.follow(self.jobs.submit("preview", **spec.entries), ended)
            self._bar.display = False
            self._about.update(plain(f"Reading… {about}"))

    def is_ready_for(self, key: str) -> bool:
        return key != "m" or not self.is_reading

    @property
    def is_reading(self) -> bool:
        return self._bar.job is not None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        can_change = self._shown is not None and (self._is_of_study or "file" in self._shown.data)
        return {"join": can_change, "mark_missing": can_change and bool(self._remedies)}.get(action, True)

    def action_join(self) -> None:
        def chosen(spec: TableSpec | None) -> None:
            if spec:
                self._change(spec, [])

        if self._shown:
            self.app.push_screen(TableDialog(self._shown, self.jobs), chosen)

    def action_mark_missing(self) -> None:
        if self._shown:
            self._change(self._shown.with_settings(self._remedies), self._remedies)

    def _change(self, spec: TableSpec, settings: list[str]) -> None:
        if self._is_of_study:
            self.post_message(self.Changed(spec, settings))
        else:
            self.preview(spec)

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        chosen = str(event.option.id)
        if chosen in samples():
            self.preview(TableSpec({"sample": chosen}))
        elif chosen == _BROWSE:
            self._clear(
                "CSV and other delimited text, Stata, SPSS, SAS, Parquet or Excel. The data stays on this machine."
            )
        elif chosen == _LEARN:
            self._clear(
                "A panel asks for an action on the real screens, and explains the numbers that you get."
            )
        elif Path(chosen).is_dir():
            self._clear(
                "Enter reopens a finished run, follows a running one, and resumes an interrupted one."
            )
        else:
            self.preview(self._files.get(chosen, TableSpec({"file": chosen})))

    def on_option_list_option_selected(self) -> None:
        self.action_choose()

    def action_choose(self) -> None:
        chosen = self._sources.highlighted_option
        if chosen is None or chosen.id == _BROWSE:
            self.action_browse()
        elif chosen.id == _LEARN:
            self.call_later(self.app.run_action, "tutorial")
        else:
            self._open(samples()[chosen.id].studies[0] if chosen.id in samples() else str(chosen.id))

    def action_browse(self) -> None:
        def picked(path: Path | None) -> None:
            if path and path.is_file() and path.suffix.lower() not in (".toml", ".json"):
                self.add_file(path)
            elif path:
                self._open(path)

        self.app.push_screen(FileBrowser(), picked)

    def action_turn(self) -> None:
        self.toggle_class("turned")

    def _open(self, reference: str | Path) -> None:
        try:
            if (opening := find_opening(reference)) is None:
                raise InputError(f"{reference} is no longer there.")
        except InputError as error:
            self._clear("")
            self._about.update(plain(f"Error: {error}", "bold red"))
        else:
            if "model" not in opening.entries and (spec := self._files.get(opening.entries["data"]["file"])):
                opening = replace(opening, entries=spec.entries)
            self.post_message(self.Opened(opening))

    def _clear(self, about: str) -> None:
        self._bar.stop()
        self._about.update(plain(about))
        self._shown, self._remedies, self._found.display = None, [], False
        self.refresh_bindings()
        for table in (self._summary, self._rows):
            table.clear(columns=True)

    def _show_findings(self, preview: Record) -> None:
        self._remedies = remedy_settings(preview["findings"])
        lines = [
            plain(found["message"], "bold") for found in preview["findings"] if not found.get("settings")
        ]
        if offered := [
            found for found in preview["findings"] if found.get("settings", [""])[0] in self._remedies
        ]:
            codes = [setting.removeprefix("data.missing.").replace("=", " ", 1) for setting in self._remedies]
            what = (
                offered[0]["message"]
                if len(offered) == 1
                else f"Likely codes for missing: {listing(codes, 6)}."
            )
            lines.insert(0, plain(f"{what} Press m to mark them as missing.", "bold"))
        if self._shown and (marked := self._shown.data.get("missing")):
            lines.append(plain(f"Marked as missing: {codes_text(marked)}"))
        lines += [plain(" ".join(preview["notes"]))] * bool(preview["notes"])
        self._found.update(Text("\n").join(lines))
        self._found.display = bool(lines)
        self.refresh_bindings()

    def _fill(self, preview: Record) -> None:
        columns, statistics = preview["columns"], ("mean", "sd", "min", "max", "missing")
        self._summary.add_columns(
            "column", *(Text(name, justify="right") for name in statistics), "description"
        )
        self._summary.add_rows(
            (
                plain(column["name"], "bold"),
                *(_cell(column.get(name)) for name in statistics),
                plain(column["label"], "dim"),
            )
            for column in columns
        )
        shown = [column for column in columns[:200] if column["first"]]
        self._rows.add_columns(*(plain(column["name"]) for column in shown))
        self._rows.add_rows(
            [_cell(value) for value in row]
            for row in zip(*(column["first"] for column in shown), strict=True)
        )


def _option(name: str, description: str, key: str) -> Option:
    label = Text.assemble(
        (f"{name:{_NAME_WIDTH}} ", "bold"), plain(description), no_wrap=True, overflow="ellipsis"
    )
    return Option(label, key)


def _cell(value: float | str | None) -> Text:
    if isinstance(value, str):
        return plain(value[:40])
    is_whole = value is not None and abs(value) < 1e9 and value == int(value)
    return Text(f"{value:.0f}" if is_whole else number(value, 4), justify="right")
