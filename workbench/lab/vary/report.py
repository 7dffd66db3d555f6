"""The whole report on many specifications, around one figure."""

from engines.errors import InputError, suggestion
from workbench.lab.vary.summary import figure_names, points_of, summarise
from workbench.report.blocks import Block
from workbench.report.vary_tables import vary_blocks
from workbench.runs.store import Record


def vary_report(record: Record, figure: str | None = None) -> list[Block]:
    if (figure := known_figure(record, figure)) is None:
        return vary_blocks(record, None, [])
    return vary_blocks(record, summarise(record, figure), points_of(record, figure))


def known_figure(record: Record, figure: str | None) -> str | None:
    """The record's own, if none is named."""
    if figure is not None and figure not in (names := figure_names(record)):
        raise InputError(f"There is no figure '{figure}'. {suggestion(figure, names)}")
    return figure or record["chart"]
