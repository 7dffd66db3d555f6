"""The entry point: a command, or else the screen."""

import contextlib
import io
import os
import sys
from collections.abc import Sequence

from engines.errors import Cancelled, InputError, suggestion

BAD_INPUT, INTERRUPTED = 2, 130


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a server's locale may lack σ or █
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    try:
        return _dispatch(arguments)
    except InputError as error:
        from workbench.report.rendering import plain

        print(f"Error: {plain(str(error)).plain}", file=sys.stderr)
        return BAD_INPUT
    except (KeyboardInterrupt, Cancelled):
        print("Stopped.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as with `| head`
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _dispatch(arguments: Sequence[str]) -> int:
    if not arguments:
        return _open_screen(None, ())
    if arguments[0] == "--version":
        from workbench.runs.provenance import version

        print(version())
        return 0
    from typer.main import get_group

    from workbench.cli.commands import app

    group = get_group(app)
    if len(arguments) == 1 and not arguments[0].startswith("-") and arguments[0] not in group.commands:
        return _open_screen(arguments[0], list(group.commands))
    try:
        group.main(list(arguments), prog_name="workbench")
    except SystemExit as ended:
        return int(ended.code or 0)
    return 0


def _open_screen(reference: str | None, commands: Sequence[str]) -> int:
    from workbench.study.catalogue import samples, shipped
    from workbench.tui.opening import find_opening

    opening = find_opening(reference) if reference else None
    if reference and opening is None:
        hint = suggestion(reference, [*commands, *samples(), *shipped("studies")])
        raise InputError(f"'{reference}' is no command, file, sample, study or run. {hint}")
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError(
            "The screen needs a terminal. Without one, use the commands: see `workbench --help`."
        )
    from workbench.tui.app import Workbench

    app = Workbench(opening)
    if parting := app.run():
        print(parting)
    return app.return_code or 0
