"""Many specifications of the study in hand, and their curve."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message
from textual.widgets import Static

from engines.errors import InputError, counted
from workbench.jobs.job_queue import JobQueue
from workbench.lab.vary.report import vary_report
from workbench.lab.vary.summary import figure_names, points_of, summarise
from workbench.quoting import shown_command
from workbench.report import vary_tables
from workbench.report.blocks import Block, Paragraph, Table, messages, number
from workbench.report.rendering import Report
from workbench.runs.store import Record
from workbench.study.choices import alternatives, combinations, line_study, ready_choices
from workbench.study.study import Study, save_study
from workbench.tui.pages.many_fits import ManyFitsPage
from workbench.tui.vary_form import OWN, READY, SOURCE, typed_arguments, typed_study, vary_fields
from workbench.tui.widgets.dialogs import Pick, SaveAs
from workbench.tui.widgets.form import Form
from workbench.tui.widgets.views import ReportView

_TABS = ("Curve", "Choices", "Figures", "Lines", "Problems", "Notes")
_INVITATION = (
    "Every combination of the choices in this form is fitted, to show how much an answer depends on them. Press e "
    "to set it up, and Enter to run."
)
_WAITING = "The curve fills in here, as each combination is fitted."


class VaryPage(ManyFitsPage):
    SUBJECT, FINISHED = "The specifications", "The specifications have all been fitted. See Vary (Ctrl+O)."
    PURPOSE = (
        "Many specifications of the study on the Model page. The curve sorts one figure over all of them, with the "
        "choices marked beneath, and any line can be opened as a run."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "run", "Run", priority=True, tooltip="Fit every combination, or resume"),
        Binding("e", "edit", "Edit"),
        Binding("escape", "leave", "Back"),
        Binding("f", "figure", "Figure", tooltip="Choose what the curve shows"),
        Binding("o", "open", "Open", tooltip="Open a line as a run"),
        Binding("c", "cancel", "Stop"),
        Binding("ctrl+s", "save", "Save", tooltip="Save the study with these choices"),
    ]

    @dataclass
    class Opened(Message):
        study: Study

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self._plan, self._headline = Form("choices"), Static(id="specifications")
        self._beside, self._count = ReportView("effects", can_focus=False), Static(id="combinations")
        self.tabs.names, self.tabs.value = list(_TABS), _TABS[0]
        self._figure: str | None = None
        self._study: Study | None = None  # as on the Model page
        self._fitted: Study | None = None  # with the choices that gave the record
        self._offered: Mapping[str, Any] = {}

    @property
    def form(self) -> Form:
        return self._plan

    @property
    def figure(self) -> str | None:
        return self._figure if self._figure in figure_names(self.record) else self.record["chart"]

    def compose(self) -> ComposeResult:
        yield from (self._headline, self.tabs)
        with Horizontal():
            yield from (self.form, self.view, self._beside)
        yield from (self._count, self.bar)

    async def open(self, study: Study) -> None:
        """The same study as before keeps its curve."""
        if study != self._study:
            self.bar.stop()
            self._study, self.record, self._figure = study, {}, None
            await self._load(OWN if study.vary or not ready_choices(study) else READY)

    def on_screen(self) -> Record | None:
        """What a lesson can see, once the work is done."""
        if self.bar.job or not self.record or not (figure := self.figure):
            return None
        return {"counts": self.record["counts"], **summarise(self.record, figure)}

    def draw(self, from_top: bool = True) -> None:
        self.set_class(bool(self.record), "filled")
        self.refresh_bindings()
        if not self.record:
            self.view.show([Paragraph(_WAITING if self.bar.job else _INVITATION)])
            return
        self.context = vary_tables.vary_headline(self.record)
        self._headline.update(Report(self.context))
        self._beside.set_class(self.tabs.value == "Curve", "wanted")
        self.view.show(self._blocks(self.tabs.value), from_top)

    def whole_report(self) -> Sequence[Block]:
        return vary_report(self.record, self.figure) if self.record else []

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        is_editing = self.has_class("editing")
        has_lines = not is_editing and bool(self.record.get("specifications"))
        allowed = {
            **dict.fromkeys(("figure", "open", "export"), has_lines),
            "save": is_editing,
        }
        return allowed.get(action, super().check_action(action, parameters))

    async def on_form_chosen(self, event: Form.Chosen) -> None:
        if event.key == SOURCE:
            await self._load(event.value)
            self.form.enter(SOURCE)

    def on_input_changed(self) -> None:
        """The ready set can take hours on a large survey, so the form says how much Enter would start."""
        text = ""
        with suppress(InputError):  # Enter shows the mistake
            count = math.prod(map(len, alternatives(self._typed_study()).values()))
            text = f"{counted(count, 'combination')}. Enter fits those that can go together."
        self._count.update(text)

    def action_run(self) -> None:
        if typed := self._typed():
            self._fitted, arguments = typed
            self.start("vary", study=self._fitted.as_dict(), **arguments)

    def action_figure(self) -> None:
        def picked(name: str | None) -> None:
            self._figure = name or self._figure
            self.draw()

        titles = {name: vary_tables.figure_title(self.record, name) for name in figure_names(self.record)}
        choices = {name: title * (title != name) for name, title in titles.items()}
        self.app.push_screen(Pick("What the curve shows", choices, self.figure or ""), picked)

    def action_open(self) -> None:
        def picked(line: str | None) -> None:
            if line and self._fitted:
                self.post_message(self.Opened(line_study(combinations(self._fitted), int(line))))

        lines = {
            f"{point['number']:>{len(str(self.record['combinations']))}}": (
                f"{number(point['estimate'], 3):>9}  {point['status']:<8}  {', '.join(point['choices'].values())}"
            )
            for point in points_of(self.record, self.figure or "")
        }
        self.app.push_screen(Pick("Open a line as a run", lines), picked)

    def action_save(self) -> None:
        if (typed := self._typed()) is None:
            return

        def save(path: Path | None) -> None:
            if path is None:
                return
            try:
                save_study(typed[0], path)
            except InputError as error:
                self.form.complain(str(error))
            else:
                flags = (word for key, value in typed[1].items() for word in (f"--{key}", value))
                self.notify(
                    shown_command("vary", path, *flags), title="Repeat it with this", markup=False, timeout=20
                )

        self.app.push_screen(SaveAs("Save the study as", "study.toml"), save)

    async def _load(self, source: str) -> None:
        assert self._study
        ready = ready_choices(self._study)
        self._offered = ready if source == READY else self._study.vary
        await self.form.load(vary_fields(self._study, self._offered, source if ready else None))
        self.on_input_changed()

    def _typed_study(self) -> Study:
        assert self._study
        return typed_study(self.form.values, replace(self._study, vary=self._offered))

    def _typed(self) -> tuple[Study, dict[str, Any]] | None:
        try:
            study = self._typed_study()
            combinations(study)
            arguments = typed_arguments(self.form.values)
        except InputError as error:
            self.action_edit()
            self.form.complain(str(error))
            return None
        self.form.complain("")
        return study, arguments

    def _blocks(self, tab: str) -> list[Block]:
        record, figure = self.record, self.figure
        if tab == "Problems":
            return [*messages(record), *vary_tables.reason_tables(record)] or [Paragraph("There are none.")]
        if tab == "Notes":
            return [*vary_tables.vary_notes(record), Paragraph(f"Saved in {record['folder']}", "note")]
        if tab == "Figures":
            names = figure_names(record, with_parameters=False)
            tables = vary_tables.figure_table(record, (summarise(record, name) for name in names))
            # Beside the first line of a folded name, the choice would read as a part of it.
            return [replace(table, labels=1) for table in tables if isinstance(table, Table)]
        if figure is None:
            self._beside.show([])
            return [*messages(record), Paragraph("No line has given a figure. See Problems.")]
        if tab == "Lines":
            return vary_tables.line_table(record, points_of(record, figure))
        summary = summarise(record, figure)
        if tab == "Choices":
            return [Paragraph(vary_tables.figure_title(record, figure)), *vary_tables.choice_table(summary)]
        self._beside.show(vary_tables.choice_table(summary))
        return [*vary_tables.curve_blocks(record, summary, points_of(record, figure)), *messages(record)]
