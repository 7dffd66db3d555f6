"""Step 4: the estimates, their warnings, and how well they fit."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from workbench.report.analysis_tables import check_report, noise_report
from workbench.report.blocks import Paragraph, messages
from workbench.report.fit_tables import headline, histogram_charts, parameter_tables
from workbench.report.rendering import Report
from workbench.runs.store import Record, Run
from workbench.runs.workers import Workers
from workbench.tui.pages.page import GoTo
from workbench.tui.pages.tabbed import TabbedPage
from workbench.tui.widgets.views import ReportView

_SHOWN_WARNING_CHARACTERS = 280  # about four lines of a small screen


class ResultsPage(TabbedPage):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "simulate", "Simulate")]

    def __init__(self, step: str, workers: Workers) -> None:
        super().__init__(step, workers)
        self.record: Record = {}
        self._headline, self._warnings = Static(), Static(id="warnings")
        self._beside = ReportView("beside", can_focus=False)

    def compose(self) -> ComposeResult:
        yield from (self._headline, self._warnings, self.tabs)
        with Horizontal():
            yield from (self.view, self._beside)
        yield self.bar

    def open(self, run: Run, record: Record) -> None:
        self.record, warnings = record, record["warnings"]
        tabs = [
            "Parameters",
            "Observed and predicted",
            "Checks",
            *(["Noise"] if record["is_simulated"] else []),
        ]
        # The first warning is always in view; the rest are too, unless they would crowd out the tables.
        fits = [
            sum(map(len, warnings[:count])) <= _SHOWN_WARNING_CHARACTERS
            for count in range(2, len(warnings) + 1)
        ]
        shown = messages(record)[: 1 + sum(fits)]
        if len(shown) < len(warnings):
            shown.append(Paragraph(f"{len(warnings) - len(shown)} more under the Warnings tab.", "warning"))
            tabs.insert(1, "Warnings")
        self.reset(run, tabs)
        self._headline.update(Report(headline(record)))
        self._warnings.update(Report(shown))
        self._warnings.display = bool(warnings)
        self._beside.show(histogram_charts(record["histograms"]))

    def draw(self) -> None:
        tab = self.tabs.value
        self._beside.set_class(tab == "Parameters", "wanted")
        if tab == "Parameters":
            self.view.show(
                [*parameter_tables(self.record), Paragraph(f"Saved as {self.record['run']}", "note")]
            )
        elif tab == "Warnings":
            self.view.show(messages(self.record))
        elif tab == "Checks":
            self.show_answer("checks", lambda answer: check_report(answer)[1:])
        elif tab == "Noise":
            self.show_answer("noise", noise_report)
        else:
            self.view.show(histogram_charts(self.record["histograms"]))

    def action_simulate(self) -> None:
        self.post_message(GoTo("Simulate"))
