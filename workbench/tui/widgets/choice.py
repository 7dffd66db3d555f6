"""One of a few values on a single line, changed with the left and right keys."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.events import Click
from textual.message import Message
from textual.widget import Widget


class Choice(Widget, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", "move(1)", "Change", key_display="←→"),
        Binding("left", "move(-1)", show=False),
        Binding("space", "list", "List", show=False, tooltip="Choose from a list"),
    ]

    @dataclass
    class Changed(Message):
        choice: "Choice"

        @property
        def control(self) -> "Choice":
            return self.choice

    @dataclass
    class ListWanted(Message):
        choice: "Choice"

    def __init__(self, names: Sequence[str], value: str, classes: str = "") -> None:
        super().__init__(classes=classes)
        self.names, self.value = list(names), value
        self.marked: Collection[str] = ()  # those that need a look
        self.note = ""  # follows them where there is room

    def render(self) -> Text:
        if not self._shown:
            return Text.assemble(
                (f" {self.value} ", "bold reverse"),
                (
                    f" {self.names.index(self.value) + 1} of {len(self.names)}"
                    + "; space lists them" * (self.size.width > len(self.value) + 28)
                    if self.has_focus
                    else "",
                    "dim",
                ),
            )
        text = Text("").join(
            Text(
                f" {name}{'!' if name in self.marked else ' '}",
                "bold reverse" if name == self.value else "dim",
            )
            for name in self._shown
        )
        before, after = ("‹" * (self._shown[0] != self.names[0])), "›" * (self._shown[-1] != self.names[-1])
        return Text.assemble((before, "dim"), text, (after, "dim"), (f"  {self.note}", "dim italic"))

    def choose(self, value: str) -> None:
        self.value = value
        self.refresh()
        self.post_message(self.Changed(self))

    def action_move(self, steps: int) -> None:
        self.choose(self.names[(self.names.index(self.value) + steps) % len(self.names)])

    def action_list(self) -> None:
        self.post_message(self.ListWanted(self))

    def on_focus(self) -> None:
        self.refresh()

    def on_blur(self) -> None:
        self.refresh()

    def on_click(self, event: Click) -> None:
        if not self._shown:
            self.action_move(1)
            return
        end = int(self._shown[0] != self.names[0])
        for name in self._shown:
            end += len(name) + 2
            if event.x < end:
                self.choose(name)
                return

    @property
    def _shown(self) -> list[str]:
        """Every name, if they fit. If not, tabs show those around the one in hand, and a field none."""
        shown, room = list(self.names), self.size.width
        while sum(len(name) + 2 for name in shown) > room and len(shown) > 1:
            if not self.has_class("tabs"):
                return []
            place, room = shown.index(self.value), self.size.width - 2
            shown.pop(0 if place > len(shown) - 1 - place else -1)
        return shown
