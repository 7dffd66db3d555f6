"""Charts as shapes on a page, from which both the HTML report and the picture files are painted."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, pairwise
from typing import Literal

from workbench.report.blocks import Distributions, Intervals, Lines, PairedBars, SpecificationCurve
from workbench.report.charts import round_ticks
from workbench.report.tabulation import one_line

Chart = PairedBars | Intervals | Lines | Distributions | SpecificationCurve
Point = tuple[float, float]  # from the top left
Scale = Callable[[float], float]

WIDTH, FONT_SIZE = 640, 12
INK, GRID = "#222222", "#dddddd"
# Dark and light alternate, and lines have their own dashes, so that series differ in greyscale too.
_COLOURS = ("#0b5394", "#f0a73a", "#1d7a5a", "#9ccbee", "#a3324e", "#b5b5b5")
_DASHES = ((), (6, 3), (2, 3), (9, 3, 2, 3))
_RIGHT, _LINE, _LETTER = WIDTH - 24, 20, 7
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Label:
    at: Point
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    is_bold: bool = False


@dataclass(frozen=True)
class Stroke:
    points: Sequence[Point]
    colour: str = INK
    width: float = 1.0
    dashes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Box:
    corner: Point
    opposite: Point
    colour: str


@dataclass(frozen=True)
class Dot:
    at: Point
    colour: str
    radius: float = 3.0


@dataclass
class Drawing:
    """`height` is how far down the shapes have come."""

    title: str
    height: float = 4.0
    shapes: list[Label | Stroke | Box | Dot] = field(default_factory=list)

    def write(self, text: str, is_bold: bool = False) -> None:
        for line in textwrap.wrap(one_line(text), (WIDTH - 16) // _LETTER):
            self.shapes.append(Label((8, self.height + _LINE / 2), line, is_bold=is_bold))
            self.height += _LINE

    def label(
        self, x: float, y: float, text: str, anchor: Literal["start", "middle", "end"], is_bold: bool = False
    ) -> None:
        self.shapes.append(Label((x, y), _short(text), anchor, is_bold))

    def legend(self, keys: Sequence[tuple[str, Callable[[float, float], Stroke | Box | Dot]]]) -> None:
        x = 8.0
        for name, key in keys:
            width = 44 + _LETTER * len(_short(name))
            if x + width > WIDTH and x > 8:
                x, self.height = 8, self.height + _LINE
            self.shapes.append(key(x, self.height + _LINE / 2))
            self.label(x + 28, self.height + _LINE / 2, name, "start")
            x += width
        self.height += _LINE

    def x_axis(self, left: float, low: float, high: float, depth: float, name: str) -> Scale:
        """A grid of this depth, with its labels below it. The caller fills the grid, from the earlier `height`."""
        scale, bottom = _scale(low, high, left, _RIGHT), self.height + depth
        for tick in round_ticks(low, high, int((_RIGHT - left) // 70)):
            self.shapes.append(Stroke([(scale(tick), self.height), (scale(tick), bottom)], GRID))
            self.label(scale(tick), bottom + 12, _tick(tick), "middle")
        self.shapes.append(Stroke([(left, bottom), (_RIGHT, bottom)]))
        self.shapes.append(Label(((left + _RIGHT) / 2, bottom + 30), one_line(name), "middle"))
        self.height = bottom + 44
        return scale


def draw(chart: Chart) -> Drawing:
    drawing = Drawing(one_line(chart.title))
    drawing.write(chart.title, is_bold=True)
    match chart:
        case PairedBars():
            _bars(chart, drawing)
        case Intervals():
            _intervals(chart, drawing)
        case Lines():
            _lines(chart, drawing)
        case Distributions():
            _distributions(chart, drawing)
        case SpecificationCurve():
            _specifications(chart, drawing)
    return drawing


def _bars(chart: PairedBars, drawing: Drawing) -> None:
    drawing.legend([(name, partial(_swatch, k)) for k, name in enumerate(chart.series)])
    if chart.axis and chart.axis != chart.title:
        drawing.write(chart.axis)
    left, top, thickness = _margin(chart.labels), drawing.height, 9
    pitch = thickness * len(chart.series) + 8
    most = 100 * max(share or 0 for shares in chart.series.values() for share in shares) or 1
    x = drawing.x_axis(left, 0, 1.03 * most, pitch * len(chart.labels), "Share, %")
    for row, label in enumerate(chart.labels):
        drawing.label(left - 8, top + (row + 0.5) * pitch, label, "end")
        for k, shares in enumerate(chart.series.values()):
            y = top + row * pitch + 4 + k * thickness
            drawing.shapes.append(
                Box((left, y), (x(100 * (shares[row] or 0)), y + thickness - 1), _colour(k))
            )


def _intervals(chart: Intervals, drawing: Drawing) -> None:
    bands = [band for _, band in chart.rows if band]
    ends = [band[part] for band in bands for part in ("estimate", "lower", "upper") if band[part] is not None]
    left, top, depth = _margin([label for label, _ in chart.rows]), drawing.height, _LINE * len(chart.rows)
    with_band = f", with its {100 * chart.level:g}% band" * any(band["lower"] is not None for band in bands)
    x = drawing.x_axis(left, *_padded([0.0, *ends]), depth, (chart.axis or chart.centre) + with_band)
    drawing.shapes.append(Stroke([(x(0), top), (x(0), top + depth)], dashes=(2, 3)))
    for row, (label, band) in enumerate(chart.rows):
        y = top + (row + 0.5) * _LINE
        drawing.label(8 + 10 * label.startswith(" "), y, label.strip(), "start", is_bold=not band)
        if band and band["lower"] is not None and band["upper"] is not None:
            drawing.shapes.append(Stroke([(x(band["lower"]), y), (x(band["upper"]), y)], _colour(0), 2))
        if band and band["estimate"] is not None:
            drawing.shapes.append(Dot((x(band["estimate"]), y), _colour(0), 3.5))


def _lines(chart: Lines, drawing: Drawing) -> None:
    series = {name: _unbroken(*pair) for name, pair in chart.series.items()}
    everything = [point for runs in series.values() for run in runs for point in run]
    if not everything:
        return
    if len(series) > 1:
        drawing.legend([(name, partial(_key, k, name in chart.scattered)) for k, name in enumerate(series)])
    drawing.write(chart.y_label)
    across, up = (_padded(values) for values in zip(*everything, strict=True))
    ticks, top, depth = {tick: _tick(tick) for tick in round_ticks(*up, 6)}, drawing.height, 260
    left, y = _margin(list(ticks.values())), _scale(*up, top + depth, top)
    for tick, text in ticks.items():
        drawing.shapes.append(Stroke([(left, y(tick)), (_RIGHT, y(tick))], GRID))
        drawing.label(left - 8, y(tick), text, "end")
    x = drawing.x_axis(left, *across, depth, chart.x_label)
    for k, (name, runs) in enumerate(series.items()):
        for run in runs:
            points = [(x(a), y(b)) for a, b in run]
            if name in chart.scattered or len(run) == 1:
                drawing.shapes += [Dot(point, _colour(k), 2.2) for point in points]
            else:
                drawing.shapes.append(Stroke(points, _colour(k), 1.8, _DASHES[k % len(_DASHES)]))


def _distributions(chart: Distributions, drawing: Drawing) -> None:
    most = max(share for shares in chart.shares.values() for share in shares) or 1
    true = "" if chart.true is None else f" The dashed line is the true value, {chart.true:.4g}."
    drawing.write(f"Share of fits; the tallest bar is {most:.0%}.{true}")
    left, top, pitch = _margin(list(chart.shares)), drawing.height, 80
    x = drawing.x_axis(left, chart.edges[0], chart.edges[-1], pitch * len(chart.shares), "estimate")
    for k, (label, shares) in enumerate(chart.shares.items()):
        base = top + (k + 1) * pitch
        drawing.label(left - 8, base - pitch / 2, label, "end")
        drawing.shapes += [
            Box((x(low), base - (pitch - 8) * share / most), (x(high) - 1, base), _colour(k))
            for (low, high), share in zip(pairwise(chart.edges), shares, strict=True)
        ]
    if chart.true is not None:
        drawing.shapes.append(Stroke([(x(chart.true), top), (x(chart.true), base)], INK, 1.5, (6, 3)))


def _specifications(chart: SpecificationCurve, drawing: Drawing) -> None:
    """Verdicts differ by shape as well as colour."""
    points, usable, (low, high) = chart.points, chart.usable, chart.extent
    bands = f", with {100 * chart.level:g}% bands" * any(point["lower"] is not None for point in points)
    apart = " Right of the divide, and not in the summary: unsound (×, or an arrow off the axis) and failed lines."
    drawing.write(f"Dots are sound and squares doubtful{bands}." + apart * (usable < len(points)))
    rows = [
        row for name, labels in chart.choices.items() for row in ((name, None), *((name, a) for a in labels))
    ]
    top, depth, pitch = drawing.height + 6, 200, 14
    left = max(_margin([f" {name if label is None else label}" for name, label in rows]), 80)
    width, y = (_RIGHT - left) / (len(points) + 1), _scale(low, high, top + depth, top)
    size, bottom = min(max(0.45 * width, 1.0), 3.0), top + depth + 12 + pitch * len(rows)

    def x(place: int) -> float:
        return left + (place + 0.5 + (place >= usable)) * width

    def within(value: float) -> float:
        return y(min(max(value, low), high))

    for tick in round_ticks(low, high, 6):
        drawing.shapes.append(Stroke([(left, y(tick)), (_RIGHT, y(tick))], INK if tick == 0 else GRID))
        drawing.label(left - 8, y(tick), f"{tick:.10g}", "end")
    drawing.shapes.append(Stroke([(left, top), (left, bottom)]))
    if usable < len(points):
        drawing.shapes.append(Stroke([(x(usable) - width, end) for end in (top, bottom)], dashes=(2, 3)))
    drawing.shapes += [
        Stroke([(x(place), within(point[end])) for end in ("lower", "upper")], _colour(3), min(size, 1.5))
        for place, point in enumerate(points[:usable])
        if point["lower"] is not None
    ]
    for place, point in ((k, point) for k, point in enumerate(points) if point["estimate"] is not None):
        a, b = x(place), within(point["estimate"])
        if point["status"] == "sound":
            drawing.shapes.append(Dot((a, b), _colour(0), size))
        elif point["status"] == "doubtful":
            drawing.shapes.append(Box((a - size, b - size), (a + size, b + size), _colour(1)))
        else:
            mark = "↑" if point["estimate"] > high else "↓" if point["estimate"] < low else "×"
            drawing.label(a, b, mark, "middle")
    for row, (name, label) in enumerate(rows):
        middle = top + depth + 12 + (row + 0.5) * pitch
        drawing.label(
            8 if label is None else 18, middle, name if label is None else label, "start", label is None
        )
        kinds = [(point["choices"][name] == label, place >= usable) for place, point in enumerate(points)]
        for (is_chosen, is_apart), run in groupby(range(len(points)), kinds.__getitem__):
            if is_chosen:
                places = list(run)
                corners = (x(places[0]) - width / 2, middle - 4), (x(places[-1]) + width / 2, middle + 4)
                drawing.shapes.append(Box(*corners, _colour(4 if is_apart else 0)))
    drawing.height = bottom + 8


def _unbroken(xs: Sequence[float | None], ys: Sequence[float | None]) -> list[list[Point]]:
    """The runs of known points: a line is not drawn across a gap."""
    runs: list[list[Point]] = [[]]
    for x, y in zip(xs, ys, strict=True):
        if x is not None and y is not None and math.isfinite(x + y):
            runs[-1].append((x, y))
        else:
            runs.append([])
    return [run for run in runs if run]


def _padded(values: Sequence[float]) -> tuple[float, float]:
    low, high = min(values), max(values)
    margin = 0.03 * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1.0
    return low - margin, high + margin


def _scale(low: float, high: float, start: float, end: float) -> Scale:
    return lambda value: start + (end - start) * (value - low) / (high - low)


def _tick(value: float) -> str:
    return f"{value:,.10g}" if abs(value) >= 1e4 else f"{value:.10g}"  # a year has no separator


def _margin(labels: Sequence[str]) -> float:
    return 24 + _LETTER * max((len(_short(label)) for label in labels), default=0)


def _short(label: str) -> str:
    return one_line(label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…")


def _colour(series: int) -> str:
    return _COLOURS[series % len(_COLOURS)]


def _swatch(series: int, x: float, y: float) -> Box:
    return Box((x, y - 4), (x + 22, y + 4), _colour(series))


def _key(series: int, is_scattered: bool, x: float, y: float) -> Stroke | Dot:
    if is_scattered:
        return Dot((x + 11, y), _colour(series))
    return Stroke([(x, y), (x + 22, y)], _colour(series), 1.8, _DASHES[series % len(_DASHES)])
