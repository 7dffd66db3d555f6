"""Writing a report to a file."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

from engines.errors import InputError
from workbench.data.source import DATA_SUFFIXES
from workbench.files import replacing, saving
from workbench.report.blocks import Block
from workbench.report.formats import SIGNATURE, choose_format, render
from workbench.report.spreadsheet import HEADER

_NEVER_REPORTS = (
    *(suffix for suffix in DATA_SUFFIXES if suffix != ".txt"),
    ".toml",
    ".json",
    ".jsonl",
    ".docx",
)


def export(blocks: Sequence[Block], path: Path, kind: str | None = None) -> None:
    """In the format that the file's ending names, unless `kind` does. An earlier report is replaced."""
    check_target(path)
    content = render(blocks, choose_format(kind, path), path.stem)
    with replacing(path) as partial:
        partial.write_bytes(content)


def check_target(path: Path) -> None:
    """A slip of the hand must not put a report in the place of data, a study or a run."""
    with saving(path):
        if path.is_dir() or not path.absolute().parent.is_dir():
            raise InputError(f"Cannot write to {path}: name a file in a folder that exists.")
        if path.is_file() and path.suffix.lower() in _NEVER_REPORTS and not _is_report(path):
            raise InputError(f"{path} exists, and is no earlier report. Remove it, or name another file.")


def _is_report(path: Path) -> bool:
    """Word and Excel drop the signature when they save, so a file that was edited in them is kept."""
    if zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as parts:
                return parts.comment == SIGNATURE
        except zipfile.BadZipFile:
            return False
    with path.open("rb") as file:
        return file.readline(200).strip() in (",".join(HEADER).encode(), b"")
