"""A line of text with a cursor that does not blink."""

from textual.widgets import Input


class SteadyInput(Input):
    def on_mount(self) -> None:
        self.cursor_blink = False  # each blink would cross the user's link
        self.on_blur()

    def on_focus(self) -> None:
        if not self.select_on_focus:
            self.action_end()

    async def action_cursor_right(self, select: bool = False) -> None:  # type: ignore[override]
        """Names may have come since the last letter was typed."""
        if self.suggester and self.cursor_at_end:
            self._suggestion = await self.suggester.get_suggestion(self.value) or ""
        super().action_cursor_right(select)

    def on_blur(self) -> None:
        """A long formula is read from its start."""
        if not self.select_on_focus:
            self.cursor_position = 0
