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

from engines.errors import InputError, counted, listing
from workbench.data.source import DATA_SUFFIXES
from workbench.jobs.job_queue import JobQueue
from workbench.report.blocks import number
from workbench.report.rendering import plain
from workbench.runs.listing import run_record, shown_status
from workbench.runs.store import Record, saved_runs
from workbench.study.catalogue import samples
from workbench.study.data_keys import codes_text
from workbench.tui.lesson_list import lesson_options
from workbench.tui.opening import Opening, find_opening
from workbench.tui.pages.page import Page
from workbench.tui.study_form import study_fields
from workbench.tui.table_dialog import TableDialog
from workbench.tui.table_form import TableSpec
from workbench.tui.widgets.choice import Choice
from workbench.tui.widgets.dialogs import FileBrowser
from workbench.tui.widgets.remedies import Reader, code_settings
from workbench.tui.widgets.views import JobBar

_KINDS = _FILES, _SAMPLES, _RUNS, _LESSONS = "Open a file", "Samples", "Recent runs", "Lessons"
_BROWSE, _MOST_RUNS, _MOST_FILES, _NAME_WIDTH = "browse", 12, 50, 12
_ABOUT = {
    _FILES: "CSV and other delimited text, Stata, SPSS, SAS, Parquet or Excel. The data stays on this machine.",
    _RUNS: "Enter reopens a finished run, follows a running one, and resumes any other. F7 lists them all.",
    _LESSONS: "A panel asks for an action on the real screens, and explains the numbers that you get.",
}


class _Sources(OptionList):
    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("scroll_left", "scroll_right")  # those keys change the list


