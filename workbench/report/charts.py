"""Charts in text, as wide as the space that they are given. Series differ by mark as well as colour."""

import math
from collections.abc import Sequence
from itertools import cycle

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from workbench.report.blocks import Distributions, Intervals, Lines, PairedBars, Record

FIRST, SECOND = "cyan", "magenta"  # legible on both light and dark terminals
_BAR_LOOKS = (("█", FIRST), ("▒", SECOND), ("░", "green"), ("▄", "green"), ("═", "blue"), ("·", "red"))


def round_ticks(low: float, high: float, most: int) -> list[float]:
    """At most `most` + 1 round numbers inside a range."""
    rough = (high - low) / max(most, 1)
    if not rough > 1e-12 * max(abs(low), abs(high), 1e-280):
        return [low]
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough)
    return [
        step * count + 0.0
        for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]


def paired_bars(chart: PairedBars, width: int) -> Text:
    label_width = max(map(len, chart.labels))
    room = max(min(width, 100) - label_width - 9, 5)
    top = max(share or 0 for shares in chart.series.values() for share in shares) or 1
    looks = dict(zip(chart.series, cycle(_BAR_LOOKS), strict=False))
    text = Text.assemble((chart.title, "bold"), " ", no_wrap=True)
    if len(chart.title) + 1 + sum(len(series) + 3 for series in looks) > width:
        text.append("\n")
    for series, (mark, colour) in looks.items():
        text.append(f" {mark} {series}", colour)
    for row, label in enumerate(chart.labels):
        for number, (series, (mark, colour)) in enumerate(looks.items()):
            name, share = "" if number else label, chart.series[series][row]
            bar = mark * round(room * (share or 0) / top)
            text.append(f"\n{name:>{label_width}} │").append(bar, colour).append(
                " –" if share is None else f" {share:.1%}"
            )
    return text


