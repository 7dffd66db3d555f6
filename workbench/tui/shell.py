"""What surrounds the pages: the step bar, moving between steps, help and the palette."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar

from rich.text import Text
from textual.app import SystemCommand
from textual.binding import ActiveBinding, Binding, BindingType
from textual.screen import Screen
from textual.theme import Theme
from textual.widgets import ContentSwitcher, Static

from engines.errors import InputError
from workbench.report.ascii import wants_ascii
from workbench.runs.preferences import remember
from workbench.tui.appearance import first_theme
from workbench.tui.help import Help
from workbench.tui.keys import OrderedApp
from workbench.tui.pages.page import STEPS, GoTo, Page

_BACK = {"Results": "Model", "Compare": "Runs", "Vary": "Model", "Runs": "Data"}


class Shell(OrderedApp):
    TITLE = "Labour Workbench"
    CSS_PATH = "app.tcss"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (125, "-wide")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "back", "Back", show=False, tooltip="Go back a step"),
        Binding("f9,question_mark", "help", "Help", key_display="F9", tooltip="Help on this page"),
        Binding("ctrl+q,q", "quit", "Quit", key_display="^q", tooltip="Quit; a fit goes on"),
        *(
            Binding(f"{number},f{number}", f"go('{step}')", show=False)
            for number, step in enumerate(STEPS, 1)
        ),
    ]

    def __init__(self) -> None:
        # Otherwise NO_COLOR means shades of grey, which a 16-colour terminal rounds to black on black.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        self.animation_level = "none"  # every frame of an animation would cross the user's link
        self.step, self.reached = "Data", {"Data", "Runs"}
        self.step_bar = Static(id="steps")
        theme = first_theme(self.console.color_system)
        self.theme = self._first_theme = theme if theme in self.available_themes else self.theme

    @property
    def page(self) -> Page:
        return self.screen_stack[0].query_one(f"#{self.step}", Page)

    async def on_mount(self) -> None:
        self.theme_changed_signal.subscribe(self, self._remember_theme)

    def is_ready_for(self, key: str) -> bool:
        in_hand = self.page if len(self.screen_stack) == 1 else self.screen
        return not hasattr(in_hand, "is_ready_for") or in_hand.is_ready_for(key)

    def on_resize(self) -> None:
        self.call_after_refresh(self.draw_steps)

    def on_go_to(self, event: GoTo) -> None:
        self.action_go(event.step)

    def get_key_display(self, binding: Binding) -> str:
        return "enter" if binding.key == "enter" and wants_ascii() else super().get_key_display(binding)

    @contextmanager
    def complaining(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.notify(str(error), severity="error", markup=False, timeout=20)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("go", "back", "help") and len(self.screen_stack) > 1:
            return False
        return action != "back" or self.step != "Data"

    def action_go(self, step: str) -> None:
        if step in self.reached:
            self.step = self.screen_stack[0].query_one(ContentSwitcher).current = step
            self.page.enter()
        self.draw_steps()

    async def action_back(self) -> None:
        """A finished fit has nothing to do on the Estimate page, so going back passes over it."""
        earlier = STEPS[: STEPS.index(self.step)] if self.step in STEPS else ()
        self.action_go(
            _BACK.get(self.step) or next((s for s in reversed(earlier) if s in self.reached), "Data")
        )

    def action_help(self) -> None:
        keys = [(self.get_key_display(key.binding), _purpose(key)) for key in self._own_keys(self.screen)]
        keys += [
            (f"1-{len(STEPS)}", "Go to that step; F1 and so on also work while typing"),
            ("^p", "Search all commands"),
        ]
        self.push_screen(Help(self.step, self.page.PURPOSE, keys))

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key in self._own_keys(screen):
            if key.binding.tooltip:
                run = partial(self.run_action, key.binding.action, key.node)
                yield SystemCommand(key.binding.tooltip, f"Key: {self.get_key_display(key.binding)}", run)
        for step in (*STEPS, "Compare"):
            if step in self.reached and step != self.step:
                yield SystemCommand(f"Go to {step}", "", partial(self.action_go, step))
        yield SystemCommand(
            "Change the theme",
            "Light or dark; the ansi ones keep the terminal's colours",
            self.action_change_theme,
        )

    def draw_steps(self) -> None:
        current = "Runs" if self.step == "Compare" else self.step
        styles = {
            step: "bold reverse" if step == current else "" if step in self.reached else "dim"
            for step in STEPS
        }
        labels = [
            Text(f" {number} {step} ", f"not dim {styles[step]}") for number, step in enumerate(STEPS, 1)
        ]
        bar = Text.assemble(Text("›", "dim").join(labels[:-1]), ("│", "dim"), labels[-1])
        vary = Text(
            " 8 Vary ", "bold reverse" if current == "Vary" else "" if "Model" in self.reached else "dim"
        )
        if current == "Vary" and len(bar) + len(vary) > self.size.width:
            bar.right_crop(1)
            bar = bar[1:]
        bar += vary if current == "Vary" or len(bar) + len(vary) <= self.size.width else ""
        title = f" {self.TITLE} "
        self.step_bar.update(Text.assemble((title * (len(title) + len(bar) <= self.size.width), "bold"), bar))
        self.refresh_bindings()

    def _own_keys(self, screen: Screen[Any]) -> list[ActiveBinding]:
        """One for each action that we have named, leaving out Textual's keys for editing and scrolling."""
        found: dict[str, ActiveBinding] = {}
        for key in screen.active_bindings.values():
            if (
                key.binding.description
                and (key.binding.show or key.binding.tooltip)
                and not key.binding.system
            ):
                found.setdefault(key.binding.action, key)
        return [key for action, key in found.items() if action != "command_palette"]

    def _remember_theme(self, theme: Theme) -> None:
        if theme.name != self._first_theme:
            self._first_theme = ""
            remember("screen", {"theme": theme.name})


def _purpose(key: ActiveBinding) -> str:
    return key.binding.tooltip or key.binding.description
