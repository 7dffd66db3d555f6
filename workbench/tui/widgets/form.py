"""A form: one field on each line, with the help of the field in hand below it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.message import Message
from textual.suggester import Suggester
from textual.widgets import Input, Static

from workbench.report.rendering import plain
from workbench.tui.widgets.choice import Choice
from workbench.tui.widgets.dialogs import Pick
from workbench.tui.widgets.steady_input import SteadyInput


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    help: str
    value: str = ""
    choices: Mapping[str, str] | None = None  # each with its own help
    hint: str = ""
    section: str = ""
    needs: str | None = None  # the key of a field that must be filled for this one to show


class ColumnNames(Suggester):
    """Completes the last word of an expression."""

    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self.names: Sequence[str] = ()

    async def get_suggestion(self, value: str) -> str | None:
        word = re.search(r"[^\W\d]\w*$", value)
        if not word or word[0] in self.names:
            return None
        return next(
            (
                value + name[len(word[0]) :]
                for name in self.names
                if name.startswith(word[0]) and name.isidentifier()
            ),
            None,
        )


class Row(Horizontal):
    def __init__(self, field: Field, suggester: Suggester | None) -> None:
        super().__init__()
        self.field, self.mistake = field, Static(classes="mistake")
        self.mistake.display = False
        self._label = Static(plain(f"  {field.label}"), classes="label")
        self.editor: Input | Choice = (
            Choice(list(field.choices), field.value)
            if field.choices
            else SteadyInput(
                field.value, field.hint, suggester=suggester, select_on_focus=False, compact=True
            )
        )

    def compose(self) -> ComposeResult:
        yield from (self._label, self.editor)

    def point(self, is_here: bool) -> None:
        """A mark, and not only a style, since a terminal may have no colours."""
        self._label.update(
            plain(f"{'›' if is_here else ' '} {self.field.label}", "bold" * is_here), layout=False
        )


class Form(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", "Field", key_display="↑↓", priority=True),
        Binding("up", "move(-1)", show=False, priority=True),
        Binding("pagedown", "move(10)", show=False, priority=True),
        Binding("pageup", "move(-10)", show=False, priority=True),
    ]

    @dataclass
    class Chosen(Message):
        key: str
        value: str

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.rows: dict[str, Row] = {}
        self.columns = ColumnNames()
        self._lines, self._help, self._error = (
            VerticalScroll(can_focus=False),
            Static(classes="help"),
            Static(classes="error"),
        )
        self._last: str | None = None

    def compose(self) -> ComposeResult:
        yield from (self._error, self._lines, self._help)

    async def load(self, fields: Sequence[Field]) -> None:
        takes_columns = ("columns.", "equations.", "data.", "by")
        self.rows = {f.key: Row(f, self.columns if f.key.startswith(takes_columns) else None) for f in fields}
        widgets: list[Static | Row] = []
        for before, field in zip([None, *fields], fields, strict=False):
            if field.section != (before.section if before else ""):
                widgets.append(Static(plain(field.section), classes="section"))
            widgets += [self.rows[field.key], self.rows[field.key].mistake]
        self.complain("")
        self._show_needed()
        await self._lines.remove_children()
        await self._lines.mount_all(widgets)

    @property
    def values(self) -> dict[str, str]:
        return {key: row.editor.value for key, row in self.rows.items() if row.display}

    def enter(self, key: str | None = None) -> None:
        """Focus a field: the one named, or else the last one used."""
        shown = self.values
        if chosen := next((name for name in (key, self._last, *shown) if name in shown), None):
            self.rows[chosen].editor.focus()

    def complain(self, message: str) -> None:
        """Show an error, and go to the field that it begins with."""
        self._error.update(plain(f"Error: {message}"))
        self._error.remove_class("advice")
        self._error.display = bool(message)
        named = re.match(r"\[?([\w.]+)\]?(?:: .*? needs (\w+)\.)?", message)
        if named:
            keys = (
                f"{named[1]}.{named[2]}",
                named[1],
                f"columns.{named[1]}",
                f"equations.{named[1].partition('.')[0]}",
            )
            self.enter(next((key for key in keys if key in self.values), None))

    def advise(self, message: str) -> None:
        self._error.update(plain(message))
        self._error.add_class("advice").display = True

    def mark(self, mistakes: Mapping[str, str]) -> None:
        """Show each mistake under its field, and clear the others."""
        for key, row in self.rows.items():
            if row.mistake.display or key in mistakes:
                row.mistake.update(plain(f"^ {mistakes.get(key, '')}"))
                row.mistake.display = key in mistakes
        if self._last and self._last in mistakes:
            self.call_after_refresh(self.rows[self._last].mistake.scroll_visible, animate=False)

    def action_move(self, steps: int) -> None:
        keys = list(self.values)
        place = keys.index(self._last) if self._last in keys else 0
        self.enter(keys[min(max(place + steps, 0), len(keys) - 1)])

    def on_descendant_focus(self) -> None:
        for key, row in self.rows.items():
            if row.editor is self.screen.focused:
                if self._last in self.rows:
                    self.rows[self._last].point(False)
                self._last = key
                row.point(True)
                self._explain(row)

    def on_input_changed(self) -> None:
        self._show_needed()

    def on_choice_changed(self, event: Choice.Changed) -> None:
        event.stop()
        if isinstance(row := event.choice.parent, Row):
            self._explain(row)
            self.post_message(self.Chosen(row.field.key, event.choice.value))

    def on_choice_list_wanted(self, event: Choice.ListWanted) -> None:
        def picked(name: str | None) -> None:
            if name is not None and name != event.choice.value:
                event.choice.choose(name)

        if isinstance(row := event.choice.parent, Row) and row.field.choices:
            self.app.push_screen(Pick(row.field.label, row.field.choices, event.choice.value), picked)

    def _explain(self, row: Row) -> None:
        self._help.update(
            plain((row.field.choices or {}).get(row.editor.value) or row.field.help), layout=False
        )

    def _show_needed(self) -> None:
        for row in self.rows.values():
            if row.field.needs:
                row.display = bool(self.rows[row.field.needs].editor.value.strip())
