"""The form of a study's choices: a field for each, and back to a [vary] table."""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from engines.errors import InputError, suggestion
from workbench.study.changes import toml_value
from workbench.study.study import Study, parse_study
from workbench.tui.widgets.form import Field

SOURCE, OWN, READY = "choices", "the study's", "ready set"
_CHOICE, _MORE = "vary.", ("also", "also 2", "also 3")


def vary_fields(study: Study, table: Mapping[str, Any], source: str | None) -> list[Field]:
    """`source` says where the table is from, if the model has a ready one too."""
    sources = {
        OWN: "Those under [vary] in the study.",
        READY: "Those on which studies of this model usually differ.",
    }
    fields = [Field(SOURCE, SOURCE, "", source, sources)] if source else []
    for name, given in table.items():
        if isinstance(given, Mapping):
            help_text, text = f"Any of: {', '.join(given)}.", ", ".join(given)
        else:
            help_text, text = f"The values of {name}, as a list.", _as_toml(given)
        help_text += " Blank leaves it as in the study."
        fields.append(Field(_CHOICE + name, name, help_text, text, section="Every combination of"))
    example = f"estimator = {json.dumps([each.name for each in study.declaration.estimators[:2]])}"
    more = f"A further choice: any key of the study with a list of values, such as {example}."
    fields += [
        Field(key, "also", more, hint="key = [values]", section="Every combination of") for key in _MORE
    ]
    others = [
        Field(
            "tax", "reform", "A tax file or a shipped one's name, whose effects each line gives.", hint="none"
        ),
        Field(
            "draws", "band draws", "Parameter draws for the bands. 0 gives none, and is faster.", hint="200"
        ),
        Field(
            "scheduler", "scheduler", "A Dask cluster's address. It is sent the data.", hint="this machine"
        ),
    ]
    return fields + [
        replace(field, section="For each")
        for field in others
        if field.key != "tax" or study.declaration.has_budget
    ]


def typed_study(values: Mapping[str, str], study: Study) -> Study:
    """The study with what the form keeps of its choices, and adds to them."""
    table: dict[str, Any] = {}
    for name, given in study.vary.items():
        if not (text := values[_CHOICE + name].strip()):
            continue
        if not isinstance(given, Mapping):
            table[name] = toml_value(text if text.startswith("[") else f"[{text}]")
        elif text == ", ".join(given):  # a label may hold a comma
            table[name] = given
        else:
            labels = [label.strip() for label in text.split(",") if label.strip()]
            for label in (label for label in labels if label not in given):
                raise InputError(f"{_CHOICE}{name}: there is no '{label}'. {suggestion(label, given)}")
            table[name] = {label: given[label] for label in labels}
    for text in filter(None, (values[key].strip() for key in _MORE)):
        try:
            table |= _with_vary(study, tomllib.loads(text)).vary
        except tomllib.TOMLDecodeError:
            raise InputError(
                f"also: write '{text}' as a key with a list, such as options.draws = [50, 200]."
            ) from None
    if not table:
        raise InputError("also: there is nothing to vary. Give a key with a list of values.")
    return _with_vary(study, table)


def typed_arguments(values: Mapping[str, str]) -> dict[str, Any]:
    typed: dict[str, Any] = {
        key: text for key in ("tax", "draws", "scheduler") if (text := values.get(key, "").strip())
    }
    if not typed.get("draws", "0").isdecimal():
        raise InputError(f"draws: '{typed['draws']}' is not a whole number.")
    return {key: int(text) if key == "draws" else text for key, text in typed.items()}


def _with_vary(study: Study, table: Mapping[str, Any]) -> Study:
    return parse_study(study.as_dict() | {"vary": table}, Path.cwd())


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_as_toml(key)} = {_as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
