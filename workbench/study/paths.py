"""Paths in studies, on whatever system they were written."""

import os
import re
from pathlib import Path

from engines.errors import InputError
from workbench.study.catalogue import absolute_path, find_file


def written_path(text: str, base: Path) -> Path:
    """A path as a study gives it. One that was written on Windows works elsewhere too, if it is relative."""
    path = absolute_path(text, base)
    if path.exists():
        return path
    if re.search(r"[\a\b\t\n\v\f\r]", text):
        raise InputError(
            f"The path {text!r:.80} holds a control character, as comes of a backslash in Python's quotes. "
            "Write it with / between folders."
        )
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", text):
        raise InputError(
            f"{text:.200} is a path on a Windows machine. Give the file's place on this one, best relative to the "
            "study; or use --data."
        )
    return absolute_path(text.replace("\\", "/"), base)


def tax_path(text: str, base: Path) -> Path:
    """By its path, or else by its shipped name."""
    path = written_path(text, base)
    return path if path.is_file() else find_file("taxes", text.replace("\\", "/"), base)