class DataPage(Page):
    PURPOSE = (
        "Choose a sample, which comes with a ready study, or open your own data file, study or run. The data "
        "stays on this machine."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose", "Choose", priority=True),
        Binding("right", "kind(1)", "List", key_display="←→", tooltip="Files, samples, runs or lessons"),
        Binding("left", "kind(-1)", show=False),
        Binding("o", "browse", "Browse", tooltip="Open a data file, a study or a run"),
        Binding("v", "turn", "Rows/summary", tooltip="Switch between the rows and their summary"),
        Binding("j", "join", "Join", tooltip="Join files, pair couples and add variables"),
        Binding(
            "m", "mark_missing", "Mark missing", show=False, tooltip="Add the suspected codes to data.missing"
        ),
        Binding("t", "lessons", "Lessons", show=False, tooltip="List the lessons"),
        Binding("tab", "app.focus_next", "Table", show=False, tooltip="Move between the list and the table"),
    ]

    @dataclass
    class Opened(Message):
        opening: Opening

    @dataclass
    class LessonChosen(Message):
        name: str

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
        self._kinds = Choice(_KINDS, _SAMPLES, classes="tabs")
        self._kinds.can_focus = False
        self._places: dict[str, str | None] = {}  # what was last in hand in each list
        self._found = Static(id="found")
        self._sources, self._about, self._bar = _Sources(compact=True), Static(id="about"), JobBar()
        self._summary: DataTable[Text] = DataTable(id="summary", cursor_type="none", fixed_columns=1)
        self._rows: DataTable[Text] = DataTable(id="rows", cursor_type="none")

    def compose(self) -> ComposeResult:
        yield self._kinds
        with Container(id="choosing"):
            yield self._sources
            yield self._about
        yield self._found
        with Vertical(id="preview"):
            yield from (self._summary, self._rows)
        yield self._bar

    def on_mount(self) -> None:
        """A fit that was left running, or was cut short, is pointed out."""
        statuses = [run.status() for run in saved_runs()[:_MOST_RUNS] if not run.has_result()]
        if left := next(
            (status for status in ("running", "queued", "interrupted") if status in statuses), None
        ):
            self._kinds.marked, self._kinds.note = {_RUNS}, f"{counted(statuses.count(left), 'run')} {left}"
        self._list()

    def enter(self) -> None:
        self._sources.focus()
        if self._kinds.value in (_RUNS, _LESSONS):
            self._list()

    def add_file(self, path: Path) -> None:
        self._files.setdefault(str(path), TableSpec({"file": str(path)}))
        self._kinds.value, self._places[_FILES] = _FILES, str(path)
        self._list()

    def action_kind(self, steps: int) -> None:
        self._kinds.action_move(steps)

    def action_lessons(self) -> None:
        self._kinds.choose(_LESSONS)

    def on_choice_changed(self, event: Choice.Changed) -> None:
        event.stop()
        if self._kinds.value == _RUNS:
            self._kinds.marked, self._kinds.note = (), ""
        self._list()

    def _list(self) -> None:
        kind, options = self._kinds.value, self._options()
        self._kinds.refresh()
        self._sources.set_options(options)
        self.set_class(kind in (_RUNS, _LESSONS), "listing")
        keys = [option.id for option in options]
        if options:
            self._sources.highlighted = (
                keys.index(self._places[kind]) if self._places.get(kind) in keys else 0
            )
        else:
            self._clear("No runs yet. Every fit is saved, and will be listed here.")

    def _options(self) -> list[Option]:
        if self._kinds.value == _SAMPLES:
            ordered = sorted(samples().values(), key=lambda sample: sample.simulated)
            return [_option(sample.name, sample.title, sample.name) for sample in ordered]
        if self._kinds.value == _RUNS:
            runs = saved_runs()[:_MOST_RUNS]
            return [_option(shown_status(run_record(run)), run.folder.name, str(run.folder)) for run in runs]
        if self._kinds.value == _LESSONS:
            return lesson_options()
        files = dict.fromkeys([*self._files, *map(str, _files_here())])
        browse = _option("Browse…", "A data file, a study or a run in any folder", _BROWSE)
        return [browse, *(_option("Data", Path(file).name, file) for file in files)]

    def preview(self, spec: TableSpec, is_of_study: bool = False) -> None:
        """Show a study's table, read by the worker."""
        key = json.dumps(spec.entries)
        about = samples()[spec.data["sample"]].credit if "sample" in spec.data else ""

        def ended(event: Record) -> None:
            if event["event"] != "done":
                message = str(event.get("message"))
                where = " Enter opens the form; that field is under Data." * bool(_reader().remedy(message))
                self._about.update(plain(f"Error: {_reader().reworded(message)}{where}", "bold red"))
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
    def facts(self) -> Record | None:
        """What a lesson can see of the preview."""
        if not self._shown or not (preview := self.previews.get(json.dumps(self._shown.entries))):
            return None
        counts = {"rows": preview["rows"], "columns": len(preview["columns"]), "codes": len(self._remedies)}
        return counts | {"is_own": "file" in self._shown.data}

    @property
    def is_reading(self) -> bool:
        return self._bar.job is not None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        can_change = self._shown is not None and (self._is_of_study or "file" in self._shown.data)
        allowed = {"join": can_change, "mark_missing": can_change and bool(self._remedies)}
        return (allowed | {"turn": self._shown is not None}).get(action, True)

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
        kind, chosen = self._kinds.value, str(event.option.id)
        if event.option is not self._sources.highlighted_option:
            return  # of a list that has been replaced since
        self._places[kind] = chosen
        if kind == _SAMPLES:
            self.preview(TableSpec({"sample": chosen}))
        elif kind == _FILES and chosen != _BROWSE:
            self.preview(self._files.get(chosen, TableSpec({"file": chosen})))
        else:
            self._clear(_ABOUT[kind])

    def on_option_list_option_selected(self) -> None:
        self.action_choose()

    def action_choose(self) -> None:
        chosen = self._sources.highlighted_option
        if chosen is None:
            return
        kind, key = self._kinds.value, str(chosen.id)
        if kind == _LESSONS:
            self._kinds.value = _SAMPLES  # where lessons begin
            self._list()
            self.call_after_refresh(self.post_message, self.LessonChosen(key))
        elif key == _BROWSE:
            self.action_browse()
        else:
            self._open(samples()[key].studies[0] if kind == _SAMPLES else key)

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
        self._remedies = code_settings(preview["findings"])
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


def _reader() -> Reader:
    return Reader(study_fields({"data": {"file": ""}}, {}, ""))


def _files_here() -> list[Path]:
    try:
        found = sorted(path for path in Path.cwd().iterdir() if path.suffix.lower() in DATA_SUFFIXES)
        return [path for path in found[:_MOST_FILES] if path.is_file() and not path.name.startswith(".")]
    except OSError:
        return []


def _option(name: str, description: str, key: str) -> Option:
    label = Text.assemble(
        (f"{name:{_NAME_WIDTH}} ", "bold"), plain(description), no_wrap=True, overflow="ellipsis"
    )
    return Option(label, key)


def _cell(value: float | str | None) -> Text:
    if isinstance(value, str):
        return plain(value[:40])
    is_whole = value is not None and abs(value) < 1e9 and value == int(value)
    return Text(
        f"{value:{',' * (abs(value or 0) >= 10_000)}.0f}" if is_whole else number(value, 4), justify="right"
    )
