"""The data's columns in a form: completing a name, and picking from a list."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.suggester import Suggester
from textual.widgets import Input, OptionList, Static

from workbench.report.rendering import plain
from workbench.tui.widgets.key_bar import KeyBar
from workbench.tui.widgets.steady_input import SteadyInput

_MOST_LISTED = 300


class ColumnNames(Suggester):
    """Completes the last word of an expression."""

    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self.names: Sequence[str] = ()
        self.about: Mapping[str, Mapping[str, Any]] = {}  # what a preview says of each

    def take(self, columns: Sequence[Mapping[str, Any]]) -> None:
        self.about = {column["name"]: column for column in columns}
        self.names = list(self.about)

    async def get_suggestion(self, value: str) -> str | None:
        word = re.search(r"[^\W\d]\w*$", value)
        if not word or word[0] in self.names:
            return None
        longer = (name for name in self.names if name.startswith(word[0]) and name.isidentifier())
        return next((value + name[len(word[0]) :] for name in longer), None)


class _Search(SteadyInput):
    def check_consume_key(self, key: str, character: str | None) -> bool:
        return key != "space" and super().check_consume_key(key, character)  # it ticks


class ColumnPicker(ModalScreen[str | None]):
    """Gives a field's new text: one column, or a formula whose other terms stay as they were."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "tick", "Tick", priority=True),
        Binding("enter", "accept", "Use", priority=True),
        Binding("down", "move(1)", "Move", key_display="↑↓"),
        Binding("up", "move(-1)", show=False),
        Binding("pagedown", "move(10)", show=False),
        Binding("pageup", "move(-10)", show=False),
        Binding("escape", "dismiss", "Cancel"),
    ]

    def __init__(self, title: str, columns: ColumnNames, formula: str | None) -> None:
        super().__init__()
        self._title, self._is_formula, self._is_ticked = title, formula is not None, False
        self._about = {name: columns.about.get(name, {}) for name in columns.names}
        self._terms = [term for term in _terms(formula or "") if term != "1"]
        self._search = _Search(placeholder="Type to search the names and labels", compact=True)
        self._list, self._result = OptionList(compact=True), Static(id="picked")
        self._list.can_focus = False
        self._listed: list[str] = []

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog picker") as dialog:
            dialog.border_title = plain(self._title)
            yield from (self._search, self._list, self._result)
        yield KeyBar()

    def on_mount(self) -> None:
        self._result.display = self._is_formula
        self._draw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "tick" or self._is_formula

    def on_input_changed(self, event: Input.Changed) -> None:
        event.stop()
        self._draw(self._here if not event.value else None)

    def on_option_list_option_selected(self) -> None:
        (self.action_tick if self._is_formula else self.action_accept)()

    def action_move(self, steps: int) -> None:
        if self._listed:
            self._list.highlighted = min(max((self._list.highlighted or 0) + steps, 0), len(self._listed) - 1)

    def action_tick(self) -> None:
        if name := self._here:
            kept = [term for term in self._terms if term not in _spellings(name)]
            is_category = self._about[name].get("is_category", False)
            self._terms = kept if kept != self._terms else [*kept, _spellings(name)[is_category]]
            self._is_ticked, self._search.value = True, ""
            self._draw(name)

    def action_accept(self) -> None:
        """A name that was searched for, or the one in hand if none was ticked, needs no tick."""
        name = self._here
        if not self._is_formula:
            self.dismiss(name and _spellings(name)[0])
            return
        if name and (self._search.value or not self._is_ticked) and not self._holds(name):
            self.action_tick()
        self.dismiss(" + ".join(self._terms))

    @property
    def _here(self) -> str | None:
        return self._listed[self._list.highlighted or 0] if self._listed else None

    def _holds(self, name: str) -> bool:
        return any(term in _spellings(name) for term in self._terms)

    def _draw(self, here: str | None = None) -> None:
        sought = self._search.value.strip().casefold()
        found = [
            n for n, about in self._about.items() if sought in f"{n} {about.get('label', '')}".casefold()
        ]
        if sought:
            found.sort(key=lambda name: (name.casefold() != sought, not name.casefold().startswith(sought)))
        self._listed = found[:_MOST_LISTED]
        width = min(max(map(len, self._listed), default=0), 24)
        self._list.set_options(
            Text.assemble(
                ("[x] " if self._holds(name) else "[ ] ") * self._is_formula,
                plain(f"{name:{width}}  ", "bold"),
                plain(self._about[name].get("label", "")),
            )
            for name in self._listed
        )
        if len(found) > _MOST_LISTED:
            self._search.placeholder = f"The first {_MOST_LISTED} of {len(found):,}. Type to search them all"
        if self._listed:
            self._list.highlighted = self._listed.index(here) if here in self._listed else 0
        self._result.update(plain(" + ".join(self._terms) or "Only a constant so far."), layout=False)


def _spellings(name: str) -> tuple[str, str]:
    """As a number, and as a category."""
    quoted = name if name.isidentifier() else f"`{name}`"
    return quoted, f"C({quoted})"


def _terms(formula: str) -> list[str]:
    """Split at each plus sign that is outside brackets and quotes."""
    terms, depth = [""], 0
    for piece in re.findall(r"""(?s)`[^`]*`|"[^"]*"|'[^']*'|.""", formula):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "+" and depth == 0:
            terms.append("")
        else:
            terms[-1] += piece
    return [term.strip() for term in terms if term.strip()]
