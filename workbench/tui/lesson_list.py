"""The lessons, with how far the learner has come in each."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from workbench.report.rendering import plain
from workbench.runs.preferences import recall
from workbench.tui.widgets.key_bar import KeyBar
from workbench.tutorials.lesson import lesson_files, lesson_title


def lesson_options() -> list[Option]:
    progress, options = recall("tutorials"), []
    for number, (name, path) in enumerate(lesson_files().items(), 1):
        saved = progress[name] if isinstance(progress.get(name), dict) else {}
        mark = f"{saved['place']} of {saved.get('of')} done" if "place" in saved else "finished" * bool(saved)
        options.append(
            Option(Text.assemble(f"{number:2} ", plain(lesson_title(path)), (f"  {mark}", "green")), name)
        )
    return options


class Lessons(ModalScreen[str | None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog short") as dialog:
            dialog.border_title = "Lessons"
            yield OptionList(*lesson_options(), compact=True)
        yield KeyBar()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option.id)
