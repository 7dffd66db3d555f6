"""Tax rules as form fields, and back. Each section ends in a blank entry, for adding one."""

from collections.abc import Mapping
from typing import Any

from workbench.report.catalogue_tables import option_text
from workbench.study.changes import toml_value
from workbench.study.tax_file import BRACKETS, FLAG, SECTIONS, Key
from workbench.study.units import UNIT_KEYS
from workbench.tui.widgets.form import Field


def tax_fields(rules: Mapping[str, Any]) -> list[Field]:
    fields = []
    for section, keys in SECTIONS.items():
        entries = [rules.get(section, {})] if section == "income_tax" else [*rules.get(section, ()), {}]
        for number, entry in enumerate(entries):
            heading = section.replace("_", " ").capitalize()
            heading = (
                f"{heading}: {entry['name']}"
                if "name" in entry
                else heading
                if entry or section == "income_tax"
                else f"New {section}"
            )
            for name, key in keys.items():
                fields += _fields(f"{section}.{number}.{name}", name, key, entry.get(name), heading)
    return fields


def tax_rules(values: Mapping[str, str], started_from: Mapping[str, Any]) -> dict[str, Any]:
    """An entry whose numbers are all blank is left out."""
    rules = {key: started_from[key] for key in UNIT_KEYS if key in started_from}
    for section, keys in SECTIONS.items():
        known = (
            [started_from.get(section, {})]
            if section == "income_tax"
            else [*started_from.get(section, ()), {}]
        )
        for number, original in enumerate(known):
            entry = {
                name: value
                for name, key in keys.items()
                if (value := _value(values, f"{section}.{number}.{name}", key)) is not None
            }
            if any(isinstance(keys[name].kind, str) and keys[name].kind != FLAG for name in entry):
                entry |= {"name": original["name"]} if "name" in original else {}
                rules[section] = entry if section == "income_tax" else [*rules.get(section, ()), entry]
    return rules


def _fields(place: str, name: str, key: Key, value: Any, heading: str) -> list[Field]:
    if key.kind == BRACKETS:
        return [
            Field(
                f"{place}.{number}.{part}",
                f"{label} {number + 1}",
                help_text,
                option_text(bracket[part]),
                section=heading,
            )
            for number, bracket in enumerate([*(value or ()), (None, None)])
            for part, label, help_text in (
                (
                    0,
                    "from",
                    "Where this bracket starts, in earnings less the allowance. Clear both fields to remove it.",
                ),
                (1, "rate", "This bracket's marginal rate, as a share: 0.3 for 30%."),
            )
        ]
    if key.kind == FLAG or isinstance(key.kind, tuple):
        names = ("false", "true") if key.kind == FLAG else key.kind
        return [
            Field(
                place,
                name,
                key.help,
                option_text(value) or names[0],
                dict.fromkeys(names, ""),
                section=heading,
            )
        ]
    return [Field(place, name, key.help, option_text(value), section=heading)]


def _value(values: Mapping[str, str], place: str, key: Key) -> Any:
    if key.kind == BRACKETS:
        count = sum(name.startswith(f"{place}.") for name in values) // 2
        pairs = [[values[f"{place}.{number}.{part}"].strip() for part in (0, 1)] for number in range(count)]
        return [[toml_value(text) for text in pair] for pair in pairs if any(pair)] or None
    text = values[place].strip()
    return None if text in ("", "false") else toml_value(text)
