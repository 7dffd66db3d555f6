"""What commands print: the answer on standard output, and progress on standard error."""

import json
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from rich.console import Console

from engines.estimation.progress import Event
from workbench.report.blocks import COMPILING, Block, Record
from workbench.report.rendering import Report

NOT_CONVERGED = 3

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def show(record: Record, as_json: bool, report: Callable[[Any], Sequence[Block]]) -> None:
    if as_json:
        print(json.dumps(record, allow_nan=False))
        return
    # Off a terminal there is no width to fit, and a name should stay on its line.
    Console(width=None if sys.stdout.isatty() else 120, highlight=False).print(Report(report(record)))


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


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
            print(f"\x1b[K{text}", end="\r", file=sys.stderr, flush=True)
