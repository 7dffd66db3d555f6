"""A form: one field on each line, with the help of the field in hand below it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalGroup, VerticalScroll
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Static

from workbench.report.rendering import plain
from workbench.tui.widgets.choice import Choice
from workbench.tui.widgets.columns import ColumnNames, ColumnPicker
from workbench.tui.widgets.dialogs import Pick
from workbench.tui.widgets.field import Field
from workbench.tui.widgets.remedies import Reader, Remedy
from workbench.tui.widgets.rows import Fold, Row

__all__ = ["Field", "Form"]

_TAKE_COLUMNS = ("columns.", "equations.", "data.", "by")


class Form(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", "Field", key_display="↑↓", priority=True),
        Binding("up", "move(-1)", show=False, priority=True),
        Binding("pagedown", "page(1)", "Next part", show=False, priority=True, tooltip="Go to the next part"),
        Binding("pageup", "page(-1)", show=False, priority=True),
        Binding("ctrl+n", "pick", "Pick", tooltip="Pick columns from a list of names and labels"),
        Binding("ctrl+y", "remedy", "Remedy", show=False, tooltip="Apply the error's remedy"),
    ]

    @dataclass
    class Chosen(Message):
        key: str
        value: str

    class Remedied(Message):
        pass

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.rows: dict[str, Row] = {}
        self.columns = ColumnNames()
        self._lines, self._help = VerticalScroll(can_focus=False), Static(classes="help")
        self._error, self._tabs = Static(classes="error"), Choice([""], "", classes="parts")
        self._tabs.can_focus, self._tabs.note = False, "PgUp PgDn"
        self._parts: dict[str, Widget] = {}
        self._stops: dict[str, Row | Fold] = {}  # all that the arrows can reach, in order
        self._last: str | None = None
        self._remedy: Remedy | None = None
        self._said_of: dict[str, str] | None = None  # the values that the error or the advice is about

    def compose(self) -> ComposeResult:
        yield from (self._error, self._tabs, self._lines, self._help)

    async def load(self, fields: Sequence[Field]) -> None:
        self.rows = {f.key: Row(f, self.columns if f.key.startswith(_TAKE_COLUMNS) else None) for f in fields}
        self._stops = {}
        self._parts = {
            part: VerticalGroup(*self._laid_out(part, list(rows)), classes="part" * bool(part))
            for part, rows in groupby(self.rows.values(), lambda row: row.field.part)
        }
        self._tabs.names = list(self._parts) or [""]
        self.set_class(len(self._parts) > 1, "parted")
        self._show_part(self._tabs.names[0])
        self.complain("")
        self._show_needed()
        with self.app.batch_update():  # an empty form would flash by
            await self._lines.remove_children()
            await self._lines.mount_all(self._parts.values())

    @property
    def values(self) -> dict[str, str]:
        """Those of other parts, and those folded away, count too."""
        self._show_needed()
        # `row.display` also turns false while a dialog closes, when a timer may still ask.
        return {key: row.editor.value for key, row in self.rows.items() if row.styles.display != "none"}

    @property
    def reader(self) -> Reader:
        return Reader([replace(self.rows[key].field, value=text) for key, text in self.values.items()])

    def enter(self, key: str | None = None) -> None:
        """Focus a field: the one named, or else the last one used."""
        self._show_needed()
        names = (key, self._last, *self._stops)
        if stop := next((self._stops[n] for n in names if n in self._stops and self._stops[n].display), None):
            self._show_part(stop.field.part)
            self.reveal(stop.field.key)
            stop.editor.focus()

    def reveal(self, key: str) -> None:
        if (field := self._stops[key].field).is_rare:
            self._fold_of(field).unfold(True)

    def complain(self, message: str) -> None:
        """Show an error until something is changed, and go to the field that it is about."""
        reader = self.reader
        remedy = reader.remedy(message) if message else None
        offer = f" Ctrl+Y {reader.described(remedy)}." if remedy and remedy.texts else ""
        self._say(message and f"Error: {reader.reworded(message)}{offer}")
        self._error.remove_class("advice")
        if remedy:
            self._remedy = remedy if remedy.texts else None
            self.enter(remedy.key)

    def advise(self, message: str) -> None:
        self._say(message)
        self._error.add_class("advice")

    def apply(self, remedy: Remedy, reason: str = "") -> None:
        """Without changes, it goes to the field and shows the reason."""
        for key, text in remedy.texts.items():
            self.rows[key].set(text)
            self.reveal(key)
        changes = "; ".join(
            f"‘{self.rows[key].field.label}’ is now {text}" for key, text in remedy.texts.items()
        )
        self.advise(f"{changes}. Enter goes on." if changes else reason)
        self.enter(remedy.key)
        self.post_message(self.Remedied())

    def mark(self, mistakes: Mapping[str, str]) -> None:
        """Show each mistake under its field, and clear the others."""
        reader = self.reader
        for key, row in self.rows.items():
            if row.mistake.display or key in mistakes:
                row.mistake.update(plain(f"^ {reader.reworded(mistakes.get(key, ''))}"))
                row.mistake.display = key in mistakes
        self._tabs.marked = {self.rows[key].field.part for key in mistakes if key in self.rows}
        self._tabs.refresh()
        if self._last in self.rows and self._last in mistakes:
            self.call_after_refresh(self.rows[self._last].mistake.scroll_visible, animate=False)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        editor = self.rows[self._last].editor if self._last in self.rows else None
        can_pick = getattr(editor, "suggester", None) is not None and bool(self.columns.names)
        return {"remedy": self._remedy is not None, "pick": can_pick}.get(action, True)

    def action_move(self, steps: int) -> None:
        keys = self._reachable()
        place = keys.index(self._last) if self._last in keys else 0
        if keys:
            self.enter(keys[min(max(place + steps, 0), len(keys) - 1)])

    def action_page(self, steps: int) -> None:
        if len(self._parts) > 1:
            self._tabs.action_move(steps)
        else:
            self.action_move(10 * steps)

    def action_remedy(self) -> None:
        if self._remedy:
            self.apply(self._remedy)

    def action_pick(self) -> None:
        row = self.rows[str(self._last)]
        formula = row.editor.value if row.field.key.startswith("equations.") else None

        def picked(text: str | None) -> None:
            if text is not None:
                row.set(text)

        title = f"{'A column' if formula is None else 'Covariates'} for ‘{row.field.label}’"
        self.app.push_screen(ColumnPicker(title, self.columns, formula), picked)

    def on_descendant_focus(self) -> None:
        for key, stop in self._stops.items():
            if stop.editor is self.screen.focused:
                if self._last in self._stops:
                    self._stops[self._last].point(False)
                self._last = key
                stop.point(True)
                self._explain(stop)
                self.refresh_bindings()

    def on_input_changed(self) -> None:
        if self.values != self._said_of and self._error.display:
            self._say("")

    def on_choice_changed(self, event: Choice.Changed) -> None:
        event.stop()
        if event.choice is self._tabs:
            self.enter(
                next(key for key in self._reachable() if self._stops[key].field.part == self._tabs.value)
            )
        elif isinstance(row := event.choice.parent, Row):
            self.on_input_changed()
            self.on_descendant_focus()
            self.post_message(self.Chosen(row.field.key, event.choice.value))

    def on_choice_list_wanted(self, event: Choice.ListWanted) -> None:
        def picked(name: str | None) -> None:
            if name is not None and name != event.choice.value:
                event.choice.choose(name)

        if isinstance(row := event.choice.parent, Row) and row.field.choices:
            self.app.push_screen(Pick(row.field.label, row.field.choices, event.choice.value), picked)

    def _laid_out(self, part: str, rows: Sequence[Row]) -> Iterator[Widget]:
        usual, rare = ([row for row in rows if row.field.is_rare == kind] for kind in (False, True))
        if part:
            yield Static(plain(part), classes="section title")
            for group in (usual, rare):
                Row.align(group)
        for section, group_rows in groupby(usual, lambda row: row.field.section):
            if section:
                yield Static(plain(section), classes="section")
            for row in group_rows:
                self._stops[row.field.key] = row
                yield from (row, row.mistake)
        if rare:
            fold = Fold(part, rare)
            self._stops |= {fold.field.key: fold, **{row.field.key: row for row in rare}}
            yield from (fold, fold.body)

    def _fold_of(self, field: Field) -> Fold:
        return next(s for s in self._stops.values() if isinstance(s, Fold) and s.field.part == field.part)

    def _reachable(self) -> list[str]:
        self._show_needed()
        shown = ((key, stop.field) for key, stop in self._stops.items() if stop.display)
        return [key for key, field in shown if not field.is_rare or self._fold_of(field).body.display]

    def _show_part(self, part: str) -> None:
        self._tabs.value = part
        self._tabs.refresh()
        for name, widget in self._parts.items():
            widget.set_class(name == part, "current", update=widget.has_class("current") != (name == part))

    def _say(self, message: str) -> None:
        self._error.update(plain(message))
        self._error.display, self._said_of, self._remedy = bool(message), self.values, None

    def _explain(self, stop: Row | Fold) -> None:
        self._help.update(plain(stop.help), layout=False)

    def _show_needed(self) -> None:
        for row in self.rows.values():
            if row.field.needs:
                texts = (self.rows[row.field.needs].editor.value, row.editor.value * row.field.is_spare)
                if (is_shown := any(map(str.strip, texts))) != row.display:
                    row.display = is_shown
                    row.mistake.display &= is_shown
