"""Tax rules as form fields, and back. Each section ends in a blank entry, for adding one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import tomlkit

from engines.errors import InputError
from workbench.report.catalogue_tables import option_text
from workbench.study.calculator_file import flat_changes, names_calculator
from workbench.study.changes import toml_value
from workbench.study.tax_file import BRACKETS, FLAG, SECTIONS, Key
from workbench.study.units import UNIT_KEYS
from workbench.tui.widgets.form import Field

_BLANK_CHANGES = 6  # each shows once the one before it has a name
_SPARE_BRACKETS = 6  # each shows once the one before it has a rate
_BRACKET = (
    (
        "from",
        "bound",
        "Where this bracket starts, in earnings less the allowance. Clear both fields to remove it.",
    ),
    ("rate", "rate", "This bracket's marginal rate, as a share: 0.3 for 30%."),
)


def tax_fields(rules: Mapping[str, Any]) -> list[Field]:
    if names_calculator(rules):
        return _calculator_fields(rules)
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
                else f"New {heading.lower()}"
            )
            place = f"{section}.{number}"
            # As tax_file names it in messages.
            named = f"{section} '{entry['name']}'" if "name" in entry else f"{section} {number + 1}"
            named = section if section == "income_tax" else named
            first = next(f"{place}.{name}" for name, key in keys.items() if key.required)
            for name, key in keys.items():
                for field in _fields(f"{place}.{name}", name, key, entry.get(name), heading):
                    if not (entry or section == "income_tax" or field.key == first):
                        field = replace(field, needs=first, is_spare=not field.choices)
                    phrases = field.called or (f", {name}", f" needs {name}", f": {name}")
                    fields.append(replace(field, called=tuple(named + phrase for phrase in phrases)))
    return fields


def tax_rules(values: Mapping[str, str], started_from: Mapping[str, Any]) -> dict[str, Any]:
    """An entry whose numbers are all blank is left out."""
    if names_calculator(started_from):
        return _calculator_rules(values, started_from)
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


def _calculator_fields(rules: Mapping[str, Any]) -> list[Field]:
    name, fields = rules["calculator"], []
    changes = [*flat_changes(rules.get("changes", {})).items(), *[("", "")] * _BLANK_CHANGES]
    for number, (parameter, value) in enumerate(changes):
        heading, place = f"Changes to the law in {name}", f"changes.{number}"
        fields += [
            Field(
                f"{place}.name",
                "parameter",
                f"A parameter's name in {name}.",
                parameter,
                section=heading,
                needs=f"changes.{number - 1}.name" if number and not parameter else None,
            ),
            Field(
                f"{place}.value",
                "value",
                "Its new value. Write a list as 1, 2, 3.",
                _typed(value),
                section=heading,
                needs=f"{place}.name",
            ),
        ]
    fields.append(Field("year", "year", "The year whose law is changed.", str(rules["year"]), section="Law"))
    return fields


def _calculator_rules(values: Mapping[str, str], started_from: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs describe the households, and are no part of a reform."""
    changes = {}
    for place in (key.removesuffix(".name") for key in values if key.endswith(".name")):
        if name := values[f"{place}.name"].strip():
            if not (text := values.get(f"{place}.value", "").strip()):
                raise InputError(f"{name} needs a value. Give one, or clear its name.")
            is_list = "," in text and isinstance(toml_value(text), str)
            changes[name] = toml_value(f"[{text}]" if is_list else text)
    kept = {key: value for key, value in started_from.items() if key not in ("title", "changes")}
    return kept | {"year": toml_value(values["year"])} | ({"changes": changes} if changes else {})


def _typed(value: Any) -> str:
    """A value as one types it; a plain list of two or more needs no brackets."""
    text = "" if value == "" else tomlkit.item(value).as_string()
    return text[1:-1] if isinstance(value, list) and len(value) > 1 and "[" not in text[1:] else text


def _fields(place: str, name: str, key: Key, value: Any, heading: str) -> list[Field]:
    if key.kind == BRACKETS:
        given = list(value or [(0, None)])
        return [
            Field(
                f"{place}.{number}.{part}",
                f"{label} {number + 1}",
                help_text,
                option_text(bracket[part]),
                section=heading,
                needs=None if number < len(given) else f"{place}.{number - 1 + part}.{1 - part}",
                is_spare=True,
                called=tuple(f", {gap}the {word} of bracket {number + 1}" for gap in ("brackets: ", ""))
                + (
                    (" needs brackets",)
                    if part
                    else (f", brackets: bracket {number + 1}", f": bracket {number + 1}")
                ),
            )
            for number, bracket in enumerate([*given, *[(None, None)] * _SPARE_BRACKETS])
            for part, (label, word, help_text) in enumerate(_BRACKET)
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
        numbers = dict.fromkeys(name.split(".")[-2] for name in values if name.startswith(f"{place}."))
        pairs = [
            [values.get(f"{place}.{number}.{part}", "").strip() for part in (0, 1)] for number in numbers
        ]
        is_untouched = pairs[:1] == [["0", ""]] and not any(map(any, pairs[1:]))
        return (
            None
            if is_untouched
            else [[toml_value(text) for text in pair] for pair in pairs if any(pair)] or None
        )
    text = values.get(place, "").strip()
    return None if text in ("", "false") else toml_value(text)
