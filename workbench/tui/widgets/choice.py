"""One of a few values on a single line, changed with the left and right keys."""

from collections.abc import Sequence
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

    def render(self) -> Text:
        if not self._shows_all:
            return Text.assemble(
                (f" {self.value} ", "bold reverse"),
                (
                    f" {self.names.index(self.value) + 1} of {len(self.names)}; space lists them"
                    if self.has_focus
                    else "",
                    "dim",
                ),
            )
        return Text("").join(
            Text(f" {name} ", "bold reverse" if name == self.value else "dim") for name in self.names
        )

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
        if not self._shows_all:
            self.action_move(1)
            return
        end = 0
        for name in self.names:
            end += len(name) + 2
            if event.x < end:
                self.choose(name)
                return

    @property
    def _shows_all(self) -> bool:
        return sum(len(name) + 2 for name in self.names) <= self.size.width
