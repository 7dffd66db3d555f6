"""Small questions: a file, a name, one of a list, yes or no."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import DirectoryTree, Input, OptionList, Static

from engines.errors import InputError
from workbench.data.source import DATA_SUFFIXES
from workbench.report.rendering import plain
from workbench.runs.store import is_run
from workbench.study.catalogue import absolute_path
from workbench.tui.widgets.key_bar import KeyBar
from workbench.tui.widgets.steady_input import SteadyInput

Answer = TypeVar("Answer")


class _Files(DirectoryTree):
    ICON_NODE, ICON_NODE_EXPANDED, ICON_FILE = "▸ ", "▾ ", "  "

    def filter_paths(self, paths: Iterable[Path]) -> Iterable[Path]:
        suffixes = (*DATA_SUFFIXES, ".toml")
        return [
            p
            for p in paths
            if not p.name.startswith(".")
            and (p.suffix.lower() in suffixes or p.name == "run.json" or self._safe_is_dir(p))
        ]


class FileBrowser(ModalScreen[Path | None]):
    AUTO_FOCUS = "_Files"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("backspace", "up", "Parent folder"),
        Binding("tab", "app.focus_next", "Type a path"),
        Binding("escape", "dismiss", "Cancel"),
    ]

    def __init__(self, title: str = "Open a data file, a study or a run") -> None:
        super().__init__()
        self._title = title

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = self._title
            yield SteadyInput(str(Path.cwd()), compact=True)
            yield Static(classes="error")
            yield _Files(Path.cwd())
        yield KeyBar()

    def action_up(self) -> None:
        self._go(Path(self.query_one(_Files).path).parent)

    def on_input_changed(self) -> None:
        _complain(self, "")

    def on_directory_tree_file_selected(self, event: DirectoryTree.FileSelected) -> None:
        self.dismiss(event.path)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            path = absolute_path(event.value.strip(), Path(self.query_one(_Files).path))
            if not path.exists():
                raise InputError(f"There is no {path}.")
        except InputError as error:
            _complain(self, str(error))
            return
        if path.is_dir() and not is_run(path):
            self._go(path)
        else:
            self.dismiss(path)

    def _go(self, folder: Path) -> None:
        _complain(self, "")
        self.query_one(Input).value = str(folder)
        self.query_one(_Files).focus().path = folder


class Ask(ModalScreen[Answer | None]):
    """Asks for a line of text until `accept` takes it."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def __init__(self, title: str, suggested: str, accept: Callable[[str], Answer]) -> None:
        super().__init__()
        self._title, self._suggested, self._accept = title, suggested, accept

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog short") as dialog:
            dialog.border_title = self._title
            yield SteadyInput(self._suggested, compact=True)
            yield Static(classes="error")
        yield KeyBar()

    def on_input_changed(self) -> None:
        _complain(self, "")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            answer = self._accept(event.value)
        except InputError as error:
            _complain(self, str(error))
        else:
            self.dismiss(answer)


class SaveAs(Ask[Path]):
    """Gives the path of a file that does not exist yet."""

    def __init__(self, title: str, suggested: str) -> None:
        super().__init__(title, suggested, _new_path)


class Confirm(ModalScreen[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "dismiss(True)", "Yes"),
        Binding("n,escape,enter", "dismiss(False)", "No", key_display="n"),
    ]

    def __init__(self, question: str) -> None:
        super().__init__()
        self._question = question

    def compose(self) -> ComposeResult:
        yield Static(plain(f"{self._question} (y/n)"), classes="dialog short")
        yield KeyBar()


class Pick(ModalScreen[str | None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def __init__(self, title: str, choices: Mapping[str, str], current: str = "") -> None:
        """Each choice comes with its help."""
        super().__init__()
        self._title, self._names = title, list(choices)
        prompts = [Text.assemble(plain(name, "bold"), "  ", plain(text)) for name, text in choices.items()]
        self._list = OptionList(*prompts, compact=True)
        self._first = self._names.index(current) if current in choices else 0

    def on_mount(self) -> None:
        self._list.highlighted = self._first

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = self._title
            yield self._list
        yield KeyBar()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(self._names[event.option_index])


def _new_path(text: str) -> Path:
    path = absolute_path(text.strip(), Path.cwd())
    if path.exists():
        raise InputError(f"{path} exists, and will not be overwritten. Type another name.")
    return path


def _complain(screen: ModalScreen[Any], message: str) -> None:
    line = screen.query_one(".error", Static)
    line.update(plain(message))
    line.display = bool(message)
