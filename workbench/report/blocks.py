"""What a report is made of. The command and the screen draw the same blocks; all text in them is plain text."""

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Record = Mapping[str, Any]

COMPILING = "Compiling this model's kernels. It happens once, and takes under a minute."
_MOST_DECIMALS, _VAST = 6, 1e15


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["heading", "plain", "verdict", "note", "warning", "unsound"] = "plain"


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text and the rest numbers. A row of one cell heads a section."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    spare: Sequence[int] = ()  # columns that a narrow terminal leaves out, in this order
    foot: int = 0  # the last rows, such as the size of the sample, which stand below a rule
    note: str = ""
    key: str = ""  # its name in cross-references, where its title would make a poor one

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", _evened(self.columns, self.rows))


@dataclass(frozen=True)
class PairedBars:
    title: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[float | None]]  # observed, predicted and any others
    axis: str = ""  # what the labels measure
    kind: str = ""  # two of a kind, as the hours of partners, stand side by side


@dataclass(frozen=True)
class Intervals:
    """Estimates and their bands, as a table beside a chart. A row without a band heads a section."""

    title: str
    rows: Sequence[tuple[str, Record | None]]
    level: float
    centre: str = "estimate"  # what the first column holds
    axis: str = ""  # what the estimates measure, with its unit

    @property
    def decimals(self) -> int:
        """Four digits for the largest figure; but three decimals for one just below 1, as an elasticity is."""
        parts = (band[part] for _, band in self.rows if band for part in ("estimate", "lower", "upper"))
        largest = max((abs(value) for value in parts if value is not None), default=0.0) or 1.0
        return decimals_for([max(largest, 1e-6)], 4) - (0.1 <= largest < 1)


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


@dataclass(frozen=True)
class SpecificationCurve:
    """Each point has a number, a status, an estimate with its band, and its `choices`. The usable ones come first."""

    title: str
    points: Sequence[Record]
    choices: Mapping[str, Sequence[str]]  # the alternatives of each
    level: float

    @property
    def usable(self) -> int:
        return sum(point["status"] in ("sound", "doubtful") for point in self.points)

    @property
    def extent(self) -> tuple[float, float]:
        """Of the usable estimates and most of their bands. One wild value of the rest would flatten the curve."""
        points = self.points[: self.usable] or self.points
        lows, values, highs = (
            sorted(point[part] for point in points if point[part] is not None)
            for part in ("lower", "estimate", "upper")
        )
        ends = [*values, *lows[len(lows) // 10 :], *highs[: len(highs) - len(highs) // 10]] or [0.0]
        low, high = min(ends), max(ends)
        return (
            (low, high)
            if high - low > 1e-9 * abs(high)
            else (low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10)
        )


Block = Paragraph | Table | PairedBars | Intervals | Lines | Distributions | SpecificationCurve


# A number, a full name, or several numbers by what they are.
Exact = float | str | Mapping[str, float | None] | None


class Cell(str):
    """A table cell: the text that people read, and what it stands for, which a CSV file gets."""

    exact: Exact = None
    digits: int = 0  # of a number whose decimals follow its column
    tail: str = ""  # its last characters, such as stars, which hang beyond the edge of the column


class Label(Cell):
    """Words for a name. `exact` says the same with the names that files and commands take."""

    inline: str  # as it stands inside a sentence


def label(text: str, name: str, inline: str | None = None) -> Label:
    words = Label(text)
    words.exact, words.inline = name, text if inline is None else inline
    return words


def name_of(text: str) -> str:
    return str(text.exact if isinstance(text, Label) else text)


def phrase(layout: str, *parts: str, named: str | None = None) -> Label:
    """Like `layout.format`, but it keeps the names of labels. `named` is the layout for those, if it differs."""
    inline = [getattr(part, "inline", part) for part in parts]
    first = parts[:1] if layout.lstrip().startswith(("{}", "{0}")) else ()
    return label(
        layout.format(*first, *inline[len(first) :]),
        (named or layout).format(*map(name_of, parts)),
        layout.format(*inline),
    )


def with_names(blocks: Sequence[Block]) -> list[Block]:
    """The same report with every label replaced by its name."""

    def renamed(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {renamed(key): renamed(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(renamed, value))
        return name_of(value) if isinstance(value, Label) else value

    return [replace(block, **renamed(vars(block))) for block in blocks]


def shown_as(text: str, exact: Exact) -> str:
    cell = Cell(text)
    cell.exact = exact
    return cell


def formatted(value: float | None, layout: str) -> str:
    """By a format specification, such as ".1%"."""
    return shown_as("–" if value is None else format(value, layout), value)


def number(value: float | None, digits: int = 5) -> str:
    """About `digits` significant digits. In a table, the numbers of one column then get the same decimals."""
    cell = Cell(fixed(value, decimals_for([value], digits, digits + 1)))
    cell.exact, cell.digits = value if value is None or math.isfinite(value) else None, digits
    return cell


def fixed(value: float | None, decimals: int, may_vanish: bool = False) -> str:
    """With an exponent only if it is vast, or would be shown as zero. The end of an interval may be."""
    if value is None or not math.isfinite(value):
        return shown_as("–", None)
    is_plain = abs(value) < _VAST and (value == 0 or may_vanish or abs(value) > 0.5 * 10.0**-decimals)
    return formatted(value, f"z,.{decimals}f" if is_plain else ".1e")


def decimals_for(
    values: Iterable[float | None], digits: int, most: int = _MOST_DECIMALS, least: int = 2
) -> int:
    """The decimals that give the middle value `digits` significant digits, and the smallest `least`."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    powers = [math.floor(math.log10(size)) for size in sizes if 10.0**-most <= size < _VAST]
    if not powers:
        return 0
    return min(max(digits - 1 - statistics.median_high(powers), least - 1 - min(powers), 0), most)


def with_tail(cell: str, tail: str, before: str = "") -> str:
    longer = Cell(before + cell + tail)
    longer.exact, longer.tail = getattr(cell, "exact", str(cell)), tail
    return longer


def split_tail(cell: str) -> tuple[str, str]:
    tail = getattr(cell, "tail", "")
    return cell.removesuffix(tail), tail


def captioned(blocks: Sequence[Block]) -> Iterator[tuple[Block, str]]:
    """Each block with its title, or for want of one the heading above it."""
    heading = "Results"
    for block in blocks:
        if isinstance(block, Paragraph):
            heading = block.text if block.style == "heading" else heading
        yield block, "" if isinstance(block, Paragraph) else block.title or heading


def _evened(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    columns: dict[int, list[tuple[int, Any]]] = {}
    for place, row in enumerate(rows):
        for column, cell in enumerate(row):
            if getattr(cell, "digits", 0):
                columns.setdefault(column, []).append((place, cell))
    evened = [list(row) for row in rows]
    decimals: dict[int, int] = {}
    for column, cells in sorted(columns.items()):
        # The ends of a band follow their estimate, which stands before them.
        is_end = column - 1 in decimals and (headings[column] == "to" or headings[column].endswith("% from"))
        own = decimals_for((cell.exact for _, cell in cells), min(cell.digits for _, cell in cells))
        decimals[column] = decimals[column - 1] if is_end else own
        for place, cell in cells:
            evened[place][column] = fixed(cell.exact, decimals[column], may_vanish=is_end)
    return [tuple(row) for row in evened]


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
