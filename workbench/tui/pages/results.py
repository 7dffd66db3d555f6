"""Step 4: the estimates, their warnings, and how well they fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message
from textual.widgets import Static

from workbench.jobs.job_queue import JobQueue
from workbench.quoting import shown_command
from workbench.report.analysis_tables import check_report, noise_report
from workbench.report.blocks import Block, Paragraph, messages, notes
from workbench.report.curve_charts import profile_report
from workbench.report.fit_tables import headline, histogram_charts, parameter_tables
from workbench.report.group_tables import group_fit_tables
from workbench.report.rendering import Report
from workbench.report.words import Words
from workbench.runs.store import Record, Run
from workbench.study.catalogue import absolute_path
from workbench.study.study import Study
from workbench.tui.pages.page import GoTo
from workbench.tui.pages.tabbed import TabbedPage
from workbench.tui.study_form import reader_of
from workbench.tui.widgets.dialogs import Ask, Pick
from workbench.tui.widgets.views import ReportView, reworded

_SHOWN_WARNING_CHARACTERS = 280  # about four lines of a small screen
_NAMES = Paragraph(
    "The key w switches to the names by which a parameter is fixed, tested or profiled.", "note"
)


class ResultsPage(TabbedPage):
    PURPOSE = (
        "The estimates with 95% intervals, the observed against the predicted distributions, and checks of the "
        "fit. Read the verdict and its findings first: they say where a number should not be trusted."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "simulate", "Simulate", tooltip="Go on to elasticities and reforms"),
        Binding("b", "group", "By", tooltip="Set observed against predicted in the groups of a column"),
        Binding("o", "apply", "Other data", show=False, tooltip="Carry these estimates to another file"),
        Binding("p", "profile", "Profile", tooltip="Chart the profile likelihood of a parameter"),
    ]

    @dataclass
    class Applied(Message):
        run: str

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self.record: Record = {}
        self.entries: Record = {}
        self._profiled: str | None = None
        self._by: list[str] = []
        self._headline, self._warnings = Static(), Static(id="warnings")
        self._beside = ReportView("beside", can_focus=False)

    def compose(self) -> ComposeResult:
        yield from (self._headline, self._warnings, self.tabs)
        with Horizontal():
            yield from (self.view, self._beside)
        yield self.bar

    async def open(self, run: Run, study: Study, record: Record) -> None:
        async def judged(fit: Record) -> None:
            if self.run is run:
                tab = self.tabs.value
                await self.open(run, study, fit)
                self.tabs.choose(tab if tab in self.tabs.names else "Parameters")

        self.record = self.fit = record = self.judge(run, record, judged)
        self.entries, self._profiled, self._by, warnings = study.as_dict(), None, [], record["warnings"]
        self._next = "Simulate" if study.declaration.has_elasticities else "Lab"
        is_maximum = study.declaration.estimator(record["estimator"]).maximises_likelihood
        has_profile = is_maximum and record["log_likelihood"] is not None and self._estimated()
        tabs = ["Parameters", "Observed and predicted", "Checks", "Groups"]
        tabs += [*["Profile"] * bool(has_profile), *["Noise"] * record["is_simulated"]]
        # The first warning is always in view; the rest are too, unless they would crowd out the tables.
        fits = [
            sum(map(len, warnings[:count])) <= _SHOWN_WARNING_CHARACTERS
            for count in range(2, len(warnings) + 1)
        ]
        shown: list[Block] = [*messages(record)[: 1 + sum(fits)]]
        if len(shown) < len(warnings):
            shown.append(Paragraph(f"{len(warnings) - len(shown)} more under the Warnings tab.", "warning"))
            tabs.insert(1, "Warnings")
        reader = reader_of(study)
        self.view.reworded, shown = reader.reworded, reworded(shown, reader.reworded)
        if remedies := reader.of_findings([f for f in record["findings"] if f["severity"] != "note"]):
            is_alone = len(reader.of_findings(record["findings"])) == 1
            shown.insert(
                0,
                Paragraph(
                    f"The key m {reader.described(remedies[0][0]) if is_alone else 'lists the remedies'}."
                ),
            )
        self.reset(run, tabs)
        self.context = headline(record) + messages(record)
        self._headline.update(Report(headline(record)))
        self._warnings.update(Report(shown))
        self._warnings.display = bool(warnings)
        self._warnings.set_class(record["verdict"] == "unsound", "unsound")
        self._beside.show(histogram_charts(record))

    def draw(self) -> None:
        tab = self.tabs.value
        self._beside.set_class(tab == "Parameters", "wanted")
        if tab == "Parameters":
            command = shown_command("fit", f"{self.record['run']}/study.toml")
            self.view.show(
                [
                    *parameter_tables(self.record),
                    _NAMES,
                    Paragraph(f"Saved. Repeat it with: {command}", "note"),
                ]
            )
        elif tab == "Warnings":
            self.view.show(messages(self.record))
        elif tab == "Groups":
            self.show_answer("group_fit", _group_report, by=self._by)
        elif tab == "Checks":
            self.show_answer("checks", lambda answer: check_report(answer | {"groups": {}})[1:])
        elif tab == "Noise":
            self.show_answer("noise", noise_report)
        elif tab == "Profile" and self._profiled:
            self.show_answer("profile", profile_report, parameter=self._profiled)
        elif tab == "Profile":
            self.view.show(
                [
                    Paragraph(
                        "Press p to choose a parameter. The model is refitted with it held at ten values."
                    )
                ]
            )
        else:
            by_construction = [f for f in self.record["findings"] if f["code"] == "fit-by-construction"]
            self.view.show([*notes({"findings": by_construction}), *histogram_charts(self.record)])

    def beside_context(self, blocks: Sequence[Block]) -> Sequence[Block]:
        """The fit's findings are above the tabs."""
        return [block for block in blocks if block not in self.context]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        allowed = {"profile": "Profile" in self.tabs.names, "group": self.tabs.value == "Groups"}
        return allowed.get(action, super().check_action(action, parameters))

    def action_group(self) -> None:
        def named(column: str | None) -> None:
            if column is not None:
                self._by = [column] if column else []
                self.answers.pop("group_fit", None)
                self.draw()

        self.app.push_screen(Ask("Group by this column or expression", "".join(self._by), str.strip), named)

    def action_simulate(self) -> None:
        self.post_message(GoTo(self._next))

    def action_apply(self) -> None:
        def ended(event: Record) -> None:
            if event["event"] == "done":
                self.post_message(self.Applied(event["answer"]["run"]))
            else:
                self.failed(event.get("message", "Cancelled."))

        def named(path: Path | None) -> None:
            if path and self.run:
                self.bar.follow(
                    self.jobs.submit("apply", run=str(self.run.folder), data_file=str(path)), ended
                )

        title = "Apply these estimates to the data file"
        self.app.push_screen(Ask(title, "", lambda text: absolute_path(text.strip(), Path.cwd())), named)

    def action_profile(self) -> None:
        def picked(name: str | None) -> None:
            if name:
                self._profiled = name
                self.answers.pop("profile", None)
                self.tabs.choose("Profile")

        names = {name: str(Words(self.record).parameter(name)) for name in self._estimated()}
        self.app.push_screen(Pick("Profile the likelihood in", names), picked)

    def _estimated(self) -> list[str]:
        return [
            name for name, status in self.record["status"].items() if status in ("estimated", "unreliable")
        ]


def _group_report(answer: Record) -> list[Block]:
    own = [finding for finding in answer["findings"] if finding["code"] == "grouped-by-outcome"]
    hint = Paragraph("Press b to group by a column.")
    return [*messages(answer), *notes({"findings": own}), *group_fit_tables(answer), hint]
