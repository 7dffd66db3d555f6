"""Observed against predicted by group, as report blocks."""

from collections.abc import Sequence

from workbench.report.blocks import Block, PairedBars, Record, Table, formatted, shown_as


def group_fit_tables(record: Record) -> list[Block]:
    blocks: list[Block] = []
    for name, groups in record.get("groups", {}).items():
        outcomes = list(groups[0]["means"])
        rows: list[Sequence[str]] = [
            (
                group["label"],
                formatted(group["rows"], ","),
                *(_pair(outcome, group["means"][outcome]) for outcome in outcomes),
            )
            for group in groups
        ]
        if outcomes:
            heads = [
                outcome.replace("participation", "working") + " %" * _is_share(outcome)
                for outcome in outcomes
            ]
            blocks.append(Table(f"By {name}: observed/predicted", ("", "rows", *heads), rows))
        for group in groups:
            for outcome, histogram in group["histograms"].items():
                series = {key: shares for key, shares in histogram.items() if key != "labels"}
                blocks.append(
                    PairedBars(f"{outcome}, {name} = {group['label']}", histogram["labels"], series)
                )
    return blocks


def _is_share(outcome: str) -> bool:
    return not outcome.startswith("hours")


def _pair(outcome: str, mean: Record) -> str:
    times = 100 if _is_share(outcome) else 1
    parts = {part: None if mean[part] is None else times * mean[part] for part in ("observed", "predicted")}
    return shown_as("/".join(formatted(value, ".1f") for value in parts.values()), parts)
