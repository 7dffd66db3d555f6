"""Paths in studies, on whatever system they were written."""

from pathlib import Path

from workbench.study.catalogue import absolute_path, find_file


def written_path(text: str, base: Path) -> Path:
    """A path as a study gives it. One that was written on Windows works elsewhere too, if it is relative."""
    path = absolute_path(text, base)
    return path if path.exists() else absolute_path(text.replace("\\", "/"), base)


def tax_path(text: str, base: Path) -> Path:
    """By its path, or else by its shipped name."""
    path = written_path(text, base)
    return path if path.is_file() else find_file("taxes", text.replace("\\", "/"), base)
