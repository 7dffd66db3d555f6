"""The entry point: a command, or else the screen."""

import atexit
import codecs
import contextlib
import io
import os
import sys
from collections.abc import Sequence

from engines.errors import Cancelled, InputError
from engines.startup import prepare_process
from workbench.report.ascii import as_ascii, wants_ascii

BAD_INPUT, INTERRUPTED = 2, 130


def main() -> None:
    prepare_process()
    arguments = sys.argv[1:]
    if arguments[:1] == ["--ascii"]:
        os.environ["WORKBENCH_ASCII"] = "1"
        arguments = arguments[1:]
    # A server's locale may lack σ or █.
    codecs.register_error("lookalike", _lookalikes)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="ascii" if wants_ascii() else None, errors="lookalike")
    status: list[int] = []
    atexit.register(_leave, status)  # the first to be registered is the last to run
    status.append(run(arguments))
    sys.exit(status[0])


def _leave(status: Sequence[int]) -> None:
    """Python would take its hundreds of modules apart first. After a failure, or if output is stuck, it still does."""
    with contextlib.suppress(AttributeError, IndexError, OSError, ValueError):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status[0])


def _lookalikes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return as_ascii(error.object[error.start : error.end]), error.end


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
    from workbench.cli.screen import open_screen

    if not arguments:
        return open_screen(None, ())
    if arguments[0] == "--version":
        from workbench.runs.provenance import version

        print(version())
        return 0
    import click

    from workbench.cli.commands import group

    if len(arguments) == 1 and not arguments[0].startswith("-") and arguments[0] not in group.commands:
        return open_screen(arguments[0], list(group.commands))
    try:
        return int(group.main(list(arguments), prog_name="workbench", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort as stopped:  # what click makes of Ctrl+C
        raise stopped.__cause__ or KeyboardInterrupt from None
    except SystemExit as ended:
        return int(ended.code or 0)
