"""What to export, and how. Enter alone writes the whole report as a web page."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Footer

from engines.errors import InputError
from workbench.report.formats import FORMATS, choose_format, require_library
from workbench.report.layout import LAYOUTS, Layout
from workbench.study.catalogue import absolute_path
from workbench.tui.widgets.form import Field, Form

EVERYTHING, ESTIMATES, THIS_TAB = "everything", "estimates", "this tab"
_AUTOMATIC, _NONE, _SHOWN = "automatic", "none", "shown"
_HOLDS = {
    EVERYTHING: "The verdict and the fit, with the elasticities and the reform that were computed.",
    ESTIMATES: "The table of estimates alone, with any warnings: for a paper.",
    THIS_TAB: "What this tab shows.",
}
_STARS = {
    _NONE: "No stars.",
    "0.05,0.01,0.001": "Stars for p below these levels, as esttab has them.",
    "0.1,0.05,0.01": "Stars for p below these levels, as most journals in economics have them.",
}
_ENDINGS = (
    "The ending picks the format: .html, .tex, .docx (Word), .xlsx (Excel), .md, .csv or .txt; or the charts alone "
    "as .png, .svg or .pdf."
)


@dataclass(frozen=True)
class Export:
    path: Path
    holds: str
    layout: Layout


class ExportDialog(ModalScreen[Export | None]):
    """`equations` has the words of each equation; without any, only the tab in hand can be exported."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "accept", "Export", priority=True),
        Binding("escape", "dismiss", "Cancel"),
    ]

    def __init__(self, stem: str, holds: str, equations: Mapping[str, str]) -> None:
        super().__init__()
        names = (f"{stem}{f'-{number}' * (number > 1)}.html" for number in count(1))
        self._suggested = next(name for name in names if not Path(name).exists())
        self._holds, self._equations, self.form = holds, equations, Form()

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog export") as dialog:
            dialog.border_title = "Export"
            yield self.form
        yield Footer(compact=True, show_command_palette=False)

    async def on_mount(self) -> None:
        fields = [Field("file", "file", _ENDINGS, hint=self._suggested)]
        if self._equations:
            layouts = {_AUTOMATIC: "Journal for LaTeX and Word, and with stars; otherwise wide.", **LAYOUTS}
            fields += [
                Field("holds", "holds", "", self._holds, _HOLDS),
                Field("stars", "stars", "", _NONE, _STARS),
                Field("layout", "layout", "", _AUTOMATIC, layouts),
                Field("caption", "caption", "The caption of the table of estimates.", hint="optional"),
            ]
        for name, words in self._equations.items():
            choices = dict.fromkeys((_SHOWN, "left out"), f"Whether the table has this equation, {name}.")
            fields.append(Field(f"equation.{name}", words, "", _SHOWN, choices, section="Equations"))
        await self.form.load(fields)
        self.form.enter()

    def action_accept(self) -> None:
        try:
            chosen = self._chosen(self.form.values)
        except InputError as error:
            self.form.complain(str(error))
        else:
            self.dismiss(chosen)

    def _chosen(self, values: Mapping[str, str]) -> Export:
        typed = values["file"].strip() or self._suggested
        if any(typed in suffixes for suffixes in FORMATS.values()):
            typed = Path(self._suggested).stem + typed
        path = absolute_path(typed, Path.cwd())
        require_library(choose_format(None, path))
        if path.exists():
            raise InputError(f"{path} exists, and will not be overwritten. Type another name.")
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Type another name.")
        if not self._equations:
            return Export(path, THIS_TAB, Layout())
        shown = [name for name in self._equations if values[f"equation.{name}"] == _SHOWN]
        if not shown:
            raise InputError("Every equation is left out. Show at least one.")
        layout = Layout.of(
            None if values["layout"] == _AUTOMATIC else values["layout"],
            values["stars"] != _NONE and values["stars"],
            shown if len(shown) < len(self._equations) else (),
            [ESTIMATES] * (values["holds"] == ESTIMATES),
            values["caption"].strip(),
        )
        return Export(path, values["holds"], layout)
