"""Report blocks as the contents of a file."""

from collections.abc import Sequence
from pathlib import Path

from engines.errors import InputError, listing, suggestion
from workbench.report.blocks import Block

FORMATS = {
    "text": (".txt",),
    "markdown": (".md",),
    "latex": (".tex",),
    "csv": (".csv",),
    "html": (".html", ".htm"),
    "png": (".png",),
    "svg": (".svg",),
    "pdf": (".pdf",),
}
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


def render(blocks: Sequence[Block], kind: str) -> bytes:
    """Text formats are UTF-8. The pictures, png, svg and pdf, hold the charts alone."""
    from workbench.report import figures, latex, markdown, spreadsheet, web_page
    from workbench.report.rendering import as_text

    match kind:
        case "text":
            text = as_text(blocks, _TEXT_WIDTH) + "\n"
        case "markdown":
            text = markdown.as_markdown(blocks)
        case "latex":
            text = latex.as_latex(blocks)
        case "csv":
            text = spreadsheet.as_csv(blocks)
        case "html":
            text = web_page.as_html(blocks)
        case _:
            return figures.as_picture(blocks, kind)
    return text.encode(errors="replace")
