"""Asking for a file."""

from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import DirectoryTree, Footer, Input, Static

from engines.errors import InputError
from workbench.data.source import DATA_SUFFIXES
from workbench.report.rendering import plain
from workbench.runs.store import is_run
from workbench.study.catalogue import absolute_path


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

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title = "Open a data file, a study or a run"
            yield Input(str(Path.cwd()), compact=True)
            yield Static(classes="error")
            yield _Files(Path.cwd())
        yield Footer()

    def action_up(self) -> None:
        self._go(Path(self.query_one(_Files).path).parent)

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


class SaveAs(ModalScreen[Path | None]):
    """Gives the path of a file that does not exist yet."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def __init__(self, title: str, suggested: str) -> None:
        super().__init__()
        self._title, self._suggested = title, suggested

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog short") as dialog:
            dialog.border_title = self._title
            yield Input(self._suggested, compact=True)
            yield Static(classes="error")
        yield Footer()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            path = absolute_path(event.value.strip(), Path.cwd())
            if path.exists():
                raise InputError(f"{path} exists, and will not be overwritten. Type another name.")
        except InputError as error:
            _complain(self, str(error))
        else:
            self.dismiss(path)


def _complain(screen: ModalScreen[Path | None], message: str) -> None:
    line = screen.query_one(".error", Static)
    line.update(plain(message))
    line.display = bool(message)
