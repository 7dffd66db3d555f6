"""Observed against predicted by group, as report blocks."""

from collections.abc import Sequence

from workbench.report.blocks import (
    Block,
    Record,
    Table,
    formatted,
    label,
    phrase,
    shown_as,
)
from workbench.report.fit_tables import histogram_chart
from workbench.report.words import Words


def group_fit_tables(record: Record) -> list[Block]:
    words, blocks = Words(record), list[Block]()
    for name, groups in record.get("groups", {}).items():
        outcomes = list(groups[0]["means"])
        rows: list[Sequence[str]] = [
            (
                words.group(name, group["label"]),
                formatted(group["rows"], ","),
                *(_pair(outcome, group["means"][outcome]) for outcome in outcomes),
            )
            for group in groups
        ]
        if outcomes:
            title = phrase("By {}: observed/predicted", words.grouping(name))
            blocks.append(Table(title, ("", "rows", *(_head(words, outcome) for outcome in outcomes)), rows))
        for group in groups:
            for outcome, histogram in group["histograms"].items():
                title = phrase("{}, {}", words.quantity(outcome), group_title(words, name, group["label"]))
                blocks.append(histogram_chart(words, outcome, histogram, title))
    return blocks


def group_title(words: Words, by: str, value: str) -> str:
    group = words.group(by, value)
    return phrase("{} = {}" if group == value else "{}: {}", words.grouping(by), group, named="{} = {}")


def _head(words: Words, outcome: str) -> str:
    percent = " %" * _is_share(outcome)
    return label(words.axis(outcome) + percent, outcome.replace("participation", "working") + percent)


def _is_share(outcome: str) -> bool:
    return not outcome.startswith("hours")


def _pair(outcome: str, mean: Record) -> str:
    times = 100 if _is_share(outcome) else 1
    parts = {part: None if mean[part] is None else times * mean[part] for part in ("observed", "predicted")}
    return shown_as("/".join(formatted(value, ",.1f") for value in parts.values()), parts)
