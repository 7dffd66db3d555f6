"""Opening the screen, plainly or on a lesson."""

import os
import sys
import threading
import time
from collections.abc import Sequence
from typing import Annotated

from engines.errors import InputError, suggestion
from workbench.cli.output import Json, show
from workbench.cli.signatures import Argument, Option
from workbench.report.blocks import Block, Paragraph, Table
from workbench.study.catalogue import samples, shipped
from workbench.tui.opening import Opening, find_opening
from workbench.tutorials.lesson import Lesson, lesson_files, lesson_title, load_lesson

_HUNG_UP = 129


def open_screen(reference: str | None, commands: Sequence[str]) -> int:
    opening = find_opening(reference) if reference else None
    if reference and opening is None:
        hint = suggestion(reference, [*commands, *samples(), *shipped("studies")])
        raise InputError(f"'{reference}' is no command, file, sample, study or run. {hint}")
    return _run(opening, False)


def tutorial(
    lesson: Annotated[str | None, Argument(help="A lesson's name, number or file.")] = None,
    only_list: Annotated[bool, Option("--list", help="List the lessons.")] = False,
    as_json: Json = False,
) -> None:
    """Guided lessons on the real screens."""
    if only_list or as_json or not (lesson or _has_terminal()):
        rows = [(name, lesson_title(path)) for name, path in lesson_files().items()]
        blocks: list[Block] = [
            Table("", ("lesson", ""), rows, 2),
            Paragraph("Begin one with: workbench tutorial NAME"),
        ]
        show({"lessons": [{"name": name, "title": title} for name, title in rows]}, as_json, lambda _: blocks)
        return
    raise SystemExit(_run(None, load_lesson(lesson) if lesson else True))


def _has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


def _end_with_terminal() -> None:
    """As the hang-up signal would, which may be ignored or never sent. A fit goes on in its own process."""
    while os.isatty(0):
        time.sleep(0.5)
    os._exit(_HUNG_UP)  # Textual cannot shut down without its terminal


def _run(opening: Opening | None, lesson: Lesson | bool) -> int:
    if not _has_terminal():
        raise InputError(
            "The screen needs a terminal. Without one, use the commands: see `workbench --help`."
        )
    from workbench.tui.app import Workbench

    threading.Thread(target=_end_with_terminal, daemon=True).start()
    app = Workbench(opening, lesson)
    if parting := app.run():
        print(parting)
    return app.return_code or 0
