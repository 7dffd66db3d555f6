"""A specification curve in text: the sorted estimates, and under each the choices that gave it."""

from collections.abc import Sequence
from statistics import median

from rich.cells import set_cell_size
from rich.text import Text

from workbench.report.blocks import Record, SpecificationCurve
from workbench.report.charts import FIRST, round_ticks

_HEIGHT, _WIDEST, _LONGEST_LABEL = 9, 150, 30
_MARKS = {"sound": ("●", FIRST), "doubtful": ("■", "yellow"), "unsound": ("×", "red")}
_SHARES = "░▒█"  # of a column's lines: under half, half or more, and all

Column = Sequence[Record]


def curve_text(curve: SpecificationCurve, width: int) -> Text:
    rows = [(name, label) for name, labels in curve.choices.items() for label in labels]
    margin = max(min(max((len(_row_name(*row)) for row in rows), default=0), _LONGEST_LABEL, width // 3), 8)
    columns, pitch = _columns(curve, max(min(width, _WIDEST) - margin - 2, 8))
    low, high = curve.extent

    def height(value: float) -> int:
        return round((_HEIGHT - 1) * (min(max(value, low), high) - low) / (high - low))

    def cell(column: Column, level: int) -> tuple[str, str]:
        known = [point for point in column if point["estimate"] is not None]
        if known and height((middle := known[len(known) // 2])["estimate"]) == level:
            mark, colour = _MARKS[middle["status"]]
            return "↑" if middle["estimate"] > high else "↓" if middle["estimate"] < low else mark, colour
        bands = [
            (p["lower"], p["upper"]) for p in known if p["lower"] is not None and p["status"] != "unsound"
        ]
        if bands and height(median(b[0] for b in bands)) <= level <= height(median(b[1] for b in bands)):
            return "│", "dim"
        return ("┊" if not column else "·" if low <= 0 <= high and level == height(0) else " "), "dim"

    def chosen(column: Column, name: str, label: str) -> tuple[str, str]:
        if not column:
            return "┊", "dim"
        share = sum(point["choices"][name] == label for point in column) / len(column)
        mark = _SHARES[(share >= 0.5) + (share == 1)] if share else " "
        return mark, "red" if column[0]["status"] in ("unsound", "failed") else FIRST

    def line(label: str, edge: str, cells: Sequence[tuple[str, str]]) -> Text:
        return Text.assemble("\n", label, " ", edge, *((mark.ljust(pitch), style) for mark, style in cells))

    text = Text(no_wrap=True, overflow="crop").append(curve.title, "bold")
    ticks = {height(tick): f"{tick:.6g}" for tick in round_ticks(low, high, 4)}
    for level in reversed(range(_HEIGHT)):
        cells = [cell(column, level) for column in columns]
        text += line(ticks.get(level, "").rjust(margin), "┤" if level in ticks else "│", cells)
    for name, label in rows:
        edge = "├" if label == curve.choices[name][0] else "│"
        cells = [chosen(column, name, label) for column in columns]
        text += line(_fitted(name, label, margin), edge, cells)
    keys = [
        f"{mark} {status}"
        for status, (mark, _) in _MARKS.items()
        if any(p["status"] == status for p in curve.points)
    ]
    keys += [f"│ {100 * curve.level:g}% band"] * any(point["lower"] is not None for point in curve.points)
    keys += ["┊ then unsound and failed"] * (curve.usable < len(curve.points))
    text.append("\n" + "   ".join(keys), "dim")
    if (most := max(map(len, columns), default=1)) > 1:
        text.append(f"\nA column holds up to {most} lines; █ all, ▒ half or more, ░ some of them", "dim")
    return text


def _columns(curve: SpecificationCurve, room: int) -> tuple[list[Column], int]:
    """The lines in each column, with an empty column before those kept apart; and the columns' pitch."""
    parts = curve.points[: curve.usable], curve.points[curve.usable :]
    each = -(-len(curve.points) // (room - 2)) or 1
    usable, apart = ([part[k : k + each] for k in range(0, len(part), each)] for part in parts)
    columns = [*usable, *([[]] if apart else []), *apart]
    return columns, min(max(room // (len(columns) or 1), 1), 3)


def _row_name(name: str, label: str) -> str:
    return f"{name.removeprefix('options.')}: {label}"


def _fitted(name: str, label: str, width: int) -> str:
    """Where there is too little room, the alternative says more than its choice does."""
    text = _row_name(name, label)
    if len(text) > width:
        text = label if len(label) <= width else label[: width // 2] + "…" + label[-((width - 1) // 2) :]
    return set_cell_size(text, width)
