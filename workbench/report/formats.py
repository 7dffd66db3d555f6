"""Report blocks as the contents of a file."""

import io
import zipfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from engines.errors import InputError, listing, suggestion
from workbench.report.blocks import Block

FORMATS = {
    "text": (".txt",),
    "markdown": (".md",),
    "latex": (".tex",),
    "csv": (".csv",),
    "html": (".html", ".htm"),
    "docx": (".docx",),
    "xlsx": (".xlsx",),
    "png": (".png",),
    "svg": (".svg",),
    "pdf": (".pdf",),
}
BINARY = ("docx", "xlsx", "png", "pdf")
SIGNATURE = b"A report of Labour Workbench"
_OFFICE = {"docx": ("Word", "docx"), "xlsx": ("Excel", "xlsxwriter")}  # each with the module that writes it
_TEXT_WIDTH = 120


def choose_format(name: str | None, path: Path | None) -> str:
    """The format that is named, or else the one of the file's ending; text if there is neither."""
    if name is not None and name not in FORMATS:
        raise InputError(f"There is no format '{name}'. {suggestion(name, FORMATS)}")
    if name or path is None:
        return name or "text"
    for kind, suffixes in FORMATS.items():
        if path.suffix.lower() in suffixes:
            return kind
    known = listing([suffixes[0] for suffixes in FORMATS.values()])
    raise InputError(f"The ending of {path.name} names no format. End it in one of {known}.")


def require_library(kind: str) -> None:
    if kind in _OFFICE and not find_spec(_OFFICE[kind][1]):
        raise InputError(
            f"{_OFFICE[kind][0]} files need the extra 'office'. Install it: pip install 'labour-workbench[office]'. "
            "Word opens an .html report without it, and Excel a .csv."
        )


def render(blocks: Sequence[Block], kind: str, name: str = "") -> bytes:
    """Text formats are UTF-8, and pictures hold the charts alone. LaTeX's labels begin with `name`."""
    require_library(kind)
    from workbench.report import figures, latex, markdown, spreadsheet, web_page
    from workbench.report.rendering import as_text

    match kind:
        case "text":
            text = as_text(blocks, _TEXT_WIDTH) + "\n"
        case "markdown":
            text = markdown.as_markdown(blocks)
        case "latex":
            text = latex.as_latex(blocks, name)
        case "csv":
            text = spreadsheet.as_csv(blocks)
        case "html":
            text = web_page.as_html(blocks)
        case "docx":
            from workbench.report.word_document import as_word

            return _signed(as_word(blocks))
        case "xlsx":
            from workbench.report.workbook import as_workbook

            return _signed(as_workbook(blocks))
        case _:
            return figures.as_picture(blocks, kind)
    return text.encode(errors="replace")


def _signed(archive: bytes) -> bytes:
    file = io.BytesIO(archive)
    with zipfile.ZipFile(file, "a") as parts:
        parts.comment = SIGNATURE
    return file.getvalue()
