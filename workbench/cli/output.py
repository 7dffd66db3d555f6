"""What commands print: the answer on standard output, and progress on standard error."""

import errno
import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TextIO

from rich.console import Console

from engines.errors import InputError
from engines.estimation.progress import Event
from workbench.cli.signatures import Option
from workbench.report.blocks import COMPILING, Block, Record
from workbench.report.export import check_target, export
from workbench.report.formats import BINARY, FORMATS, choose_format, render, require_library
from workbench.report.rendering import Report
from workbench.report.summary import opened_with_answer

NOT_CONVERGED = 3

Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


Format = Annotated[
    str | None,
    Option("--format", metavar="FORMAT", help=f"{', '.join(FORMATS)}. Left out, it follows from --out."),
]
OutFile = Annotated[Path | None, Option("--out", metavar="FILE", help="Write the report to this file.")]


@dataclass(frozen=True)
class Output:
    """Where a command's report goes. What is wrong with that is refused before any work is done."""

    as_json: bool
    kind: str | None
    file: Path | None

    def __post_init__(self) -> None:
        kind = choose_format(self.kind, self.file)
        require_library(kind)
        if self.file:
            check_target(self.file)
        elif self.as_json and self.kind:
            raise InputError("--json and --format both want standard output. Give --out for the report.")
        elif kind in BINARY:
            raise InputError(f"A {kind.upper()} is no text. Name a file for it with --out.")

    def give(self, record: Record, report: Callable[[Any], Sequence[Block]]) -> None:
        def blocks() -> Sequence[Block]:
            return opened_with_answer(report(record), record, choose_format(self.kind, self.file))

        if self.file:
            export(blocks(), self.file, self.kind)
            tell(f"Wrote {self.file}")
        if self.as_json or (not self.file and self.kind in (None, "text")):
            show(record, self.as_json, report)
        elif not self.file:
            rendered = render(blocks(), choose_format(self.kind, None))
            with unless_gone(sys.stdout):
                sys.stdout.flush()
                sys.stdout.buffer.write(rendered)  # UTF-8, as the file says, whatever the locale
                sys.stdout.buffer.flush()


def show(
    record: Record, as_json: bool, report: Callable[[Any], Sequence[Block]], last_line: str = ""
) -> None:
    with unless_gone(sys.stdout):
        if as_json:
            print(json.dumps(record, allow_nan=False), flush=True)
            return
        # Off a terminal there is no width to fit, and a name should stay on its line.
        Console(width=None if sys.stdout.isatty() else 120, highlight=False).print(Report(report(record)))
        if last_line:
            print(f"\n{last_line}", flush=True)


def tell(text: str, end: str = "\n") -> None:
    with unless_gone(sys.stderr):
        print(text, end=end, file=sys.stderr, flush=True)


@contextmanager
def unless_gone(stream: TextIO) -> Iterator[None]:
    """Writing to a terminal or pipe that has closed does not end the work."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EIO, errno.EPIPE):
            raise
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def surviving_hangup() -> Iterator[None]:
    """Work that is saved goes on when the link drops."""
    with ExitStack() as stack:
        if hasattr(signal, "SIGHUP") and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGHUP, signal.signal(signal.SIGHUP, signal.SIG_IGN))
        yield


class Progress:
    """Stages on their own lines; on a terminal, also a line that is rewritten as the work goes on."""

    def __init__(self) -> None:
        self._has_announced = False

    def __call__(self, event: Event) -> None:
        match event:
            case {"event": "stage", "name": name}:
                self._line(name)
            case {"event": "compiling"} if not self._has_announced:
                self._has_announced = True
                self._line(COMPILING)
            case {"event": "iteration", "number": number, "criterion": criterion, "gradient": gradient}:
                self._passing(f"  step {number}: {criterion:,.4f}, g'H⁻¹g {gradient:.1e}")
            case {"event": "progress", "done": done, "total": total}:
                self._passing(f"  {done / total:.0%}" if done < total else "")

    def _line(self, text: str) -> None:
        self._passing("")
        tell(text)

    def _passing(self, text: str) -> None:
        if sys.stderr.isatty():
            tell(f"\x1b[K{text}", end="\r")
