"""Step 2: the study, in a form made from the model's declaration."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message
from textual.timer import Timer
from textual.widgets import Static

from engines.errors import InputError, listing
from engines.models.registry import MODELS
from workbench.jobs.job_queue import JobQueue
from workbench.quoting import shown_command
from workbench.report.blocks import Table
from workbench.report.rendering import plain
from workbench.runs.store import Record
from workbench.study.catalogue import samples, shipped
from workbench.study.command_line import fit_command
from workbench.study.role_guesses import guess_roles, guess_settings
from workbench.study.study import Study, load_study, load_tax, parse_study, save_study
from workbench.study.tax_columns import columns_of
from workbench.study.toml_files import read_toml
from workbench.tui.opening import Opening
from workbench.tui.pages.page import Page
from workbench.tui.parameter_dialog import ParameterDialog
from workbench.tui.study_form import (
    AUTOMATIC,
    EXPRESSION_KEYS,
    OWN_STUDY,
    OWN_TAX,
    READING_KEYS,
    UNSTATED,
    carried_over,
    data_entries,
    field_mistakes,
    parameter_text,
    study_entries,
    study_fields,
    tax_name,
)
from workbench.tui.table_dialog import TableDialog
from workbench.tui.table_form import TableSpec
from workbench.tui.tax_dialog import TaxDialog
from workbench.tui.widgets.dialogs import SaveAs
from workbench.tui.widgets.form import Form
from workbench.tui.widgets.views import JobBar, ReportView

_TYPING_PAUSE_SECONDS = 0.4
_LINKS = ("join", "couples")
_DRAWN_FROM = ("model", "columns.", "units.")


class ModelPage(Page):
    PURPOSE = (
        "The study: everything that decides a result. The line below the form explains the field in hand. "
        "Column names complete as you type; the right arrow accepts. A line that says more holds the rare fields."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "estimate", "Estimate", priority=True, tooltip="Fit this study"),
        Binding("ctrl+x", "taxes", "Taxes", priority=True, tooltip="Write or edit the tax rules"),
        Binding(
            "ctrl+f",
            "estimate_all",
            "Fit all",
            priority=True,
            tooltip="Fit every estimator, and compare them",
        ),
        Binding(
            "ctrl+t",
            "parameters",
            "Hold/start",
            show=False,
            tooltip="Hold a parameter, or start from an earlier run",
        ),
        Binding("ctrl+l", "join", "Join", show=False, tooltip="Join files, pair couples and add variables"),
        Binding("ctrl+s", "save", "Save", tooltip="Save the set-up as a study file"),
        Binding(
            "ctrl+r", "command", "Command", show=False, tooltip="Show and copy the command that repeats this"
        ),
    ]

    @dataclass
    class Submitted(Message):
        studies: Sequence[Study]

    @dataclass
    class TableChanged(Message):
        spec: TableSpec

    def __init__(self, step: str, workers: JobQueue) -> None:
        super().__init__(step, workers)
        self.form, self._columns = Form(), ReportView("columns", can_focus=False)
        self.opening = Opening({"data": {}}, "")
        self._entries: dict[str, Any] = {}
        self._ready: dict[str, Record] = {}
        self._drafts: dict[str, dict[str, Any]] = {}  # by model, so that looking at another loses nothing
        self._preview: Record = {"columns": []}
        self.previewed = TableSpec({})  # the table whose columns the form should know
        self._outline = Static(id="outline")
        self._reading, self._bar = JobBar(), JobBar()
        self._pause: Timer | None = None
        self._is_to_suggest = False
        self._suggested: dict[str, str] = {}

    def compose(self) -> ComposeResult:
        yield self._outline
        with Horizontal():
            yield from (self.form, self._columns)
        yield from (self._reading, self._bar)

    def enter(self) -> None:
        self.form.enter()

    def is_ready_for(self, key: str) -> bool:
        return self._bar.job is None  # a dialog is about to open

    def needs_columns(self, key: str) -> bool:
        """Whether the key could mean something else once the data is read, and roles are suggested."""
        return key in ("right", "ctrl+n", "ctrl+x") or self._is_to_suggest

    async def open(self, opening: Opening) -> None:
        self.opening, self._drafts = opening, {}
        sample = samples().get(opening.entries.get("data", {}).get("sample"))
        self._ready = {
            name: read_toml(shipped("studies")[name]) for name in (sample.studies if sample else ())
        }
        self.show_columns({"columns": []})
        self.previewed = TableSpec({})
        await self._load({"data": {}, **opening.entries}, opening.name, "study")

    def accept(self, settings: list[str]) -> None:
        if remedy := self.form.reader.remedy("", settings):
            self.form.apply(remedy)

    def on_form_remedied(self) -> None:
        self._read_again()

    def _read_again(self) -> None:
        """If a field that decides how the file is read has changed."""
        with suppress(InputError):  # its field shows the mistake
            spec = self._table()
            if any(spec.data.get(key) != self.previewed.data.get(key) for key in READING_KEYS):
                self._preview_table(spec)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "taxes" or "tax" in self.form.rows

    def action_taxes(self) -> None:
        def written(rules: dict[str, Any] | None) -> None:
            if rules is not None:
                self._entries["tax"] = rules
                self.form.rows["tax"].set(tax_name(rules or None))
                self.form.complain("")

        values = self.form.values
        try:
            rules, table = self._tax(), self._table()
        except InputError as error:
            self.form.complain(str(error))
            return
        entries = study_entries(
            {key: values[key] for key in values if key.startswith(_DRAWN_FROM)}, self._entries
        )
        self.app.push_screen(TaxDialog(rules, entries | table.entries, self.form.columns, self.jobs), written)

    def _tax(self) -> dict[str, Any]:
        name = self.form.values.get("tax", "").strip()
        return load_tax(self._entries["tax"] if name == OWN_TAX else name, Path.cwd()) if name else {}

    def _unmapped(self) -> dict[str, str]:
        """The mistake of tax rules that were written for other data."""
        known = {name.casefold() for name in self.form.columns.names}
        with suppress(InputError):
            if known and (
                lacking := [name for name in columns_of(self._tax()) if name.casefold() not in known]
            ):
                return {"tax": f"The data lacks {listing(lacking)}, which these rules use. Ctrl+X maps them."}
        return {}

    def reshape(self, spec: TableSpec) -> None:
        """Take over the joins, the pairing and the variables, for every model's draft."""
        for entries in (self._entries, *self._drafts.values()):
            own = {key: value for key, value in entries["data"].items() if key not in _LINKS}
            entries["data"] = own | {key: spec.data[key] for key in _LINKS if key in spec.data}
            entries["variables"] = dict(spec.variables)
        try:
            self._preview_table(self._table())
        except InputError as error:
            self.form.complain(str(error))

    def action_join(self) -> None:
        def chosen(spec: TableSpec | None) -> None:
            if spec:
                self.reshape(spec)

        try:
            self.app.push_screen(TableDialog(self._table(), self.jobs), chosen)
        except InputError as error:
            self.form.complain(str(error))

    def show_columns(self, preview: Record) -> None:
        self._preview = preview
        self.form.columns.take(preview["columns"])
        self._columns.show(
            [
                Table(
                    "",
                    ("column", ""),
                    [(column["name"], column["label"]) for column in preview["columns"]],
                    2,
                )
            ]
        )

        self._suggest_roles()
        self.on_input_changed()

    def on_input_changed(self) -> None:
        if self._pause:
            self._pause.stop()
        self._pause = self.set_timer(_TYPING_PAUSE_SECONDS, self._proofread)

    async def on_form_chosen(self, event: Form.Chosen) -> None:
        if event.key == "study":
            entries = self.opening.entries if event.value == OWN_STUDY else load_study(event.value).as_dict()
            await self._load(entries, event.value, "study")
        elif event.key == "model":
            await self._change_model(event.value)
        elif event.key == "estimator":
            self._expect_fit()

    def _expect_fit(self) -> None:
        values = self.form.values
        estimator = None if values["estimator"] == AUTOMATIC else values["estimator"]
        self.jobs.expect(values["model"], estimator, values.get("study", self.opening.name))

    def action_estimate(self) -> None:
        if study := self.study():
            self.post_message(self.Submitted([study]))

    def action_estimate_all(self) -> None:
        if study := self.study():
            estimators = study.declaration.estimators
            self.post_message(self.Submitted([replace(study, estimator=each.name) for each in estimators]))

    def action_parameters(self) -> None:
        if (study := self.study()) is None:
            return

        def chosen(values: tuple[dict[str, float], dict[str, float]] | None) -> None:
            for key, table in zip(("start", "fixed"), values or (), strict=False):
                self.form.rows[key].editor.value = parameter_text(table)
            if values:
                self.form.enter("fixed")

        def named(event: Record) -> None:
            if event["event"] == "done":
                self.app.push_screen(ParameterDialog(study, event["answer"]["names"]), chosen)
            else:
                self.form.complain(event.get("message", ""))

        self._bar.follow(self.jobs.submit("parameters", study=study.as_dict()), named)

    def action_command(self) -> None:
        if (study := self.study()) is None:
            return
        name, command = self.form.values.get("study"), None
        with suppress(InputError):
            reference = name if name in self._ready else self.opening.reference
            command = fit_command(study, reference) if reference else None
        if command:
            self._show_command(command)
        else:
            self.action_save()  # a command needs a study to name

    def action_save(self) -> None:
        if (study := self.study()) is None:
            return

        def save(path: Path | None) -> None:
            if path is None:
                return
            try:
                save_study(study, path)
            except InputError as error:
                self.form.complain(str(error))
            else:
                self._show_command(shown_command("fit", path))

        self.app.push_screen(SaveAs("Save the study as", "study.toml"), save)

    def _show_command(self, command: str) -> None:
        self.app.copy_to_clipboard(command)
        self.notify(command, title="Repeat it with this", markup=False, timeout=20)

    def _lacks_roles(self) -> bool:
        values = self.form.values
        roles = MODELS[values["model"]].roles if values else ()
        return not all(values[f"columns.{role.name}"] for role in roles if role.required and not role.needs)

    def _suggest_roles(self) -> None:
        """Only into a form whose columns are not all there yet."""
        if not (self._preview["columns"] and self._is_to_suggest):
            return
        self._is_to_suggest = False
        model, columns, rows = MODELS[self.form.values["model"]], self._preview["columns"], self.form.rows
        guesses = {f"columns.{role}": text for role, text in guess_roles(model, columns).items()}
        guesses |= guess_settings(model, columns)
        blank = {
            key: text
            for key, text in guesses.items()
            if key in rows and rows[key].editor.value in ("", UNSTATED)
        }
        for key, text in blank.items():
            rows[key].set(text)
            self.form.reveal(key)
        self._suggested = blank
        if blank:
            names = ", ".join(rows[key].field.label for key in blank)
            self.form.advise(
                f"Suggested from the names and labels: {names}. Check them and their units, "
                "and then give the equations their covariates (PgDn)."
            )

    def _proofread(self) -> None:
        values = {key: text for key, text in self.form.values.items() if text.strip()}
        # Just after another model is chosen, the fields are still those of the last.
        if "model" not in values or values["model"] != self._entries["model"]:
            return
        self._read_again()
        own = field_mistakes(values) | self._unmapped()

        def read(event: Record) -> None:
            if values == {key: text for key, text in self.form.values.items() if text.strip()}:
                self.form.mark(own | event.get("answer", {}))

        texts = {key: text for key, text in values.items() if key.startswith(EXPRESSION_KEYS)}
        self._reading.follow(
            self.jobs.submit("proofread", texts=texts, names=list(self.form.columns.names)), read
        )
        self._reading.display = False

    async def _change_model(self, model: str) -> None:
        """To what was last set up for that model, or else a ready study of it, or else what carries over."""
        values = self.form.values | {"model": self._entries["model"]}
        try:
            self._drafts[values["model"]] = study_entries(values, self._entries) | {
                "name": values.get("study", "")
            }
        except InputError:
            self._drafts[values["model"]] = carried_over(values, self._entries, MODELS[values["model"]])
        ready = next((name for name, entries in self._ready.items() if entries["model"] == model), None)
        if model in self._drafts:
            await self._load(self._drafts[model], self._drafts[model].get("name", ""), "model")
        elif ready:
            await self._load(load_study(ready).as_dict(), ready, "model")
        else:
            typed = {key: text for key, text in values.items() if text != self._suggested.get(key)}
            await self._load(carried_over(typed, self._entries, MODELS[model]), "", "model")

    async def _load(self, entries: dict[str, Any], name: str, focus: str) -> None:
        titles = {ready: study["title"] for ready, study in self._ready.items()}
        fields = study_fields(entries, titles, name)
        self._entries = {**entries, "model": next(field.value for field in fields if field.key == "model")}
        self._suggested = {}
        await self.form.load(fields)
        self._expect_fit()
        self.form.enter(focus if focus in self.form.rows else "model")
        self._is_to_suggest = self._lacks_roles()
        self._suggest_roles()
        spec = TableSpec.of(entries)
        if not self.previewed.data or spec.outline or self.previewed.outline:
            with suppress(InputError):  # a draft may hold a mistake, which its field shows
                self._preview_table(spec.checked())

    def _table(self) -> TableSpec:
        return TableSpec(
            data_entries(self.form.values, self._entries), self._entries.get("variables", {})
        ).checked()

    def _preview_table(self, spec: TableSpec) -> None:
        self._outline.update(plain(f"The data: {spec.outline}."))
        self._outline.display = bool(spec.outline)
        if spec != self.previewed and {"sample", "file"} & spec.data.keys():
            self.previewed = spec
            self.post_message(self.TableChanged(spec))

    def study(self) -> Study | None:
        try:
            study = parse_study(study_entries(self.form.values, self._entries), Path.cwd())
        except InputError as error:
            self.form.complain(str(error))
            return None
        self.form.complain("".join(f"{key}: {text}" for key, text in self._unmapped().items()))
        if self._unmapped():
            return None
        return study
