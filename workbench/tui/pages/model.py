"""Step 2: the study, in a form made from the model's declaration."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message

from engines.errors import InputError
from engines.models.registry import MODELS
from workbench.report.blocks import Table
from workbench.runs.files import write_study
from workbench.runs.store import Record
from workbench.runs.workers import Workers
from workbench.study.catalogue import samples, shipped
from workbench.study.study import Study, load_study, parse_study
from workbench.study.toml_files import read_toml
from workbench.tui.opening import Opening
from workbench.tui.pages.page import Page
from workbench.tui.study_form import OWN_STUDY, carried_over, study_entries, study_fields
from workbench.tui.widgets.dialogs import SaveAs
from workbench.tui.widgets.form import Form
from workbench.tui.widgets.views import ReportView


class ModelPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "estimate", "Estimate", priority=True),
        Binding("ctrl+s", "save", "Save study"),
    ]

    @dataclass
    class Submitted(Message):
        study: Study

    def __init__(self, step: str, workers: Workers) -> None:
        super().__init__(step, workers)
        self.form, self._columns = Form(), ReportView("columns", can_focus=False)
        self.opening = Opening({"data": {}}, "")
        self._entries: dict[str, Any] = {}
        self._ready: dict[str, Record] = {}
        self._drafts: dict[str, dict[str, Any]] = {}  # by model, so that looking at another loses nothing

    def compose(self) -> ComposeResult:
        with Horizontal():
            yield from (self.form, self._columns)

    def enter(self) -> None:
        self.form.enter()

    async def open(self, opening: Opening) -> None:
        self.opening, self._drafts = opening, {}
        sample = samples().get(opening.entries.get("data", {}).get("sample"))
        self._ready = {
            name: read_toml(shipped("studies")[name]) for name in (sample.studies if sample else ())
        }
        self.show_columns({"columns": []})
        await self._load({"data": {}, **opening.entries}, opening.name, "study")

    def show_columns(self, preview: Record) -> None:
        self.form.columns.names = [column["name"] for column in preview["columns"]]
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

    async def on_form_chosen(self, event: Form.Chosen) -> None:
        if event.key == "study":
            entries = self.opening.entries if event.value == OWN_STUDY else load_study(event.value).as_dict()
            await self._load(entries, event.value, "study")
        elif event.key == "model":
            await self._change_model(event.value)

    def action_estimate(self) -> None:
        if study := self._study():
            self.post_message(self.Submitted(study))

    def action_save(self) -> None:
        if (study := self._study()) is None:
            return

        def save(path: Path | None) -> None:
            if path is None:
                return
            tax_path = path.with_name(f"{path.stem}-tax.toml")
            try:
                if study.tax is not None and tax_path.exists():
                    raise InputError(
                        f"{tax_path} exists, and will not be overwritten. Save under another name."
                    )
                write_study(study, path, tax_path)
            except InputError as error:
                self.form.complain(str(error))
            else:
                self.notify(f"Saved. Repeat it with: workbench fit {path}", markup=False)

        self.app.push_screen(SaveAs("Save the study as", "study.toml"), save)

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
            await self._load(carried_over(values, self._entries, MODELS[model]), "", "model")

    async def _load(self, entries: dict[str, Any], name: str, focus: str) -> None:
        titles = {ready: study["title"] for ready, study in self._ready.items()}
        fields = study_fields(entries, titles, name)
        self._entries = {**entries, "model": next(field.value for field in fields if field.key == "model")}
        await self.form.load(fields)
        self.form.enter(focus if focus in self.form.rows else "model")

    def _study(self) -> Study | None:
        try:
            study = parse_study(study_entries(self.form.values, self._entries), Path.cwd())
        except InputError as error:
            self.form.complain(str(error))
            return None
        self.form.complain("")
        return study
