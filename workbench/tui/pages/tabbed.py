"""A page of reports on a run, one to a tab, some of which the worker has to compute."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from textual.binding import Binding, BindingType

from workbench.report.blocks import Block, Paragraph
from workbench.runs.store import Record, Run
from workbench.runs.workers import Workers
from workbench.tui.pages.page import Page
from workbench.tui.widgets.choice import Choice
from workbench.tui.widgets.views import JobBar, ReportView


class TabbedPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", "tab(1)", "Tab", key_display="←→"),
        Binding("left", "tab(-1)", show=False),
        Binding("c", "cancel", "Cancel"),
    ]

    def __init__(self, step: str, workers: Workers) -> None:
        super().__init__(step, workers)
        self.tabs, self.view, self.bar = Choice([""], "", classes="tabs"), ReportView(), JobBar()
        self.tabs.can_focus = False
        self.run: Run | None = None
        self.answers: dict[str, Record] = {}  # by analysis

    def reset(self, run: Run, tabs: Sequence[str]) -> None:
        self.bar.stop()
        self.run, self.answers = run, {}
        self.tabs.names, self.tabs.value = list(tabs), tabs[0]
        self.tabs.refresh()
        self.view.show([])

    def enter(self) -> None:
        self.view.focus()
        self.draw()

    def draw(self) -> None:
        """Show the tab in hand."""
        raise NotImplementedError

    def show_answer(
        self, analysis: str, report: Callable[[Record], Sequence[Block]], **arguments: Any
    ) -> None:
        """Show an analysis, asking the worker for it unless it is known or under way."""
        if analysis in self.answers:
            self.view.show(report(self.answers[analysis]))
            return
        self.view.show([])
        if self.bar.job and self._asked == (analysis, arguments):
            return

        def ended(event: Record) -> None:
            self.refresh_bindings()
            if event["event"] == "done":
                self.answers[analysis] = event["answer"]
                self.draw()
            else:
                self.failed(event.get("message", "Cancelled."))

        assert self.run
        self._asked: tuple[str, Record] = (analysis, arguments)
        self.bar.stop()
        self.bar.follow(
            self.jobs.submit("analyse", run=str(self.run.folder), analysis=analysis, arguments=arguments),
            ended,
        )
        self.refresh_bindings()

    def failed(self, message: str) -> None:
        self.view.show([Paragraph(message, "warning")])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "cancel" or self.bar.job is not None

    def action_cancel(self) -> None:
        self.bar.stop()
        self.view.show([Paragraph("Cancelled.")])
        self.refresh_bindings()

    def action_tab(self, steps: int) -> None:
        self.tabs.action_move(steps)

    def on_choice_changed(self, event: Choice.Changed) -> None:
        event.stop()
        self.enter()
