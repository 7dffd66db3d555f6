"""The screen: a step bar over six pages. This file only passes work from one page to the next."""

from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import ContentSwitcher, Footer, Static

from engines.errors import InputError
from workbench.runs.provenance import change_since
from workbench.runs.store import Record, Run
from workbench.runs.workers import Workers
from workbench.study.catalogue import samples
from workbench.tui.opening import Opening
from workbench.tui.pages.data import DataPage
from workbench.tui.pages.estimate import EstimatePage
from workbench.tui.pages.lab import LabPage
from workbench.tui.pages.model import ModelPage
from workbench.tui.pages.page import STEPS, GoTo, Page
from workbench.tui.pages.results import ResultsPage
from workbench.tui.pages.simulate import SimulatePage


class Workbench(App[str]):
    TITLE = "Labour Workbench"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (125, "-wide")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "back", "Back"),
        Binding("ctrl+q,q", "leave", "Quit", key_display="^q"),
        *(
            Binding(f"{number},f{number}", f"go('{step}')", show=False)
            for number, step in enumerate(STEPS, 1)
        ),
    ]

    def __init__(self, opening: Opening | None = None) -> None:
        super().__init__()
        self.animation_level = "none"  # every frame of an animation would cross the user's link
        self._opening, self._workers_pool = opening, Workers()
        self.data_page = DataPage("Data", self._workers_pool)
        self.model_page = ModelPage("Model", self._workers_pool)
        self.estimate_page = EstimatePage("Estimate", self._workers_pool)
        self.results_page = ResultsPage("Results", self._workers_pool)
        self.simulate_page = SimulatePage("Simulate", self._workers_pool)
        self.lab_page = LabPage("Lab", self._workers_pool)
        self.step, self._reached = "Data", {"Data"}

    def compose(self) -> ComposeResult:
        yield Static(id="steps")
        with ContentSwitcher(initial="Data"):
            yield from (
                self.data_page,
                self.model_page,
                self.estimate_page,
                self.results_page,
                self.simulate_page,
                self.lab_page,
            )
        yield Footer(compact=True)

    async def on_mount(self) -> None:
        self.action_go("Data")
        if self._opening and "model" not in self._opening.entries:
            self.data_page.add_file(Path(self._opening.entries["data"]["file"]))
        elif self._opening:
            self.call_after_refresh(self._open, self._opening)
        self.call_after_refresh(self._workers_pool.submit, "warm_up")

    def on_resize(self) -> None:
        if self.query("#steps"):
            self.call_after_refresh(self._draw_steps)

    def on_unmount(self) -> None:
        self._workers_pool.close()

    def action_go(self, step: str) -> None:
        if step in self._reached:
            self.step = self.query_one(ContentSwitcher).current = step
            self.query_one(f"#{step}", Page).enter()
        self._draw_steps()

    async def action_back(self) -> None:
        """A finished fit has nothing to do on the Estimate page, so going back passes over it."""
        earlier = [step for step in STEPS[: STEPS.index(self.step)] if step != "Estimate"]
        self.action_go(earlier[-1] if earlier else "Data")

    def action_leave(self) -> None:
        page = self.estimate_page
        self.exit(f"The fit goes on, and will be saved as {page.run.folder}" if page.job and page.run else "")

    async def action_quit(self) -> None:
        self.action_leave()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "back" or self.step != "Data"

    def on_go_to(self, event: GoTo) -> None:
        self.action_go(event.step)

    async def on_data_page_opened(self, event: DataPage.Opened) -> None:
        await self._open(event.opening)

    def on_data_page_previewed(self, event: DataPage.Previewed) -> None:
        if event.data == self.model_page.opening.entries.get("data"):
            self.model_page.show_columns(event.preview)
            for form in (self.simulate_page.settings, self.simulate_page.rules):
                form.columns.names = self.model_page.form.columns.names

    def on_model_page_submitted(self, event: ModelPage.Submitted) -> None:
        try:
            if self.estimate_page.job:
                raise InputError("A fit is still running. Wait for it, or cancel it under Estimate (F3).")
            self.estimate_page.start(event.study)
        except InputError as error:
            self.model_page.form.complain(str(error))
            return
        self._reached = {"Data", "Model", "Estimate"}
        self.action_go("Estimate")

    async def on_estimate_page_ended(self, ended: EstimatePage.Ended) -> None:
        if ended.event["event"] == "done":
            await self._show_run(ended.run, ended.event["answer"], go=self.step == "Estimate")
            return
        if not ended.run.has_result():
            ended.run.discard()
        self.action_go("Model")
        if ended.event["event"] == "failed":
            self.model_page.form.complain(ended.event["message"])
        else:
            self.notify("The fit was cancelled.")

    async def _open(self, opening: Opening) -> None:
        self._reached = {"Data", "Model", *(["Estimate"] if self.estimate_page.job else [])}
        self.action_go("Model")
        await self.model_page.open(opening)
        data = opening.entries.get("data", {})
        if {"sample", "file"} & data.keys():
            self.data_page.preview(data, samples()[data["sample"]].credit if "sample" in data else "")
        if opening.run:
            record, change = opening.run.result(), change_since(opening.run.about(), opening.run.study())
            await self._show_run(
                opening.run, record | {"warnings": [*filter(None, [change]), *record["warnings"]]}, go=True
            )

    async def _show_run(self, run: Run, record: Record, go: bool) -> None:
        self.results_page.open(run, record)
        await self.simulate_page.open(run, run.study())
        await self.lab_page.open(run, run.study(), record)
        self._reached |= {"Results", "Simulate", "Lab"}
        if go:
            self.action_go("Results")
        else:
            self._draw_steps()
            self.notify("The fit has finished. See Results (F4).")

    def _draw_steps(self) -> None:
        styles = {
            step: "bold reverse" if step == self.step else "" if step in self._reached else "dim"
            for step in STEPS
        }
        bar = Text("›", "dim").join(
            Text(f" {number} {step} ", f"not dim {styles[step]}") for number, step in enumerate(STEPS, 1)
        )
        title = f" {self.TITLE} "
        fits = len(title) + len(bar) <= self.size.width
        self.query_one("#steps", Static).update(Text.assemble((title * fits, "bold"), bar))
        self.refresh_bindings()
