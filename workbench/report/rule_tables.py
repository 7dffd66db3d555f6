"""The rules that a reform changes, as report blocks."""

from itertools import groupby
from typing import Any

from workbench.report.blocks import Block, Paragraph, Record, Table, shown_as
from workbench.report.words import Words


def changed_rules(record: Record) -> list[Block]:
    """Nothing where either side is a budget, which has no rules."""
    if (changes := record.get("rule_changes")) is None:
        return []
    if not changes:
        return [Paragraph("The reform changes no rule.")]
    rows: list[tuple[str, ...]] = []
    for entry, own in groupby(changes, key=lambda change: change["entry"]):
        rows.append((entry[:1].upper() + entry[1:],))
        rows += [
            (f"  {c['rule']}", *(_value(c[when], c["kind"]) for when in ("before", "after"))) for c in own
        ]
    money = Words(record).money * any(change["kind"] == "amount" for change in changes)
    title = "The rules that changed" + f"; amounts in {money}" * bool(money)
    # Expressions are text, and can be folded.
    is_text = any(len(cell) > 16 for row in rows for cell in row[1:])
    return [Table(title, ("", "before", "after"), rows, labels=3 if is_text else 1, key="rules")]


def _value(value: Any, kind: str) -> str:
    """A rule is shown with the digits that it was given."""
    if value is None:
        return "as in the law" if kind == "parameter" else "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    if kind == "rate":
        return shown_as(f"{100 * value:.6g}%", value)
    return shown_as(f"{value:,.8g}" if kind == "amount" else f"{value:.12g}", value)
