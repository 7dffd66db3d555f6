"""Writing tax rules before any fit, beside the budget line that they give."""

import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import ModalScreen
from textual.timer import Timer
from textual.widgets import Static

from engines.errors import InputError
from workbench.jobs.job_queue import JobQueue
from workbench.report.blocks import Lines
from workbench.report.rendering import plain
from workbench.runs.store import Record
from workbench.study.catalogue import shipped
from workbench.study.changes import toml_value
from workbench.study.study import load_tax
from workbench.study.tax_columns import columns_of, with_columns
from workbench.study.tax_file import check_tax_rules
from workbench.study.toml_files import is_number
from workbench.study.units import IN_A_YEAR, UNIT_KEYS, stated_units
from workbench.tui.tax_form import tax_fields, tax_rules
from workbench.tui.widgets.columns import ColumnNames
from workbench.tui.widgets.form import Field, Form
from workbench.tui.widgets.key_bar import KeyBar
from workbench.tui.widgets.views import JobBar, LineChart

_BLANK, _OWN, _AS_STUDY, _MAPPED = "blank", "the study's", "the study's", "columns."
_TYPING_PAUSE_SECONDS = 0.25
_EXAMPLE = "The household drawn"


class TaxDialog(ModalScreen[dict[str, Any] | None]):
    """Gives rules that name only the data's columns. `study` has the entries of the form behind it."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "accept", "Use these rules", priority=True),
        Binding("escape", "dismiss", "Cancel"),
    ]

    def __init__(
        self, rules: Mapping[str, Any], study: Mapping[str, Any], columns: ColumnNames, workers: JobQueue
    ) -> None:
        super().__init__()
        self._study, self._jobs, self.form = study, workers, Form()
        self.form.columns = columns
        systems = {name: load_tax(name, Path.cwd()) for name in shipped("taxes") if name.count("-") == 1}
        self._starts = {**({_OWN: rules} if rules else {}), _BLANK: {}, **systems}
        self._start: Mapping[str, Any] = {}
        self._drafts: dict[str, dict[str, str]] = {}  # so that looking at another system loses nothing
        self._system, self._reading = next(iter(self._starts)), uuid.uuid4().hex
        self.chart, self._caption, self._bar = LineChart(), Static(id="drawn"), JobBar()
        self._pause: Timer | None = None
        self._asked: Record | None = None

    def compose(self) -> ComposeResult:
        with Horizontal(classes="dialog taxes") as dialog:
            dialog.border_title = "Tax rules"
            yield self.form
            with Vertical():
                yield from (self.chart, self._caption, self._bar)
        yield KeyBar()

    async def on_mount(self) -> None:
        await self._load(self._system)

    async def on_form_chosen(self, event: Form.Chosen) -> None:
        event.stop()
        if event.key == "start":
            self._drafts[self._system] = self.form.values | {"start": self._system}
            await self._load(event.value)
        self.on_input_changed()

    def on_input_changed(self) -> None:
        if self._pause:
            self._pause.stop()
        self._pause = self.set_timer(_TYPING_PAUSE_SECONDS, self._draw)

    def action_accept(self) -> None:
        try:
            self.dismiss(self._rules())
        except InputError as error:
            self.form.complain(str(error))

    async def _load(self, name: str) -> None:
        self._system, self._start = name, self._starts[name]
        titles = {
            key: rules.get("title", "The study's rules as they are.") for key, rules in self._starts.items()
        }
        titles[_BLANK] = "Write your own. A section that is left blank does not count."
        fields = [Field("start", "start from", "", name, titles)]
        for column, uses in self._lacking().items():
            help_text = (
                f"The rules use {column}, as in {uses}. Give your own column, an expression or a number."
            )
            fields.append(
                Field(
                    _MAPPED + column, column, help_text, hint="Ctrl+N picks yours", section="Columns to map"
                )
            )
        units = stated_units(self._start)
        periods = dict.fromkeys((_AS_STUDY, *IN_A_YEAR), "")
        period_help = "What the amounts are for. They are converted if the study states another period."
        fields += [
            *tax_fields(self._start),
            Field(
                "period", "period", period_help, units.get("period", _AS_STUDY), periods, section="Amounts"
            ),
            Field(
                "currency",
                "currency",
                "No currency is converted.",
                units.get("currency", ""),
                section="Amounts",
            ),
            Field("row", "row", "Its row in the data.", hint="the first", section=_EXAMPLE),
            Field("wage", "wage", "An hourly wage to draw it at.", hint="its own", section=_EXAMPLE),
        ]
        await self.form.load(fields)
        for key, text in self._drafts.get(name, {}).items():
            self.form.rows[key].editor.value = text
        self.form.enter("start")
        self._draw()

    def _lacking(self) -> dict[str, str]:
        known = {name.casefold() for name in self.form.columns.names}
        return {name: use for name, use in columns_of(self._start).items() if name.casefold() not in known}

    def _rules(self) -> dict[str, Any]:
        values = self.form.values
        rules = tax_rules(values, self._start)
        is_unchanged = rules == tax_rules({f.key: f.value for f in tax_fields(self._start)}, self._start)
        mapping = {
            name: values[_MAPPED + name].strip() for name in self._lacking() if name in columns_of(rules)
        }
        for name in (name for name, text in mapping.items() if not text):
            raise InputError(
                f"{_MAPPED}{name}: the data has no such column. Give the one that stands for it."
            )
        units = {
            key: values[key].strip() for key in ("period", "currency") if values[key] not in ("", _AS_STUDY)
        }
        if is_unchanged and not mapping and units == stated_units(self._start):
            return dict(self._start)
        rules = {key: value for key, value in with_columns(rules, mapping).items() if key not in UNIT_KEYS}
        title = self._start.get("title", "").removesuffix(", adapted")
        return check_tax_rules(({"title": f"{title}, adapted"} if title else {}) | units | rules, "tax")

    def _example(self) -> Record:
        numbers = {key: toml_value(self.form.values[key]) or None for key in ("row", "wage")}
        for key, number in numbers.items():
            if number is not None and not (is_number(number) and 0 < number < 1e12):
                raise InputError(f"{key}: give a number above 0.")
        return numbers

    def _draw(self) -> None:
        """One drawing at a time. What was typed meanwhile is drawn next."""
        if self._bar.job or not self.is_attached:
            return
        try:
            asked = {"rules": self._rules(), **self._example()}
        except InputError as error:
            self._asked = None
            self._show({"message": str(error)})
            return

        def ended(event: Record) -> None:
            self._show(event)
            self._draw()

        if asked != self._asked:
            self._asked = asked
            self._bar.follow(
                self._jobs.submit("sketch", study=self._study, reading=self._reading, **asked), ended
            )
            self._bar.display = False
            if not self.chart.chart:
                self._caption.update("Drawing the budget line…")

    def _show(self, event: Record) -> None:
        self._caption.set_class("answer" not in event, "wrong")
        if not (line := event.get("answer")):
            self.chart.show(None)
            self._caption.update(plain(self.form.reader.reworded(event.get("message", ""))))
            return
        hours, net = line["hours"], line["net"]
        self.chart.show(Lines("", "hours", "income", {"gross": (hours, line["gross"]), "net": (hours, net)}))
        partner = (
            "" if line["partner_earns"] is None else f", whose partner earns {line['partner_earns']:,.0f}"
        )
        self._caption.update(
            plain(
                f"Row {line['row']:,} at a wage of {line['wage']:,.2f}{partner}. Net income is {net[0]:,.0f} "
                f"without work, and {net[-1]:,.0f} at {hours[-1]:,.0f} hours."
            )
        )
