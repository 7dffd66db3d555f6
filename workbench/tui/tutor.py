"""The tutorial panel. It watches the real pages, and can also work them for a learner who asks to be shown."""

import asyncio
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from textual.widgets import Static

from engines.errors import InputError
from workbench.report.rendering import plain
from workbench.runs.store import Run
from workbench.study.catalogue import absolute_path, samples
from workbench.study.data_keys import data_source
from workbench.tui.lesson_list import Lessons
from workbench.tui.opening import Opening, find_opening
from workbench.tui.pages.data import DataPage
from workbench.tui.pages.page import Page
from workbench.tui.pages.tabbed import TabbedPage
from workbench.tui.widgets.choice import Choice
from workbench.tui.widgets.form import Form
from workbench.tutorials.lesson import Lesson, load_lesson

if TYPE_CHECKING:
    from workbench.tutorials.course import Course

_WATCH_SECONDS, _TRIES = 0.25, 40


class Bench(Protocol):
    """What the tutor needs of the screen."""

    step: str
    submitted: dict[Path, dict[str, str]]
    data_page: DataPage

    @property
    def page(self) -> Page: ...
    @property
    def is_busy(self) -> bool: ...
    def on_screen(self) -> dict[str, Any]: ...
    def complaining(self) -> AbstractContextManager[None]: ...
    def action_go(self, step: str) -> None: ...
    async def keys_handled(self) -> None: ...
    async def open(self, opening: Opening) -> None: ...
    async def open_reference(self, reference: str) -> None: ...


class Tutor(Static):
    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench = bench
        self.course: Course | None = None
        self.text, self.hint, self.display, self.is_showing = "", "", False, False

    def on_mount(self) -> None:
        self._timer = self.set_interval(_WATCH_SECONDS, self._watch_pages, pause=True)

    def offer_lessons(self) -> None:
        self.app.push_screen(Lessons(), self.begin_named)

    async def begin_named(self, name: str | None) -> None:
        with self.bench.complaining():
            if name:
                await self.begin(load_lesson(name))

    async def begin(self, lesson: Lesson) -> None:
        from workbench.tutorials.course import Course

        self.course = course = Course(lesson)
        self.bench.submitted.clear()
        if course.run and Run.exists(course.run):
            await self.bench.open_reference(course.run)
        elif course.run:
            course.place = 0  # later steps build on a run that has been deleted
        self.display = True
        self._timer.resume()
        self._watch_pages()

    def leave(self) -> None:
        self._timer.pause()
        self.course, self.display = None, False
        self.app.refresh_bindings()

    def go_on(self) -> None:
        """To the next step; or, while this one is still asking, do what it asks."""
        assert self.course
        self._watch_pages()
        if not self.course.explanation:
            if not (self.is_showing or self.bench.is_busy):
                self.is_showing = True
                self.run_worker(self._show(self.course), exclusive=True)
        elif self.course.advance():
            self._watch_pages()
        else:
            self.notify(f"You have finished: {self.course.lesson.title}. F8 lists the others.", markup=False)
            self.leave()

    def _watch_pages(self) -> None:
        from workbench.tutorials.facts import flattened

        if not (course := self.course):
            return
        shown = {} if course.explanation else self.bench.on_screen()
        text = course.text(
            {path: value for key, item in shown.items() for path, value in flattened(item, key).items()}
        )
        hint = "" if self.is_showing or self.bench.is_busy else course.hint
        if (text, hint) != (self.text, self.hint) or not self.border_title:
            self.hint = hint
            self.text, key = (
                text,
                ("finish" if course.is_last else "next") if course.explanation else "show me",
            )
            self.border_title = plain(f"{course.place + 1}/{len(course.lesson.steps)} {course.lesson.title}")
            self.border_subtitle = f"F8 {key} · ^g leave"
            self.update(
                plain(text, "" if course.explanation else "bold")
                + plain(hint and f"\nHint: {hint}", "italic")
            )

    async def _show(self, course: "Course") -> None:
        try:
            for action in course.step.do:
                await self._act_when_ready(*action.partition(" ")[::2])
                await asyncio.sleep(_WATCH_SECONDS)  # slowly enough to be seen
                await self.bench.keys_handled()
                while self.bench.step == "Estimate" and action != course.step.do[-1]:
                    await asyncio.sleep(_WATCH_SECONDS)
        except InputError as error:
            self.notify(str(error), severity="error", markup=False)
        finally:
            self.is_showing = False

    async def _act_when_ready(self, verb: str, rest: str) -> None:
        """The page may still be laying out what the last action asked for."""
        for _ in range(_TRIES):
            with suppress(InputError):
                return await self._act(verb, rest)
            await asyncio.sleep(_WATCH_SECONDS)
        return await self._act(verb, rest)

    async def _act(self, verb: str, rest: str) -> None:
        bench, page = self.bench, self.bench.page
        if verb == "open":
            if (opening := find_opening(rest)) is None:
                raise InputError(f"The lesson opens '{rest}', which is no sample, study or file.")
            await bench.open(opening)
        elif verb == "file":
            is_sample = rest in samples()
            bench.data_page.add_file(
                data_source({"sample": rest})[0] if is_sample else absolute_path(rest, Path.cwd())
            )
        elif verb == "go":
            bench.action_go(rest)
        elif verb == "press":
            self.app.simulate_key(rest)
        elif verb == "tab" and isinstance(page, TabbedPage) and rest in page.tabs.names:
            page.tabs.choose(rest)
        elif verb == "set":
            key, _, value = (part.strip() for part in rest.partition("="))
            forms = (page if len(self.app.screen_stack) == 1 else self.app.screen).query(Form)
            form = next((form for form in forms if form.display and key in form.rows), None)
            editor = form.rows[key].editor if form else None
            if form is None or editor is None or (isinstance(editor, Choice) and value not in editor.names):
                raise InputError(f"The lesson sets {rest}, which this page does not offer. Go back a step.")
            form.enter(key)
            form.rows[key].set(value)
        else:
            raise InputError(f"The lesson cannot {verb} '{rest}' on this page. Go back a step.")
