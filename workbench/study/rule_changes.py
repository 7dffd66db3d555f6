"""The rules that a reform changes, as a record."""

from collections.abc import Iterator, Mapping
from typing import Any

from workbench.study.calculator_file import completed, flat_changes
from workbench.study.periods import in_period
from workbench.study.tax_file import AMOUNT, BRACKETS, RATE, SECTIONS, entries


def rule_changes(
    before: Mapping[str, Any], after: Mapping[str, Any], period: str | None
) -> list[dict[str, Any]]:
    """Amounts are for the study's period. A rule that one side lacks is None there."""
    old, new = (dict(_rules(in_period(rules, period))) for rules in (before, completed(after, before)))
    order = list(dict.fromkeys(entry for entry, _, _ in (*old, *new)))
    return [
        {"entry": key[0], "rule": key[1], "kind": key[2], "before": old.get(key), "after": new.get(key)}
        for key in sorted(old | new, key=lambda key: order.index(key[0]))
        if not _is_same(old.get(key), new.get(key))
    ]


def _rules(rules: Mapping[str, Any]) -> Iterator[tuple[tuple[str, str, str], Any]]:
    """Each value, by its entry, its name and its kind. Entries are matched by name, or else by their order."""
    seen: list[str] = []
    for section, name, entry in entries(rules):
        seen.append(name)
        name = name.replace("income_tax", "income tax", 1) + f" ({seen.count(name)})" * (seen.count(name) > 1)
        for key, about in SECTIONS[section].items():
            if about.kind == BRACKETS:
                for number, (bound, rate) in enumerate(entry[key], 1):
                    yield (name, f"start of bracket {number}", AMOUNT), bound
                    yield (name, f"rate of bracket {number}", RATE), rate
            elif about.kind in (AMOUNT, RATE):
                yield (name, key.replace("_", "-"), str(about.kind)), entry.get(key)
            else:  # a choice that is left out is the first, and a flag is off
                default = about.kind[0] if isinstance(about.kind, tuple) else None
                yield (name, key, "other"), entry.get(key) or default
    yield from ((("law", key, "other"), rules.get(key)) for key in ("calculator", "year"))
    yield from ((("inputs", name, "other"), value) for name, value in rules.get("inputs", {}).items())
    yield from (
        (("law", name, "parameter"), value) for name, value in flat_changes(rules.get("changes", {})).items()
    )


def _is_same(old: Any, new: Any) -> bool:
    """A conversion between periods leaves rounding error."""
    if all(isinstance(value, int | float) for value in (old, new)):
        return bool(abs(old - new) <= 1e-12 * abs(old))
    return bool(old == new)