def intervals(chart: Intervals, width: int) -> Text:
    bands = [band for _, band in chart.rows if band]
    values = [
        band[part] for band in bands for part in ("estimate", "lower", "upper") if band[part] is not None
    ]
    low, high = min([0.0, *values]), max([0.0, *values])
    high = high if high > low else 1.0
    decimals = chart.decimals
    cells = {
        id(band): [
            "–" if band[p] is None else f"{band[p]:z,.{decimals}f}" for p in ("estimate", "lower", "upper")
        ]
        for band in bands
    }
    cell_width = max([8, *(len(cell) for row in cells.values() for cell in row)]) + 1
    label_width = min(max(cell_len(label) for label, _ in chart.rows), max(width - 3 * cell_width, 8))
    room = min(width - label_width - 3 * cell_width - 3, 70)

    def column(value: float) -> int:
        return round((room - 1) * (value - low) / (high - low))

    text = Text(no_wrap=True, overflow="crop")
    if chart.title:
        text.append(chart.title, "bold").append(f"  {chart.axis}".rstrip() + "\n", "dim")
    headers = chart.centre, f"{100 * chart.level:g}% from", "to"
    text.append(" " * label_width + "".join(f"{header:>{cell_width}}" for header in headers), "bold")
    if room >= 12:
        text.append(
            "  "
            + _axis_labels(
                [(column(tick), f"{tick:,.10g}") for tick in round_ticks(low, high, room // 7)], room
            ),
            "dim",
        )
    for label, band in chart.rows:
        if cell_len(label) > label_width:  # it gets a line of its own, so as not to be cut
            text.append("\n").append(label, "" if band else "bold")
            if not band:
                continue
            label = ""
        text.append("\n").append(set_cell_size(label, label_width), "" if band else "bold")
        text.append("".join(f"{cell:>{cell_width}}" for cell in (cells[id(band)] if band else [""] * 3)))
        if room >= 12:
            places = {
                part: column(band[part])
                for part in ("estimate", "lower", "upper")
                if band and band[part] is not None
            }
            text.append("  ").append(_interval(places, column(0.0), room))
    return text


def distributions(chart: Distributions, width: int) -> Text:
    label_width = min(max(map(len, chart.shares)), width // 3)
    bins, low, high = len(chart.edges) - 1, chart.edges[0], chart.edges[-1]
    room = bins * max((min(width, 110) - label_width - 2) // bins, 1)
    height = min(max(10 // len(chart.shares), 1), 6)
    top = max(share for shares in chart.shares.values() for share in shares) or 1

    def column(value: float) -> int:
        return min(int(room * (value - low) / (high - low)), room - 1)

    legend = ("" if chart.true is None else f"  ┃ true {chart.true:.4g}") + "  share of fits"
    if cell_len(chart.title + legend) > width:
        legend = "\n" + legend.lstrip()
    text = Text.assemble((chart.title, "bold"), (legend, "dim"), no_wrap=True, overflow="crop")
    for (label, shares), (_, colour) in zip(chart.shares.items(), cycle(_BAR_LOOKS), strict=False):
        eighths = [math.ceil(8 * height * shares[place * bins // room] / top) for place in range(room)]
        for level in reversed(range(height)):
            marks = [" ▁▂▃▄▅▆▇█"[min(max(filled - 8 * level, 0), 8)] for filled in eighths]
            if chart.true is not None:
                marks[column(chart.true)] = "┃"
            name = "" if level else label[:label_width]
            text.append(f"\n{name:>{label_width}} │").append("".join(marks).rstrip(), colour)
    text.highlight_regex("┃", "default")
    ticks = [(column(tick), f"{tick:.6g}") for tick in round_ticks(low, high, room // 9)]
    axis = "".join("┬" if place in dict(ticks) else "─" for place in range(room))
    return text.append(f"\n{'':{label_width}} └{axis}\n{'':{label_width}}  {_axis_labels(ticks, room)}")


def lines(chart: Lines, width: int, height: int) -> Text:
    import plotext  # slow to import, and the first screen has no chart

    points = {
        name: [(x, y) for x, y in zip(*pair, strict=True) if y is not None and math.isfinite(y)]
        for name, pair in chart.series.items()
    }
    everything = [point for series in points.values() for point in series]
    text = Text.assemble(
        (chart.title, "bold"), (f"  {chart.y_label} by {chart.x_label}", "dim"), no_wrap=True, overflow="crop"
    )
    if is_folded := text.cell_len > width:
        text = Text.assemble((chart.title, "bold"), (f"\n{chart.y_label} by {chart.x_label}", "dim"))
        text.no_wrap, text.overflow = True, "ellipsis"
    if not everything or width < 20 or height < 6:
        return text
    figure = plotext.figure
    figure.clear()
    plotext.terminal.limit(False, False)
    figure.plot_size(width, height - 1 - is_folded - (len(points) > 1))
    marks = dict(zip(points, cycle(("braille", "•", "+", "x", "o")), strict=False))
    for name, series in points.items():
        if series:
            signal = figure.signal(*map(list, zip(*series, strict=True)), marker=marks[name])
            signal.lines(name not in chart.scattered)
            figure.draw(signal)
    for axis, values, most in zip(
        "xy", zip(*everything, strict=True), (width // 10, max(height // 3, 3)), strict=True
    ):
        low, high = min(values), max(values)
        if high - low <= 1e-9 * max(abs(high), 1):
            low, high = low - (axis == "y"), high + 1
        is_count = all(isinstance(value, int) for value in values)
        ticks = [tick for tick in round_ticks(low, high, most) if not is_count or tick == int(tick)] or [low]
        figure.ruler(axis).lim(low, high)
        figure.ruler(axis).ticks(
            ticks, [f"{tick:,.10g}" if max(high, -low) >= 1e4 else f"{tick:.10g}" for tick in ticks]
        )
    plot = Text(figure.build().string(colorless=True).rstrip("\n"))
    plot.highlight_regex("[\u2801-\u28ff]+", FIRST)
    plot.highlight_regex("•+", SECOND)
    if len(points) > 1:
        text.append(
            "\n"
            + "   ".join(f"{'⠒⠒' if mark == 'braille' else mark * 2} {name}" for name, mark in marks.items())
        )
        text.highlight_regex("⠒+", FIRST)
        text.highlight_regex("•+", SECOND)
    return text.append("\n").append(plot)


def _interval(places: Record, zero: int, room: int) -> Text:
    marks = [" "] * room
    marks[zero] = "┊"
    if "lower" in places or "upper" in places:  # a band without one end runs off the chart
        low, high = places.get("lower", 0), places.get("upper", room - 1)
        marks[low : high + 1] = "─" * (high + 1 - low)
        marks[low], marks[high] = "├" if "lower" in places else "─", "┤" if "upper" in places else "─"
    if "estimate" in places:
        marks[places["estimate"]] = "●"
    text = Text("".join(marks).rstrip(), FIRST)
    text.highlight_regex("┊", "dim default")
    return text


def _axis_labels(ticks: Sequence[tuple[int, str]], room: int) -> str:
    line = ""
    for place, label in ticks:
        start = min(max(place - len(label) // 2, 0), room - len(label))
        if start > len(line) or not line:
            line = line.ljust(start) + label
    return line
