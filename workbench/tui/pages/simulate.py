"""Step 5: elasticities, and for a model with a budget, a reform that is edited here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal

from engines.errors import InputError
from workbench.analyses.verdict import side_by_side
from workbench.files import write_toml
from workbench.jobs.job_queue import JobQueue
from workbench.quoting import shown_command
from workbench.report.analysis_tables import elasticity_report
from workbench.report.blocks import Block, Paragraph, messages, notes
from workbench.report.curve_charts import supply_report
from workbench.report.fit_tables import headline
from workbench.report.policy_tables import (
    reform_comparison,
    reform_distribution,
    reform_incentives,
    reform_welfare,
    welfare_by_group,
)
from workbench.report.reform_tables import budget_line_report, reform_groups, reform_moves, reform_summary
from workbench.runs.store import Record, Run
from workbench.study.calculator_file import names_calculator
from workbench.study.catalogue import shipped
from workbench.study.study import Study, load_tax
from workbench.study.tax_file import check_tax_rules
from workbench.tui.pages.tabbed import EditablePage
from workbench.tui.tax_form import tax_fields, tax_rules
from workbench.tui.widgets.dialogs import SaveAs
from workbench.tui.widgets.form import Field, Form

_BASELINE = "baseline"
_REFORM_REPORTS: dict[str, Callable[[Record], Sequence[Block]]] = {
    "Reform": lambda reform: [*reform_summary(reform), *notes(reform)],
    "Welfare": lambda reform: [*messages(reform), *reform_welfare(reform), *welfare_by_group(reform)],
    "Poverty": lambda reform: [*messages(reform), *reform_distribution(reform)],
    "Incentives": lambda reform: [*messages(reform), *reform_incentives(reform)],
    "Moves": lambda reform: [*messages(reform), *reform_moves(reform)],
    "Groups": lambda reform: [*messages(reform), *reform_groups(reform)],
}
_COMPARE, _MOST_COMPARED = "Compare", 4
_COSTLY_CURVE = (
    "The calculator must price every household at each wage, which can take minutes. Press Enter to start."
)
_BANDS = (
    Field("by", "by", "Also for each group of this column.", hint="optional"),
    Field("level", "level", "The coverage of the bands.", "0.9"),
    Field("draws", "draws", "Parameter draws for the bands; 0 for none.", "200"),
)
_ELASTICITY_FIELDS = (
    Field(
        "at",
        "at",
        "",
        "sample",
        {"sample": "Means over the sample.", "average": "The household with average characteristics."},
    ),
    Field("step", "step", "The share by which each input is raised.", "0.01"),
    Field(
        "compensated",
        "compensated",
        "",
        "false",
        {
            "false": "Other income is held.",
            "true": "Of each wage, with utility held; for a model with a budget.",
        },
    ),
    *_BANDS,
)
_POLICY_FIELDS = tuple(
    Field(key, key.replace("_", " "), help_text, hint=hint, section=section)
    for section, key, help_text, hint in (
        ("Report", "equivalence", "Divides income for deciles, inequality and poverty.", "1"),
        ("Report", "persons", "A household's members, by whom those are weighted.", "1"),
        ("Report", "aversion", "To inequality, in Atkinson's index.", "1"),
        ("Report", "households", "A CSV file for each household's results.", "optional"),
        ("Population", "others", "The names or folders of the other runs, with ; between them.", "optional"),
        ("Population", "fixed_hours", "The file of the households whose hours cannot respond.", "optional"),
        (
            "Equilibrium",
            "balance",
            "The number to move until revenue is unchanged, as benefit.0.taper.",
            "optional",
        ),
        (
            "Equilibrium",
            "demand_elasticity",
            "Lets wages clear the market. For two partners, put ; between.",
            "optional",
        ),
        (
            "Equilibrium",
            "market",
            "Each person's labour market. For two partners, put ; between.",
            "optional",
        ),
    )
)
_LINE_FIELDS = (
    Field("household", "household", "The row of the data, or its id; blank for the first.", hint="the first"),
    Field("partner", "partner", "Whose hours vary.", "1", {"1": "", "2": ""}),
)


class SimulatePage(EditablePage):
    PURPOSE = (
        "Elasticities, the labour supply curve and the response to a reform. Each band holds that share of the "
        "answers, over parameters drawn from the estimator's distribution."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("e", "edit", "Edit", tooltip="Edit the settings, or the reform's rules"),
        Binding("enter", "run", "Run", priority=True),
        Binding("escape", "leave", "Back"),
        Binding(
            "a", "switch_average", "Average", tooltip="Switch between the sample and the average household"
        ),
        Binding("n", "next_input", "Next input", tooltip="Draw the curve for the next input"),
        Binding("ctrl+s", "save", "Save rules", tooltip="Save the reform as a tax file"),
    ]

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self.settings, self.rules, self.line = Form("settings"), Form("rules"), Form("line")
        self._baseline: dict[str, Any] = {}
        self._started_from: dict[str, Any] = {}
        self._reform: dict[str, Any] | None = None  # the rules as last run
        self._input: str | None = None
        self._early: Record | None = None  # the reform under way, before its bands
        self._compared: list[Record] = []  # the last reforms of this run
        self._is_curve_costly = False  # then passing over its tab does not start it

    def compose(self) -> ComposeResult:
        yield self.tabs
        with Horizontal():
            yield from (self.settings, self.rules, self.line, self.view)
        yield self.bar

    async def open(self, run: Run, study: Study, record: Record) -> None:
        self.context, self._input = [*headline(record), *messages(record)], None
        has_budget = study.declaration.has_budget
        self.reset(
            run,
            [
                "Elasticities",
                "Supply curve",
                *([*_REFORM_REPORTS, _COMPARE, "Budget line"] if has_budget else []),
            ],
        )
        self._baseline, self._reform, self._early, self._compared = dict(study.tax or {}), None, None, []
        self._is_curve_costly = names_calculator(study.tax)
        await self.settings.load(_ELASTICITY_FIELDS)
        await self.line.load(_LINE_FIELDS)
        await self.rules.load([])

    @property
    def form(self) -> Form:
        return {"Elasticities": self.settings, "Supply curve": self.settings, "Budget line": self.line}.get(
            self.tabs.value, self.rules
        )

    @property
    def reform_rules(self) -> dict[str, Any] | None:
        return self._reform

    def draw(self) -> None:
        tab = self.tabs.value
        for form in (self.settings, self.rules, self.line):
            form.set_class(form is self.form, "wanted")
        self.refresh_bindings()
        try:
            if tab == "Elasticities":
                self.show_answer("elasticities", elasticity_report, **_typed(self.settings.values))
            elif tab == "Supply curve" and self._is_curve_costly:
                self.view.show([Paragraph(_COSTLY_CURVE)])
            elif tab == "Supply curve":
                bands = _typed({key: self.settings.values[key] for key in ("level", "draws")})
                self.show_answer("supply_curve", supply_report, of=self._input, **bands)
            elif tab == "Budget line":
                values = self.line.values
                self.show_answer(
                    "budget_line",
                    budget_line_report,
                    household=values["household"],
                    partner=int(values["partner"]),
                    tax=self._reform,
                )
            elif self._reform is None:
                self.view.show(
                    [Paragraph("Press e to change a rate or a benefit, and then Enter to see what follows.")]
                )
                if not self.rules.rows:
                    self.call_later(self._load_rules, _BASELINE)
            else:
                self._show_reform(_REFORM_REPORTS.get(tab, self._comparison))
        except InputError as error:
            self.failed(str(error))

    def _show_reform(self, report: Callable[[Record], Sequence[Block]]) -> None:
        answer = self.answers.get("reform")
        if answer and answer not in self._compared:
            self._compared = [*self._compared, answer][-_MOST_COMPARED:]
        arguments = _typed({field.key: self.rules.values[field.key] for field in (*_BANDS, *_POLICY_FIELDS)})
        by = [arguments.pop("by")] if "by" in arguments else []
        self.show_answer("reform", report, tax=self._reform, by=by, **arguments)
        if self._early and not answer:
            waiting = Paragraph("These are the estimates. Their bands follow.", "note")
            self.view.show([waiting, *self.beside_context(report(self._early))])

    def _comparison(self, latest: Record) -> list[Block]:
        earlier = [reform for reform in self._compared if reform != latest][1 - _MOST_COMPARED :]
        hint = [] if earlier else [Paragraph("Press e and run another reform, to see it beside this one.")]
        return [*hint, *reform_comparison(side_by_side([*earlier, latest]))]

    def heard(self, event: Record) -> None:
        if event["event"] == "preview":
            self._early = event["answer"]
            self.draw()

    def failed(self, message: str) -> None:
        self._early = None
        super().failed(message)
        if self.display:
            self.action_edit()
        self.form.complain(message)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        is_editing = self.has_class("editing")
        allowed = {
            "edit": not is_editing,
            "run": is_editing or (self._is_curve_costly and self.tabs.value == "Supply curve"),
            "leave": is_editing,
            "tab": not is_editing and len(self.tabs.names) > 1,
            "switch_average": not is_editing and self.tabs.value == "Elasticities",
            "next_input": not is_editing
            and self.tabs.value == "Supply curve"
            and "supply_curve" in self.answers,
            "save": self.form is self.rules and bool(self.rules.rows),
        }
        return allowed.get(action, super().check_action(action, parameters))

    def action_run(self) -> None:
        if self.tabs.value == "Supply curve":
            self._is_curve_costly = False
        if not self.has_class("editing") and self.tabs.value == "Supply curve":
            self.draw()  # no setting has changed, so the elasticities stand
            return
        if self.form is self.rules:
            if (rules := self._edited_rules()) is None:
                return
            self._reform, self._early = rules, None
            self.answers.pop("reform", None)
        for stale in ("elasticities", "supply_curve") if self.form is self.settings else ("budget_line",):
            self.answers.pop(stale, None)
        self.form.complain("")
        self.action_leave()
        self.draw()

    def action_switch_average(self) -> None:
        self.settings.rows["at"].editor.value = (
            "average" if self.settings.values["at"] == "sample" else "sample"
        )
        self.settings.rows["at"].editor.refresh()
        self.action_run()

    def action_next_input(self) -> None:
        shown = self.answers.pop("supply_curve")
        self._input = shown["inputs"][(shown["inputs"].index(shown["input"]) + 1) % len(shown["inputs"])]
        self.draw()

    def action_save(self) -> None:
        if (rules := self._edited_rules()) is None:
            return

        def save(path: Path | None) -> None:
            try:
                if path and self.run:
                    write_toml(path, rules)
                    self.notify(
                        f"Saved. Repeat it with: {shown_command('reform', self.run.folder, '--tax', path)}",
                        markup=False,
                    )
            except InputError as error:
                self.rules.complain(str(error))

        self.app.push_screen(SaveAs("Save these rules as", "reform.toml"), save)

    async def on_form_chosen(self, event: Form.Chosen) -> None:
        if event.key == "start":
            await self._load_rules(event.value)
            self.rules.enter("start")

    async def _load_rules(self, name: str) -> None:
        self._started_from = self._baseline if name == _BASELINE else load_tax(name, Path.cwd())
        # Only the reforms of the baseline use its data's columns and currency.
        own = next((n for n in shipped("taxes") if load_tax(n, Path.cwd()) == self._baseline), None)
        ready = {
            n: load_tax(n, Path.cwd())["title"] for n in shipped("taxes") if own and n.startswith(f"{own}-")
        }
        start = Field(
            "start",
            "start from",
            "",
            name,
            {_BASELINE: "The rules that the model was fitted under.", **ready},
        )
        bands = [
            replace(f, value=self.rules.values.get(f.key, f.value), section=f.section or "Report")
            for f in (*_BANDS, *_POLICY_FIELDS)
        ]
        await self.rules.load([start, *tax_fields(self._started_from), *bands])

    def _edited_rules(self) -> dict[str, Any] | None:
        try:
            rules = check_tax_rules(tax_rules(self.rules.values, self._started_from), "The reform")
        except InputError as error:
            self.action_edit()
            self.rules.complain(str(error))
            return None
        as_started = tax_rules(
            {field.key: field.value for field in tax_fields(self._started_from)}, self._started_from
        )
        return self._started_from if rules == as_started else rules


def _typed(values: dict[str, str]) -> dict[str, Any]:
    kinds: dict[str, Callable[[str], Any]] = {"step": float, "level": float, "draws": int, "aversion": float}
    kinds["compensated"] = "true".__eq__
    for key in ("others", "demand_elasticity", "market"):
        kinds[key] = lambda text: [part.strip() for part in text.split(";") if part.strip()]
    arguments: dict[str, Any] = {}
    for key, text in values.items():
        try:
            arguments |= {key: kinds.get(key, str)(text.strip())} if text.strip() else {}
        except ValueError:
            raise InputError(f"{key}: '{text}' is not a {'whole ' * (key == 'draws')}number.") from None
    return arguments
