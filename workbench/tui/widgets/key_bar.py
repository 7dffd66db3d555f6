"""The line of keys at the foot of the screen."""

from typing import Any

from textual.screen import Screen
from textual.widgets import Footer


class KeyBar(Footer):
    """Textual's own is built afresh at each move of the focus, which costs more than all else that a key does."""

    def __init__(self) -> None:
        super().__init__(compact=True, show_command_palette=False)
        self._listed: object = None

    def bindings_changed(self, screen: Screen[Any]) -> None:
        listed = [(key.binding, key.enabled) for key in screen.active_bindings.values() if key.binding.show]
        if listed != self._listed:
            self._listed = listed if screen.app.app_focus else None
            super().bindings_changed(screen)
