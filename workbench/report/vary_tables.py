"""Many specifications as report blocks. `summary` and `points` are those of one figure."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from engines.errors import counted, listing
from workbench.report.blocks import (
    Block,
    Paragraph,
    Record,
    SpecificationCurve,
    Table,
    decimals_for,
    fixed,
    formatted,
    messages,
    notes,
    number,
    phrase,
)
from workbench.report.words import Words

_SPREAD = ("least", "median", "most", "median_band_width")
_METHOD = (
    "Each comparison is between usable lines that differ in one choice alone, so lines that are skipped or kept "
    "apart lower the number of pairs and do not mix other choices in. Moves is the mean gap between the highest and "
    "the lowest alternative. The lines are the ones that were listed, and no sample of all models: their median is "
    "no estimate, and their range no confidence interval."
)


def figure_title(record: Record, figure: str) -> str:
    words, (first, colon, second) = Words(record), figure.partition(":")
    if first == "reform":
        return phrase("Change per household under the reform: {}", words.axis(second))
    if colon and "." not in first:
        return phrase("Elasticity of {} with respect to {}", words.quantity(first), words.input(second))
    return words.parameter(figure)


def _short_title(record: Record, figure: str) -> str:
    words, (first, colon, second) = Words(record), figure.partition(":")
    if first == "reform":
        return phrase("Reform: {}", words.axis(second), named="reform:{}")
    if colon and "." not in first:
        return phrase("{}, raising {}", words.quantity(first), words.input(second), named="{}:{}")
    return words.parameter(figure)


def vary_headline(record: Record) -> list[Block]:
    counts = [f"{count:,} {kind}" for kind, count in record["counts"].items() if count or kind == "failed"]
    done = f"{record['done']:,} of {counted(record['combinations'], 'combination')}"
    subject = f" on {record['data']}" * bool(record["data"]) + f": {record['reform']}" * bool(
        record["reform"]
    )
    return [
        Paragraph(f"Specifications of {record['model']}{subject}", "heading"),
        Paragraph(" · ".join([done, *counts])),
    ]


def curve_blocks(record: Record, summary: Record, points: Sequence[Record]) -> list[Block]:
    varied = {name: record["choices"][name] for name in summary["choices"]}
    curve = SpecificationCurve(figure_title(record, summary["figure"]), points, varied, record["level"])
    if not summary["lines"]:
        return [curve]
    least, middle, most = (number(summary[key], 3) for key in ("least", "median", "most"))
    text = f"Over {counted(summary['lines'], 'usable line')} it runs from {least} to {most}, with a median of {middle}."
    if summary["median_band_width"] is not None:
        text += (
            f" One line's {100 * record['level']:g}% band is typically {number(summary['median_band_width'], 3)} wide; "
            f"{summary['above_zero']:,} lie above zero, and {summary['below_zero']:,} below."
        )
    return [curve, Paragraph(text)]


def choice_table(summary: Record) -> list[Block]:
    rows: list[Sequence[str]] = []
    size = _alike(max((effect["moves"] or 0 for effect in summary["choices"].values()), default=0))
    for name, effect in summary["choices"].items():
        rows.append((name, size(effect["moves"]), *[""] * 5))
        for label, found in effect["alternatives"].items():
            changes = [
                *(size(found[key]) for key in ("change", "least", "most")),
                formatted(found["pairs"], ","),
            ]
            shown = ["base", "", "", ""] if label == effect["reference"] else changes
            rows.append((f"  {label}", "", *shown, formatted(found["kept_apart"], ",")))
    columns = ("", "moves", "change", "from", "to", "pairs", "apart")
    return [Table("Which choices move the answer", columns, rows)] if rows else []


def figure_table(record: Record, summaries: Iterable[Record]) -> list[Block]:
    rows = [
        (
            _short_title(record, summary["figure"]),
            next((name for name, effect in summary["choices"].items() if effect["moves"]), ""),
            *(number(summary[key], 3) for key in _SPREAD),
        )
        for summary in summaries
        if summary["lines"]
    ]
    columns = ("figure", "moved most by", "least", "median", "most", "band width")
    return [Table("Every figure, over the usable lines", columns, rows, labels=2)] if rows else []


def line_table(record: Record, points: Sequence[Record]) -> list[Block]:
    rows = [
        (
            str(point["number"]),
            ", ".join(point["choices"][name] for name in record["choices"]),
            point["status"],
            *(number(point[part], 3) for part in ("estimate", "lower", "upper")),
        )
        for point in points
    ]
    names = ", ".join(name.removeprefix("options.") for name in record["choices"])
    columns = ("line", names, "verdict", "estimate", f"{100 * record['level']:g}% from", "to")
    return [Table("Lines", columns, rows, labels=3)] if rows else []


def reason_tables(record: Record) -> list[Block]:
    """Why lines are kept apart, doubted or skipped. Each kind of finding is worded as its first line has it."""
    by_code: dict[tuple[str, str], tuple[list[int], str]] = {}
    for line in (line for line in record["specifications"] if not line["same_as"]):
        for finding in (found for part in (line, *line["analyses"].values()) for found in part["findings"]):
            kind = finding["message"][:40] if line["failure"] else finding["code"]
            text = f"{finding['message']} {finding['remedy']}".strip()
            by_code.setdefault((finding["severity"], kind), ([], text))[0].append(line["number"])
    skipped: dict[str, list[int]] = {}
    for line in record["skipped"]:
        skipped.setdefault(line["reason"], []).append(line["number"])
    for line in (line for line in record["specifications"] if line["same_as"]):
        reason = f"The results are those of line {line['same_as']}, and count once."
        skipped.setdefault(reason, []).append(line["number"])
    groups = {
        "Kept apart": [found for (severity, _), found in by_code.items() if severity == "grave"],
        "Warnings": [found for (severity, _), found in by_code.items() if severity == "doubt"],
    }
    tables: list[Block] = [
        Table(
            title,
            ("lines", "reason, as the first of them has it"),
            [(_lines(n), text) for n, text in found],
            2,
        )
        for title, found in groups.items()
        if found
    ]
    chosen = {line["number"]: line["choices"] for line in (*record["skipped"], *record["specifications"])}
    rows = [
        (_lines(numbers), _in_common([chosen[n] for n in numbers]) + reason)
        for reason, numbers in skipped.items()
    ]
    return tables + [Table("Skipped", ("lines", "reason"), rows, 2)] * bool(rows)


def vary_notes(record: Record) -> list[Block]:
    return [*notes(record), Paragraph(_METHOD, "note")]


def vary_blocks(record: Record, summary: Record | None, points: Sequence[Record]) -> list[Block]:
    return [
        *vary_headline(record),
        *messages(record),
        *([*curve_blocks(record, summary, points), *choice_table(summary)] if summary else []),
        *figure_table(record, record.get("summary", {}).values()),
        *reason_tables(record),
        *line_table(record, points),
        *vary_notes(record),
    ]


def _alike(largest: float) -> Callable[[float | None], str]:
    """Numbers on the scale of the largest, so that a difference of nothing looks like one."""
    return partial(fixed, decimals=decimals_for([largest], 3), may_vanish=True)


def _lines(numbers: Sequence[int]) -> str:
    return listing(list(dict.fromkeys(numbers)), 3)


def _in_common(choices: Sequence[Record]) -> str:
    common = [
        f"{name} = {label}" for name, label in choices[0].items() if all(c[name] == label for c in choices)
    ]
    return f"{', '.join(common)}: " * bool(common)
