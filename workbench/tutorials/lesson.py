"""Lesson files: finding them, and checking what they hold."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from engines.errors import InputError, suggestion
from workbench.runs.store import state_home
from workbench.study.catalogue import absolute_path
from workbench.study.toml_files import checked_table, read_toml

VERBS = ("open", "go", "tab", "set", "press", "file")


@dataclass(frozen=True)
class Remark:
    text: str
    when: str = "1"


@dataclass(frozen=True)
class Step:
    ask: str
    until: str
    say: Sequence[Remark]
    do: Sequence[str]  # what the panel does for a learner who asks to be shown
    keep: str | None  # a name under which later steps can read this step's facts
    hints: Sequence[Remark] = ()  # for wrong actions, while the step still asks


@dataclass(frozen=True)
class Lesson:
    name: str
    title: str
    steps: Sequence[Step]


def lesson_files() -> dict[str, Path]:
    """The shipped lessons, then the user's own and those in WORKBENCH_LESSONS. "2-selection.toml" is "selection"."""
    folders = [Path(__file__).parent / "lessons", state_home() / "lessons"]
    folders += [
        Path(folder) for folder in os.environ.get("WORKBENCH_LESSONS", "").split(os.pathsep) if folder
    ]
    return {_name(path): path for folder in folders for path in sorted(folder.glob("*.toml"), key=_place)}


def lesson_title(path: Path) -> str:
    try:
        return str(read_toml(path).get("title", path.stem))
    except InputError as error:
        return str(error)


def load_lesson(reference: str) -> Lesson:
    """By its name, its number in the list, or its path."""
    known = lesson_files()
    by_number = {str(number): path for number, path in enumerate(known.values(), 1)}
    path = known.get(reference) or by_number.get(reference) or absolute_path(reference, Path.cwd())
    if not path.is_file():
        raise InputError(f"There is no lesson '{reference}'. {suggestion(reference, known)}")
    entries = checked_table(read_toml(path), path.name, ("title", "step"))
    if not (isinstance(entries.get("step"), list) and entries["step"]):
        raise InputError(f"{path.name} has no steps. Begin each with [[step]].")
    steps = [_step(entry, f"{path.name}, step {number}") for number, entry in enumerate(entries["step"], 1)]
    return Lesson(_name(path), str(entries.get("title", path.stem)), steps)


def _place(path: Path) -> tuple[float, str]:
    """Lesson 11 comes after lesson 2."""
    digits = re.match("[0-9]+", path.stem)
    return float(digits[0] if digits else "inf"), path.stem


def _name(path: Path) -> str:
    return path.stem.lstrip("0123456789").lstrip("-") or path.stem


def _step(entry: Any, where: str) -> Step:
    from workbench.data.expressions import Expression, located  # NumPy is too slow for the first screen
    from workbench.tutorials.facts import PLACEHOLDER

    entry = checked_table(entry, where, ("ask", "until", "say", "do", "keep", "hint"))
    said, actions, hinted = (
        value if isinstance(value := entry.get(key, []), list) else [value] for key in ("say", "do", "hint")
    )
    tables = [
        checked_table(item if isinstance(item, Mapping) else {"text": item}, where, ("text", "when"))
        for item in (*said, *hinted)
    ]
    texts = [entry.get("ask"), entry.get("until"), entry.get("keep", ""), *actions]
    texts += [text for table in tables for text in (table.get("text"), table.get("when", ""))]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{where} needs ask and until, and each remark needs text; all go in quotes.")
    remarks = [Remark(**table) for table in tables]
    with located(where):
        for condition in (entry["until"], *(remark.when for remark in remarks)):
            Expression(condition)
        for template in (entry["ask"], *(remark.text for remark in remarks)):
            for match in PLACEHOLDER.finditer(template):
                if "`" in match[1]:
                    Expression(match[1])
        for verb in (action.partition(" ")[0] for action in actions):
            if verb not in VERBS:
                raise InputError(f"do cannot '{verb}'. {suggestion(verb, VERBS)}")
    return Step(
        entry["ask"], entry["until"], remarks[: len(said)], actions, entry.get("keep"), remarks[len(said) :]
    )
