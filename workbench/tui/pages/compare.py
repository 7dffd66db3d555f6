"""Several runs side by side."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from textual.app import ComposeResult

from workbench.analyses.reports import Document, labels_of
from workbench.jobs.job_queue import JobQueue
from workbench.report.blocks import Block, Paragraph, unsound
from workbench.report.comparison_tables import pooled
from workbench.report.layout import Layout
from workbench.runs.store import Record, Run
from workbench.tui.pages.tabbed import TabbedPage

_ELASTICITIES = "Elasticities"


class ComparePage(TabbedPage):
    PURPOSE = "The runs' estimates, fit, histograms and elasticities, with a likelihood-ratio test where one is valid."

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self.runs: Sequence[Run] = ()
        self.records: list[Record] = []
        self._sections: dict[str, list[Block]] = {}
        self._elasticities: list[Record | None] = []
        self._failures: list[Block] = []
        self._unfinished: Sequence[str] = ()

    def compose(self) -> ComposeResult:
        yield from (self.tabs, self.view, self.bar)

    def open(self, runs: Sequence[Run], failures: Sequence[str] = ()) -> None:
        async def judged(place: int, fit: Record) -> None:
            if self.runs is runs:
                self.records[place] = fit
                self._set_out()
                self.draw()

        self.runs, self._elasticities, self._failures, self._unfinished = runs, [], [], failures
        self.records = [self.judge(run, run.result(), partial(judged, k)) for k, run in enumerate(runs)]
        self._set_out()
        has_elasticities = any(run.study().declaration.has_elasticities for run in runs)
        self.reset(runs[0], [*self._sections, *[_ELASTICITIES] * has_elasticities])

    def _set_out(self) -> None:
        sections = self.document().sections(Layout())
        sections.pop(_ELASTICITIES, None)
        key = [*sections.pop("Runs"), *(Paragraph(text, "warning") for text in self._unfinished)]
        grave = pooled(dict(zip(labels_of(self.runs), self.records, strict=True)), unsound)
        self._sections = {
            name: [*(key if name == "Coefficients" else grave), *blocks] for name, blocks in sections.items()
        }

    def draw(self) -> None:
        if self.tabs.value != _ELASTICITIES:
            self.view.show(self._sections[self.tabs.value])
        elif len(self._elasticities) == len(self.runs):
            self.view.show(self._failures + self.document().sections(Layout()).get(_ELASTICITIES, []))
        else:
            self.view.show([Paragraph(f"Working on run {len(self._elasticities) + 1} of {len(self.runs)}…")])
            if not self.bar.job:
                folder = str(self.runs[len(self._elasticities)].folder)
                job = self.jobs.submit("analyse", run=folder, analysis="elasticities", arguments={})
                self.bar.follow(job, self._answered)
                self.refresh_bindings()

    def document(self) -> Document:
        found = self._elasticities if len(self._elasticities) == len(self.runs) else ()
        return replace(Document.of_runs(self.runs, self.records), elasticities=found)

    def _answered(self, event: Record) -> None:
        self._elasticities.append(event.get("answer"))
        if "message" in event:
            self._failures.append(Paragraph(f"Run {len(self._elasticities)}: {event['message']}", "warning"))
        self.refresh_bindings()
        if self.tabs.value == _ELASTICITIES:
            self.draw()
