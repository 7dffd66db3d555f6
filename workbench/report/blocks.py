"""What a report is made of. The command and the screen draw the same blocks; all text in them is plain text."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Record = Mapping[str, Any]

COMPILING = "Compiling this model's kernels. It happens once, and takes under a minute."


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["heading", "plain", "note", "warning", "unsound"] = "plain"


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text and the rest numbers. A row of one cell heads a section."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


@dataclass(frozen=True)
class PairedBars:
    title: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[float | None]]  # observed, predicted and any others


@dataclass(frozen=True)
class Intervals:
    """Estimates and their bands, as a table beside a chart. A row without a band heads a section."""

    title: str
    rows: Sequence[tuple[str, Record | None]]
    level: float
    centre: str = "estimate"  # what the first column holds


@dataclass(frozen=True)
class Lines:
    title: str
    x_label: str
    y_label: str
    series: Mapping[str, tuple[Sequence[float], Sequence[float | None]]] = field(default_factory=dict)
    scattered: Sequence[str] = ()  # the series whose points are not joined


@dataclass(frozen=True)
class Distributions:
    """Histograms over the same bins, one above the other, with a line at the true value."""

    title: str
    edges: Sequence[float]
    shares: Mapping[str, Sequence[float]]
    true: float | None = None


Block = Paragraph | Table | PairedBars | Intervals | Lines | Distributions


# A number, a full name, or several numbers by what they are.
Exact = float | str | Mapping[str, float | None] | None


class Cell(str):
    """A table cell: the text that people read, and what it stands for, which a CSV file gets."""

    exact: Exact = None


def shown_as(text: str, exact: Exact) -> str:
    cell = Cell(text)
    cell.exact = exact
    return cell


def formatted(value: float | None, layout: str) -> str:
    """By a format specification, such as ".1%"."""
    return shown_as("–" if value is None else format(value, layout), value)


def number(value: float | None, digits: int = 5) -> str:
    """About `digits` significant digits, without an exponent unless it is very large or small."""
    if value is None or not math.isfinite(value):
        return shown_as("–", None)
    if value == 0:
        return shown_as("0", value)
    magnitude = math.floor(math.log10(abs(value)))
    if not -5 < magnitude < 9:
        return formatted(value, f".{max(digits - 3, 1)}e")
    return formatted(value, f".{min(max(digits - 1 - magnitude, 0), digits + 1)}f")


def p_value(value: float | None) -> str:
    return shown_as("<0.001", value) if value is not None and value < 0.001 else formatted(value, ".3f")


def messages(record: Record) -> list[Paragraph]:
    """What stands above the numbers: the grave findings, and then the other warnings."""
    first = unsound(record)
    said = {block.text for block in first}
    return [*first, *(Paragraph(text, "warning") for text in record.get("warnings", ()) if text not in said)]


def unsound(record: Record) -> list[Paragraph]:
    return [Paragraph(text, "unsound") for text in _findings(record, "grave")]


def notes(record: Record) -> list[Paragraph]:
    return [Paragraph(text, "note") for text in (*_findings(record, "note"), *record.get("notes", ()))]


def _findings(record: Record, severity: str) -> list[str]:
    found = (finding for finding in record.get("findings", ()) if finding["severity"] == severity)
    return [f"{finding['message']} {finding['remedy']}".strip() for finding in found]
