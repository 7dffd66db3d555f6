"""The lines of a form: a field with its label, and the line behind which rare fields are folded."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalGroup
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, Static

from workbench.report.rendering import plain
from workbench.tui.widgets.choice import Choice
from workbench.tui.widgets.field import Field
from workbench.tui.widgets.steady_input import SteadyInput

_LABEL_WIDTH = 21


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

    @staticmethod
    def align(rows: Sequence["Row"]) -> None:
        """Make room for the longest label."""
        width = max([_LABEL_WIDTH, *(len(row.field.label) + 3 for row in rows)])
        for row in rows:
            row._label.styles.width = width

    @property
    def help(self) -> str:
        return (self.field.choices or {}).get(self.editor.value) or self.field.help

    def compose(self) -> ComposeResult:
        yield from (self._label, self.editor)

    def set(self, text: str) -> None:
        if isinstance(self.editor, Choice):
            self.editor.choose(text)
        else:
            self.editor.value = text
            self.editor.cursor_position = len(text) * self.editor.has_focus

    def point(self, is_here: bool) -> None:
        """A mark, and not only a style, since a terminal may have no colours."""
        self._label.update(
            plain(f"{'›' if is_here else ' '} {self.field.label}", "bold" * is_here), layout=False
        )


class Fold(Widget, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right,left,space", "turn", "Unfold", key_display="→", tooltip="Show or hide the rare fields")
    ]

    def __init__(self, part: str, rows: Sequence[Row]) -> None:
        super().__init__()
        self.field, self.editor, self._rows = Field(f"more:{part}", "", "", part=part), self, rows
        self.body = VerticalGroup(*(widget for row in rows for widget in (row, row.mistake)))
        self.body.display = False
        self._is_here = False

    @property
    def help(self) -> str:
        return f"Rarely needed: {self._labels}. The right arrow shows or hides them."

    @property
    def _labels(self) -> str:
        return ", ".join(row.field.label for row in self._rows if row.display)

    def render(self) -> Text:
        mark, is_open = "›" if self._is_here else " ", self.body.display
        opening = plain(f"{mark} {'▾' if is_open else '▸'} more", "bold" * self._is_here)
        return Text.assemble(opening, plain("" if is_open else f": {self._labels}", "dim"))

    def point(self, is_here: bool) -> None:
        self._is_here = is_here
        self.refresh()

    def unfold(self, is_open: bool) -> None:
        self.body.display = is_open
        self.refresh()

    def action_turn(self) -> None:
        """What has been typed stays in view, so that nothing unseen decides a fit."""
        self.unfold(not self.body.display or any(row.editor.value != row.field.value for row in self._rows))

    def on_click(self) -> None:
        self.action_turn()
