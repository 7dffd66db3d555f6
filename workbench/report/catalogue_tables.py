"""Samples, studies, models and runs as report blocks."""

from engines.declaration import Declaration
from workbench.report.blocks import Block, Paragraph, Record, Table

_COLUMNS = {
    "samples": ("name", "rows", "title"),
    "studies": ("name", "model", "title"),
    "taxes": ("name", "title"),
    "models": ("name", "estimators", "help"),
    "runs": ("name", "status", "verdict", "data"),
}


def catalogue_report(catalogue: Record) -> list[Block]:
    def cell(value: object) -> str:
        return (
            ", ".join(value)
            if isinstance(value, list)
            else f"{value:,}"
            if isinstance(value, int)
            else str(value or "")
        )

    return [
        Table(
            kind.capitalize(),
            _COLUMNS[kind],
            [[cell(item[key]) for key in _COLUMNS[kind]] for item in items],
            len(_COLUMNS[kind]),
        )
        if items
        else Paragraph(f"No {kind} yet.")
        for kind, items in catalogue.items()
    ]


def model_reference(declaration: Declaration) -> list[Block]:
    roles = [(r.name, r.help if r.required else f"Optional. {r.help}") for r in declaration.roles]
    options = [
        (
            o.name,
            f"{o.help} It is {o.expected}"
            + ("." if o.default in (None, ()) else f"; by default {option_text(o.default)}."),
        )
        for o in declaration.options
    ]
    return [
        Paragraph(declaration.name, "heading"),
        Paragraph(declaration.help),
        Table("", ("estimator", ""), [(e.name, e.help) for e in declaration.estimators], 2),
        Table("", ("[columns]", ""), roles, 2),
        Table("", ("[equations]", ""), [(e.name, e.help) for e in declaration.equations], 2),
        Table("", ("[options]", ""), options, 2),
    ]


def option_text(value: object) -> str:
    """An option's value as one types it into a form."""
    if isinstance(value, list | tuple):
        return ", ".join(map(option_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
