"""The help overlay: what the page in hand is for, and every key that works on it."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

from workbench.report.blocks import Block, Paragraph, Table
from workbench.tui.widgets.key_bar import KeyBar
from workbench.tui.widgets.views import ReportView


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,f9,question_mark,q", "dismiss", "Close", key_display="esc")
    ]

    def __init__(self, step: str, purpose: str, keys: Sequence[tuple[str, str]]) -> None:
        super().__init__()
        self._step, self._view = step, ReportView()
        self._blocks: list[Block] = [Paragraph(purpose), Table("", ("key", "does"), keys, labels=2)]

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = f"Help: {self._step}"
            yield self._view
        yield KeyBar()

    def on_mount(self) -> None:
        self._view.show(self._blocks)
