from pathlib import Path
from typing import Annotated

import click
import pytest

from workbench.cli.signatures import Argument, Option, command


def parsed(words):
    found = []

    def example(
        runs: Annotated[list[str], Argument(help="")],
        full_time: Annotated[float, Option(help="")] = 40.0,
        between: Annotated[tuple[float, float] | None, Option(help="")] = None,
        changes: Annotated[list[str] | None, Option("--set", help="")] = None,
        out: Annotated[Path | None, Option(help="")] = None,
        threads: Annotated[int | None, Option(least=1, help="")] = None,
        as_json: Annotated[bool, Option("--json", help="")] = False,
    ):
        found.extend([runs, full_time, between, changes, out, threads, as_json])

    command("example", example).main(words.split(), standalone_mode=False)
    return found


def test_each_parameter_arrives_as_its_annotation_says():
    assert parsed("a") == [["a"], 40.0, None, None, None, None, False]
    words = "a b --full-time 38 --between -1 0.5 --set x=1 --set y=2 --out new/file --threads 2 --json"
    assert parsed(words) == [["a", "b"], 38.0, (-1.0, 0.5), ["x=1", "y=2"], Path("new/file"), 2, True]


@pytest.mark.parametrize("words", ["", "a --threads 0", "a --full-time long", "a --between 1"])
def test_what_does_not_fit_is_refused(words):
    with pytest.raises(click.UsageError):
        parsed(words)
