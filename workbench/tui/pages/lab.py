"""Step 6: a Monte Carlo experiment, with the fit in hand as the truth."""

from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from engines.errors import InputError
from workbench.jobs.job_queue import JobQueue
from workbench.quoting import shown_command
from workbench.report import lab_tables
from workbench.report.blocks import Block, Paragraph, messages
from workbench.report.rendering import Report
from workbench.runs.store import Record, Run
from workbench.study.study import Study
from workbench.tui.pages.many_fits import ManyFitsPage
from workbench.tui.widgets.dialogs import SaveAs
from workbench.tui.widgets.form import Field, Form
from workbench.tui.widgets.views import ReportView

_TABS = ("Estimates", "Chart", "Derived", "Failures", "Notes")
_TRUE = "true:"
_COUNTS = ("replications", "rows", "draws", "seed")
_INVITATION = (
    "The lab simulates samples from the values in this form and fits each one, to show how well the estimators "
    "recover them. Press e to set it up, and Enter to run."
)


class LabPage(ManyFitsPage):
    SUBJECT, FINISHED = "The experiment", "The experiment has finished. See Lab (F6)."
    PURPOSE = (
        "A Monte Carlo experiment: samples are simulated from known values and each is fitted from default "
        "starting values, to show the estimators' bias, spread and coverage."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "run", "Run", priority=True),
        Binding("e", "edit", "Edit"),
        Binding("escape", "leave", "Back"),
        Binding("n", "chart(1)", "Parameter", key_display="n p"),
        Binding("p", "chart(-1)", show=False),
        Binding("c", "cancel", "Stop"),
        Binding("ctrl+s", "save", "Save a sample"),
    ]

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self._plan = Form("plan")
        self._headline, self._beside = Static(id="experiment"), ReportView("estimates", can_focus=False)
        self._charted: str | None = None
        self._study: Study | None = None
        self._command = ""

    @property
    def form(self) -> Form:
        return self._plan

    def compose(self) -> ComposeResult:
        yield from (self._headline, self.tabs)
        with Horizontal():
            yield from (self.form, self.view, self._beside)
        yield self.bar

    async def open(self, run: Run, study: Study, fit: Record) -> None:
        self.reset(run, _TABS)
        self.record, self._charted, self._study = {}, None, study
        await self.form.load(_fields(study, fit))

    def draw(self, from_top: bool = True) -> None:
        record, tab = self.record, self.tabs.value
        self.set_class(bool(record), "filled")
        self._beside.set_class(tab != "Chart", "wanted")
        self.refresh_bindings()
        if not record:
            self.view.show([] if self.bar.job else [Paragraph(_INVITATION)])
            return
        self._headline.update(Report(lab_tables.experiment_headline(record)))
        self.context = lab_tables.experiment_headline(record)
        self._beside.show(self._chart())
        self.view.show(self._blocks(tab), from_top)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        is_editing = self.has_class("editing")
        allowed = {
            "chart": not is_editing and bool(self.record),
            "save": is_editing and self.bar.job is None,
        }
        return allowed.get(action, super().check_action(action, parameters))

    def action_run(self) -> None:
        if arguments := self._arguments():
            self._command = _command(arguments)
            self.start("lab", **arguments)

    def action_chart(self, steps: int) -> None:
        if names := list(self.record["distributions"]):
            place = names.index(self._charted) if self._charted in names else 0
            self._charted = names[(place + steps) % len(names)]
        if not self._beside.display:
            self.tabs.choose("Chart")
        self.draw(from_top=False)

    def action_save(self) -> None:
        if (arguments := self._arguments()) is None:
            return

        def saved(event: Record) -> None:
            self.refresh_bindings()
            if event["event"] == "done":
                report = lab_tables.simulation_report(event["answer"], f"{arguments['source']}/study.toml")
                self.notify(
                    "\n".join(b.text for b in report[:3] if isinstance(b, Paragraph)),
                    markup=False,
                    timeout=20,
                )
            else:
                self.failed(event.get("message", "Cancelled."))

        def save(path: Path | None) -> None:
            if path:
                self.bar.follow(self.jobs.submit("lab", sample_file=str(path), **arguments), saved)

        self.app.push_screen(SaveAs("Save one simulated sample as", "simulated.csv"), save)

    def _blocks(self, tab: str) -> list[Block]:
        record = self.record
        if tab == "Chart":
            return self._chart()
        if tab == "Failures":
            return lab_tables.failure_tables(record)
        if tab == "Notes":
            saved = Paragraph(f"Saved in {record['folder']}. Repeat it with: {self._command}", "note")
            return [*lab_tables.experiment_notes(record), saved]
        table = lab_tables.statistics_table(record, "derived" if tab == "Derived" else "parameters")
        return [*messages(record), *(table or [Paragraph("There are no such estimates.")])]

    def _chart(self) -> list[Block]:
        if self._charted not in self.record["distributions"]:
            # The choice settles with the last replication; until then it would jump about.
            is_done = self.record["done"] == self.record["replications"]
            names = (lab_tables.most_biased(self.record) if is_done else []) or list(
                self.record["distributions"]
            )
            self._charted = names[0] if names else None
        if self._charted is None:
            return [Paragraph("No fit has converged, so there is nothing to chart.")]
        return lab_tables.estimate_charts(self.record, self._charted)

    def _arguments(self) -> dict[str, Any] | None:
        assert self.run and self._study
        try:
            arguments = _typed(self.form, self._study)
        except InputError as error:
            self.action_edit()
            self.form.complain(str(error))
            return None
        self.form.complain("")
        return {"source": str(self.run.folder), **arguments}


