"""Holding parameters, and starting from an earlier run."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input

from engines.errors import InputError
from workbench.report.blocks import number
from workbench.report.catalogue_tables import option_text
from workbench.runs.store import saved_runs
from workbench.study.study import Study
from workbench.tui.widgets.form import Field, Form
from workbench.tui.widgets.key_bar import KeyBar

_FROM, _AS_SET, _DEFAULT = "start from", "the study's own values", "default values"
_MOST_RUNS = 20
Values = dict[str, float]


class ParameterDialog(ModalScreen[tuple[Values, Values] | None]):
    """Gives the study's [start] and [fixed]."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "accept", "Use these", priority=True),
        Binding("escape", "dismiss", "Cancel"),
    ]

    def __init__(self, study: Study, names: Sequence[str]) -> None:
        super().__init__()
        self._study, self._names, self.form = study, names, Form()
        self._starts = {**({_AS_SET: self._own(study.start)} if study.start else {}), _DEFAULT: {}}
        self._help = dict.fromkeys(
            self._starts, "Choose an earlier run of this model to start from its estimates."
        )
        for run in saved_runs()[: 5 * _MOST_RUNS]:
            with suppress(InputError):
                record = run.result()
                moved = {
                    n: v["estimate"] for n, v in record["parameters"].items() if v["std_error"] is not None
                }
                if record["model"] == study.model and self._own(moved) and len(self._starts) < _MOST_RUNS:
                    self._starts[run.folder.name] = self._own(moved)
                    self._help[run.folder.name] = (
                        f"{record['estimator']} on {record['data']}; it has {len(self._own(moved))} of these "
                        f"{len(names)} parameters."
                    )

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = "Hold parameters, or start from an earlier run"
            yield self.form
        yield KeyBar()

    async def on_mount(self) -> None:
        held = self._own(self._study.fixed)
        fields = [Field(_FROM, _FROM, "", next(iter(self._starts)), self._help)]
        for name in self._names:
            equation, _, term = name.partition(".")
            help_text = f"Type a number to hold {name} there. Blank lets it be estimated."
            fields.append(Field(name, term or name, help_text, option_text(held.get(name)), section=equation))
        await self.form.load(fields)
        self.form.enter()
        self.on_form_chosen()

    def on_form_chosen(self) -> None:
        start = self._starts[self.form.values[_FROM]]
        for name in self._names:
            if isinstance(editor := self.form.rows[name].editor, Input):
                editor.placeholder = (
                    f"estimated, from {number(start[name])}" if name in start else "estimated"
                )

    def action_accept(self) -> None:
        values, fixed = self.form.values, {}
        for name in (name for name in self._names if values[name].strip()):
            with suppress(ValueError):
                fixed[name] = float(values[name])
            if not math.isfinite(fixed.get(name, math.nan)):
                self.form.complain(f"{name}: '{values[name]}' is not a number.")
                return
        self.dismiss(({n: v for n, v in self._starts[values[_FROM]].items() if n not in fixed}, fixed))

    def _own(self, values: Mapping[str, float]) -> Values:
        squeezed = {name.replace(" ", ""): value for name, value in values.items()}
        return {name: squeezed[key] for name in self._names if (key := name.replace(" ", "")) in squeezed}
