"""The screen: a step bar over the pages. This file only passes work from one page to the next."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.widgets import ContentSwitcher

from engines.errors import InputError
from workbench.jobs.compile_ahead import FIRST_FIT
from workbench.jobs.job_queue import JobQueue
from workbench.runs.provenance import change_since
from workbench.runs.store import Record, Run
from workbench.tui.fits import Fit, Fits
from workbench.tui.opening import Opening, find_opening
from workbench.tui.pages.compare import ComparePage
from workbench.tui.pages.data import DataPage
from workbench.tui.pages.estimate import EstimatePage
from workbench.tui.pages.lab import LabPage
from workbench.tui.pages.model import ModelPage
from workbench.tui.pages.results import ResultsPage
from workbench.tui.pages.runs import RunsPage
from workbench.tui.pages.simulate import SimulatePage
from workbench.tui.pages.tabbed import TabbedPage
from workbench.tui.pages.vary import VaryPage
from workbench.tui.shell import Shell
from workbench.tui.study_form import reader_of
from workbench.tui.tutor import Tutor
from workbench.tui.widgets.dialogs import Pick
from workbench.tui.widgets.key_bar import KeyBar
from workbench.tui.widgets.remedies import Remedy
from workbench.tutorials.lesson import Lesson

_OF_A_RESULT = {"Results", "Simulate", "Lab"}


class Workbench(Shell):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(
            "f8",
            "tutorial",
            "Tutorials",
            show=False,
            priority=True,
            tooltip="Tutorials; in one, its next step",
        ),
        Binding(
            "m,ctrl+y",
            "remedy",
            "Remedy",
            key_display="m",
            tooltip="Apply a finding's remedy, or go to its field",
        ),
        Binding("ctrl+g", "leave_tutorial", "Leave", show=False, priority=True, tooltip="Leave the tutorial"),
        Binding(
            "8,ctrl+o", "vary", "Vary", show=False, key_display="8 ^o", tooltip="Fit many specifications"
        ),
    ]

    def __init__(self, opening: Opening | None = None, lesson: Lesson | bool = False) -> None:
        """`lesson` is one to begin, or True for the list of them."""
        super().__init__()
        self._opening, self._lesson, self.jobs = opening, lesson, JobQueue()
        self.fits, self.tutor = Fits(self.jobs), Tutor(self)
        self.submitted: dict[Path, dict[str, str]] = {}  # by run, the form as it was fitted
        self.data_page = DataPage("Data", self.jobs)
        self.model_page = ModelPage("Model", self.jobs)
        self.estimate_page = EstimatePage("Estimate", self.jobs, self.fits)
        self.results_page = ResultsPage("Results", self.jobs)
        self.simulate_page = SimulatePage("Simulate", self.jobs)
        self.lab_page = LabPage("Lab", self.jobs)
        self.vary_page = VaryPage("Vary", self.jobs)
        self.runs_page = RunsPage("Runs", self.jobs)
        self.compare_page = ComparePage("Compare", self.jobs)

    def compose(self) -> ComposeResult:
        yield self.step_bar
        with Container(id="body"):
            with ContentSwitcher(initial="Data"):
                yield from (self.data_page, self.model_page, self.estimate_page, self.results_page)
                yield from (
                    self.simulate_page,
                    self.lab_page,
                    self.vary_page,
                    self.runs_page,
                    self.compare_page,
                )
            yield self.tutor
        yield KeyBar()

    async def on_mount(self) -> None:
        self.action_go("Data")
        if self._opening and "model" not in self._opening.entries:
            self.data_page.add_file(Path(self._opening.entries["data"]["file"]))
        elif self._opening:
            self.call_after_refresh(self.open, self._opening)
        if isinstance(self._lesson, Lesson):
            self.call_after_refresh(self.tutor.begin, self._lesson)
        elif self._lesson:
            self.call_after_refresh(self.action_tutorial)
        self.call_after_refresh(self.jobs.submit, "warm_up")
        if not (self._opening and "model" in self._opening.entries):
            self.call_after_refresh(self.jobs.expect, *FIRST_FIT)

    def on_unmount(self) -> None:
        self.jobs.close()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        own = {"tutorial": len(self.screen_stack) == 1, "leave_tutorial": self.tutor.course is not None}
        own["vary"] = own["tutorial"] and "Model" in self.reached and self.step != "Vary"
        own["remedy"] = action == "remedy" and len(self.screen_stack) == 1 and bool(self._remedies())
        return own.get(action, super().check_action(action, parameters))

    def is_ready_for(self, key: str) -> bool:
        if self.step == "Model" and self.data_page.is_reading and self.model_page.needs_columns(key):
            return False
        return super().is_ready_for(key)

    def action_tutorial(self) -> None:
        if self.tutor.course:
            self.tutor.go_on()
        else:
            self.tutor.offer_lessons()

    def action_remedy(self) -> None:
        form, found = self.model_page.form, self._remedies()
        offers = {form.reader.described(remedy): (remedy, reason) for remedy, reason in found}

        def apply(name: str | None) -> None:
            if name:
                self.action_go("Model")
                form.apply(*offers[name])

        if len(offers) == 1:
            apply(next(iter(offers)))
        else:
            self.push_screen(
                Pick("Which remedy?", {name: reason for name, (_, reason) in offers.items()}), apply
            )

    def _remedies(self) -> list[tuple[Remedy, str]]:
        """Of the fit on the screen, and of the analyses on the page in hand."""
        page = self.page
        if not isinstance(page, ResultsPage | SimulatePage) or page.has_class("editing"):
            return []
        records = (self.results_page.record, *page.answers.values())
        return self.model_page.form.reader.of_findings(
            [f for each in records for f in each.get("findings", ())]
        )

    def action_leave_tutorial(self) -> None:
        self.tutor.leave()

    async def action_vary(self) -> None:
        if study := self.model_page.study():
            await self.vary_page.open(study)
            self.reached.add("Vary")
        self.action_go("Vary" if study else "Model")

    def on_vary_page_opened(self, event: VaryPage.Opened) -> None:
        with self.complaining():
            self._follow(self.fits.start([event.study]))

    async def action_quit(self) -> None:
        folders = ", ".join(str(fit.run.folder) for fit in self.fits.active)
        self.exit(f"Fitting goes on, and will be saved in {folders}" if folders else "")

    @property
    def is_busy(self) -> bool:
        return bool(self.fits.active or (isinstance(self.page, TabbedPage) and self.page.bar.job))

    def on_screen(self) -> dict[str, Any]:
        """What a lesson can see."""
        page = self.page
        shown: dict[str, Any] = {
            "page": self.step,
            "tab": page.tabs.value if isinstance(page, TabbedPage) else "",
        }
        shown |= {"form": self.model_page.form.values, "data": self.data_page.facts}
        if "Results" in self.reached:
            shown |= {"fit": self.results_page.record, "study": self.results_page.entries}
            shown |= self.results_page.answers | self.simulate_page.answers
            shown["fitted"] = self.submitted.get(Path(self.results_page.record["run"]))
            shown["rules"] = self.simulate_page.reform_rules
            shown["lab"] = None if self.lab_page.bar.job else self.lab_page.record
        if self.step == "Vary":
            shown["vary"] = self.vary_page.on_screen()
        if self.step == "Compare":
            shown["compared"] = {record["estimator"]: record for record in self.compare_page.records}
        return shown

    async def open_reference(self, reference: str) -> None:
        with self.complaining():
            if opening := find_opening(reference):
                await self.open(opening)

    async def open(self, opening: Opening) -> None:
        self.reached = {"Data", "Model", "Runs", *(["Estimate"] if self.fits.active else [])}
        self.action_go("Model")
        await self.model_page.open(opening)
        if not opening.run:
            return
        with self.complaining():
            if opening.run.has_result():
                await self._show_run(opening.run, opening.run.result(), go=True, is_old=True)
            elif opening.run.status() == "failed":
                self.model_page.form.complain(str(opening.run.progress.failure()))
            else:
                self._follow(self.fits.take_up(opening.run))

    async def on_data_page_opened(self, event: DataPage.Opened) -> None:
        await self.open(event.opening)

    async def on_data_page_previewed(self, event: DataPage.Previewed) -> None:
        if event.spec == self.model_page.previewed:
            self.model_page.show_columns(event.preview)
            for form in (self.simulate_page.settings, self.simulate_page.rules):
                form.columns.take(event.preview["columns"])

    def on_data_page_changed(self, event: DataPage.Changed) -> None:
        if event.settings:
            self.model_page.accept(event.settings)
            self.data_page.enter()
        else:
            self.model_page.reshape(event.spec)

    def on_data_page_lesson_chosen(self, event: DataPage.LessonChosen) -> None:
        self.call_later(self.tutor.begin_named, event.name)

    def on_model_page_table_changed(self, event: ModelPage.TableChanged) -> None:
        self.data_page.preview(event.spec, is_of_study=True)

    def on_model_page_submitted(self, event: ModelPage.Submitted) -> None:
        try:
            fit = self.fits.start(event.studies)
            self.submitted[fit.run.folder] = self.model_page.form.values
            self._follow(fit)
        except InputError as error:
            self.model_page.form.complain(str(error))

    async def on_estimate_page_ended(self, ended: EstimatePage.Ended) -> None:
        fit, ending = ended.fit, ended.fit.ending or {}
        is_followed, is_watched = fit is self.estimate_page.fit, self.step == "Estimate"
        is_refused = ending["event"] == "failed" and not fit.run.progress.last_iterate()
        if fit.is_new and is_refused and not fit.run.has_result():
            fit.run.discard()
        if fit.batch:
            self._go_on_with(fit)
        elif ending["event"] == "done" and is_followed:
            await self._show_run(fit.run, ending["answer"], go=is_watched)
        elif ending["event"] == "done":
            self.notify(f"{fit.run.folder.name} has finished. See Runs (F7).", markup=False)
        elif is_followed and is_watched:
            self.action_go("Model")
            if ending["event"] == "cancelled":
                self.notify("The fit was cancelled. Runs (F7) can resume or delete it.")
            else:
                kept = " The run is kept under Runs (F7)." * fit.run.folder.exists()
                self.model_page.form.complain(ending["message"] + kept)
        elif ending["event"] == "failed":
            self.notify(
                f"A fit failed. {self.model_page.form.reader.reworded(ending['message'])}",
                severity="error",
                markup=False,
                timeout=60,
            )

    async def on_runs_page_chosen(self, event: RunsPage.Chosen) -> None:
        with self.complaining():
            run = event.run
            reference = str(run.folder / "study.toml")
            await self.open(
                Opening(run.study().as_dict(), run.folder.name, None if event.to_change else run, reference)
            )

    async def on_results_page_applied(self, event: ResultsPage.Applied) -> None:
        await self.open_reference(event.run)

    def on_runs_page_compared(self, event: RunsPage.Compared) -> None:
        self._compare(event.runs, (), go=True)

    async def on_runs_page_moved(self, event: RunsPage.Moved) -> None:
        self.reached.discard("Compare")
        if self.results_page.run and self.results_page.run.folder == event.before.folder:
            self.reached -= _OF_A_RESULT
            if event.after:
                await self._show_run(event.after, event.after.result(), go=False, is_old=True)
        self.draw_steps()

    def _follow(self, fit: Fit) -> None:
        self.estimate_page.follow(fit)
        self.reached = (self.reached - _OF_A_RESULT) | {"Estimate"}
        self.action_go("Estimate")

    def _go_on_with(self, fit: Fit) -> None:
        """Follow the next of a batch, or compare them all."""
        is_followed = self.estimate_page.fit in fit.batch
        if waiting := [other for other in fit.batch if not other.ending]:
            if fit is self.estimate_page.fit:
                self.estimate_page.follow(waiting[0])
            return
        batch, runs = list(fit.batch), [other.run for other in fit.batch if other.run.has_result()]
        fit.batch.clear()
        failures = [
            f"{f.label} failed. {f.ending['message']}" for f in batch if f.ending and "message" in f.ending
        ]
        if runs:
            self._compare(runs, failures, go=is_followed and self.step == "Estimate")
        else:
            self.action_go("Model")
            self.model_page.form.complain(failures[0] if failures else "")

    def _compare(self, runs: Sequence[Run], failures: Sequence[str], go: bool) -> None:
        with self.complaining():
            self.compare_page.open(runs, failures)
            self.reached.add("Compare")
            if go:
                self.action_go("Compare")
            else:
                self.notify("Every estimator has finished. Compare them under Runs (F7).")

    async def _show_run(self, run: Run, record: Record, go: bool, is_old: bool = False) -> None:
        study = run.study()
        if is_old and (change := change_since(run.about(), study)):
            record = record | {"warnings": [change, *record["warnings"]]}
        self.simulate_page.view.reworded = reader_of(study).reworded
        await self.results_page.open(run, study, record)
        await self.simulate_page.open(run, study, record)
        await self.lab_page.open(run, study, record)
        self.reached |= _OF_A_RESULT if study.declaration.has_elasticities else _OF_A_RESULT - {"Simulate"}
        self.draw_steps()
        if go:
            self.action_go("Results")
        elif not is_old:
            self.notify("The fit has finished. See Results (F4).")