def _fields(study: Study, fit: Record) -> list[Field]:
    declaration = study.declaration
    names = ", ".join(estimator.name for estimator in declaration.estimators)
    example = f" Options follow a colon: {fit['estimator']}:draws=10." * declaration.uses_draws
    draws = Field("draws", "draws", "Simulation draws per row in each fit.", hint="as in the study")
    return [
        Field("estimators", "estimators", f"Any of {names}; or all.{example}", fit["estimator"]),
        Field(
            "replications",
            "replications",
            "The number of simulated samples. Raising it keeps those done.",
            "100",
        ),
        Field(
            "rows", "rows", "Rows in each sample. Blank keeps the data's own covariates.", hint=f"{fit['n']}"
        ),
        *([draws] if declaration.uses_draws else []),
        Field("seed", "seed", "Another seed gives other samples.", hint="as in the study"),
        Field(
            "hold",
            "hold",
            "Parameters or equations that the fits hold at the truth, or none.",
            hint="as in [fixed]" if study.fixed else "none",
        ),
        Field(
            "hours_error",
            "hours error",
            "The spread of a log error in hours, which wages carry too.",
            hint="0",
        ),
        Field("elasticities", "elasticities", "", "no", {"no": "", "yes": "Also judge them, under Derived."}),
        Field(
            "scheduler", "scheduler", "A Dask cluster's address. It is sent the data.", hint="this machine"
        ),
        *(
            Field(
                _TRUE + name,
                name.partition(".")[2],
                f"The true value of {name}. Blank keeps the fit's.",
                hint=f"{value['estimate'] or 0:.6g}",
                section=f"True values: {name.partition('.')[0]}",
            )
            for name, value in fit["parameters"].items()
        ),
    ]


def _typed(form: Form, study: Study) -> dict[str, Any]:
    values = {key: text.strip() for key, text in form.values.items() if text.strip()}
    fixed = {name.replace(" ", ""): name for name in study.fixed}
    arguments: dict[str, Any] = {"changes": []}
    for key, text in values.items():
        name = key.removeprefix(_TRUE)
        try:
            if key in _COUNTS:
                arguments[key] = int(text.replace(",", ""))
            elif key == "hours_error":
                arguments[key] = float(text)
            elif key == "elasticities":
                arguments |= {key: True} if text == "yes" else {}
            elif key.startswith(_TRUE):
                held = fixed.get(name.replace(" ", ""))
                arguments["changes"].append(f"{f'fixed.{held}' if held else f'start.{name}'}={float(text)!r}")
            else:
                arguments[key] = text if key == "scheduler" else [text]
        except ValueError:
            raise InputError(f"{name}: '{text}' is not a {'whole ' * (key in _COUNTS)}number.") from None
    return arguments


def _command(arguments: dict[str, Any]) -> str:
    words = ["montecarlo", arguments["source"]]
    for key, value in arguments.items():
        for item in (value if isinstance(value, list) else [value]) if key != "source" else ():
            flag = "--set" if key == "changes" else f"--{key.replace('_', '-')}"
            words += [flag] if item is True else [flag, str(item)]
    return shown_command(*words)
