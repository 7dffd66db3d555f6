"""A page of reports on a run, one to a tab, some of which the worker has to compute."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from textual.binding import Binding, BindingType

from engines.errors import InputError, counted
from workbench.analyses.reports import Document
from workbench.analyses.verdict import as_of_today, without_verdict
from workbench.jobs.job_queue import ENDINGS, JobQueue
from workbench.report.blocks import Block, Paragraph, with_names
from workbench.report.formats import choose_format
from workbench.report.layout import equations_of
from workbench.report.rendering import as_text
from workbench.runs.store import Record, Run
from workbench.tui.export_dialog import EVERYTHING, THIS_TAB, Export, ExportDialog
from workbench.tui.pages.page import Page
from workbench.tui.widgets.choice import Choice
from workbench.tui.widgets.form import Form
from workbench.tui.widgets.views import JobBar, ReportView

_IN_DOCUMENT = (None, "elasticities", "reform")
_ROOMY = 140  # columns, for a table with a chart or a form beside it


class TabbedPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", "tab(1)", "Tab", key_display="←→", tooltip="Show the next tab"),
        Binding("left", "tab(-1)", show=False),
        Binding("c", "cancel", "Cancel", tooltip="Cancel the work in hand"),
        Binding("x", "export", "Export", tooltip="Export as HTML, LaTeX, Word, Excel, CSV or a picture"),
        Binding(
            "w", "names", "Names", show=False, tooltip="Switch between words and the names that files take"
        ),
        Binding("y", "copy", "Copy", show=False, tooltip="Copy this tab as text, also over SSH"),
    ]

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self.tabs, self.view, self.bar = Choice([""], "", classes="tabs"), ReportView(), JobBar()
        self.tabs.can_focus = False
        self.run: Run | None = None
        self._failure: list[Block] = []
        self.answers: dict[str, Record] = {}  # by analysis
        self.context: Sequence[Block] = ()  # what an export says before the tab itself
        self.fit: Record | None = None  # on the page that shows it
        self._analysis_shown: str | None = None

    def reset(self, run: Run, tabs: Sequence[str]) -> None:
        self.bar.stop()
        self.run, self.answers = run, {}
        self.tabs.names, self.tabs.value = list(tabs), tabs[0]
        self.tabs.refresh()
        self.view.show([])

    def enter(self) -> None:
        self.view.focus()
        self._analysis_shown = None
        self.draw()
        self.refresh_bindings()

    def on_resize(self) -> None:
        self.set_class(self.size.width < _ROOMY, "cramped")

    def draw(self) -> None:
        """Show the tab in hand."""
        raise NotImplementedError

    def whole_report(self) -> Sequence[Block] | None:
        """What to export in place of the tab in hand."""
        return None

    def document(self) -> Document | None:
        """The fit, with the elasticities and the reform that any page has for it."""
        pages = [page for page in self.screen.query(TabbedPage) if page.run is self.run]
        fit = next((page.fit for page in pages if page.fit), None)
        if not (self.run and fit) or self.whole_report():
            return None
        answers = {name: [answer] for page in pages for name, answer in page.answers.items()}
        document = Document.of_runs([self.run], [fit])
        return replace(
            document, elasticities=answers.get("elasticities", ()), reforms=answers.get("reform", ())
        )

    def show_answer(
        self, analysis: str, report: Callable[[Record], Sequence[Block]], **arguments: Any
    ) -> None:
        """Show an analysis, asking the worker for it unless it is known or under way."""
        self._analysis_shown = analysis
        if analysis in self.answers:
            self.view.show(self.beside_context(report(self.answers[analysis])))
            return
        self.view.show([])
        if self.bar.job and self._asked == (analysis, arguments):
            return

        def ended(event: Record) -> None:
            self.refresh_bindings()
            if event["event"] == "done":
                self.answers[analysis] = event["answer"]
                self.draw()
                self.refresh_bindings()
            else:
                self.failed(event.get("message", "Cancelled."))

        assert self.run
        self._asked: tuple[str, Record] = (analysis, arguments)
        self.bar.stop()
        self.bar.follow(
            self.jobs.submit("analyse", run=str(self.run.folder), analysis=analysis, arguments=arguments),
            ended,
            self.heard,
        )
        self.refresh_bindings()

    def heard(self, event: Record) -> None:
        """An event of the job in hand that the bar does not show."""

    def beside_context(self, blocks: Sequence[Block]) -> Sequence[Block]:
        """An analysis repeats its fit's findings. The grave ones stay above its numbers, and Results has the rest."""
        doubts = [
            b for b in blocks if b in self.context and isinstance(b, Paragraph) and b.style == "warning"
        ]
        pointer = Paragraph(f"The fit has {counted(len(doubts), 'warning')}; see Results (F4).", "warning")
        return [pointer if block in doubts else block for block in blocks if block not in doubts[1:]]

    def judge(self, run: Run, record: Record, judged: Callable[[Record], Any]) -> Record:
        """The fit as it can be shown now. If it was saved without a verdict, `judged` gets it with one later."""
        if "verdict" in record:
            return as_of_today(record)
        job = self.jobs.submit("analyse", run=str(run.folder), analysis="verdict", arguments={})

        async def look() -> None:
            for event in job.events():
                if event["event"] in ENDINGS:
                    timer.stop()
                if event["event"] == "done":
                    await judged(record | event["answer"])

        timer = self.set_interval(0.2, look)
        return without_verdict(record, "The data are being read for that.")

    def failed(self, message: str) -> None:
        self._failure = [Paragraph(message, "warning")]
        self.view.show(self._failure)

    def on_input_changed(self) -> None:
        if self.view.blocks is self._failure:
            self.view.show([])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        has_report = bool(self.view.blocks) and not self.has_class("editing")
        return {
            "cancel": self.bar.job is not None,
            "export": has_report,
            "copy": has_report,
            "names": has_report,
        }.get(action, True)

    def action_cancel(self) -> None:
        self.bar.stop()
        self.view.show([Paragraph("Cancelled.")])
        self.refresh_bindings()

    def action_export(self) -> None:
        document, tab = self.document(), self.whole_report() or self._shown()

        def write(wanted: Export, whole: Document | None) -> None:
            from workbench.report.export import export

            try:
                layout = replace(wanted.layout, names=self.view.shows_names)
                if whole and wanted.holds != THIS_TAB:
                    export(whole.blocks(choose_format(None, wanted.path), layout), wanted.path)
                else:
                    export(with_names(tab) if layout.names else tab, wanted.path)
                self.notify(f"Wrote {wanted.path}", markup=False)
            except InputError as error:
                self.notify(str(error), severity="error", markup=False, timeout=20)

        async def complete(wanted: Export) -> None:
            whole = (
                await self._with_elasticities(document)
                if document and wanted.holds == EVERYTHING
                else document
            )
            self.run_worker(partial(write, wanted, whole), thread=True)  # drawing a picture takes seconds

        def chosen(wanted: Export | None) -> None:
            if wanted:
                self.run_worker(complete(wanted))

        holds = EVERYTHING if self._analysis_shown in _IN_DOCUMENT else THIS_TAB
        equations = equations_of(document.records.values()) if document else {}
        self.app.push_screen(ExportDialog(str(self.id).lower(), holds, equations), chosen)

    async def _with_elasticities(self, document: Document) -> Document:
        """Going straight to a reform interrupts the elasticities, which belong in its report."""
        if not (self.run and any(document.reforms)) or any(document.elasticities):
            return document
        self.notify("Working out the elasticities for the report.")
        job = self.jobs.submit("analyse", run=str(self.run.folder), analysis="elasticities", arguments={})
        while not (endings := [event for event in job.events() if event["event"] in ENDINGS]):
            await asyncio.sleep(0.1)
        if "answer" in endings[0]:
            return replace(document, elasticities=[endings[0]["answer"]])
        return replace(document, warnings=[f"No elasticities. {endings[0].get('message', '')}"])

    def action_names(self) -> None:
        self.view.shows_names = not self.view.shows_names
        self.view.show(self.view.blocks, from_top=False)

    def action_copy(self) -> None:
        self.app.copy_to_clipboard(
            as_text(with_names(self._shown()) if self.view.shows_names else self._shown())
        )
        self.notify("Asked your terminal to copy this. Not all can: if nothing pastes, export it instead.")

    def _shown(self) -> list[Block]:
        return [*(block for block in self.context if block not in self.view.blocks), *self.view.blocks]

    def action_tab(self, steps: int) -> None:
        self.tabs.action_move(steps)

    def on_choice_changed(self, event: Choice.Changed) -> None:
        event.stop()
        self.enter()


class EditablePage(TabbedPage):
    """A form beside the reports. On a small screen, the one that has the focus is shown."""

    @property
    def form(self) -> Form:
        raise NotImplementedError

    def on_descendant_focus(self) -> None:
        self.set_class(self.screen.focused is not self.view, "editing")
        self.refresh_bindings()

    def action_edit(self) -> None:
        self.add_class("editing")
        self.form.enter()

    def action_leave(self) -> None:
        self.remove_class("editing")
        self.view.focus()
