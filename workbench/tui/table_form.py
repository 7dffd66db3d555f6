"""A study's joins, pairing and variables as form fields, and back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from engines.errors import InputError, counted
from workbench.study.changes import apply_change
from workbench.study.data_keys import checked_data, checked_variables, join_keys, listed
from workbench.tui.widgets.form import Field

_SPARE_JOINS, _SPARE_VARIABLES = 4, 40
_JOIN = {
    "file": ("A file with one row for each key, such as the households. Ctrl+O browses.", "a file to join"),
    "on": ("The key column, or several with commas. Where the names differ: PX030 = HB030.", "its key"),
    "suffix": ("Added to its columns whose names the data already has, such as _h.", "optional"),
}
_COUPLES = {
    "person": (
        "Each person's id. Pairing gives a row for each couple and single adult.",
        "a column of ids, to pair people",
    ),
    "partner": ("The partner's id; blank or 0 for none. A column x becomes x_1 and x_2.", "a column"),
    "first": ("Who is person 1, such as sex == 1. Otherwise the lower id is.", "optional"),
    "household": ("The household's id, if people's ids are unique only within it.", "optional"),
}
_VARIABLE_HELP = "A new column, such as age_1 = 2019 - born_1. It may use those above it."


@dataclass(frozen=True)
class TableSpec:
    """The entries of a study that decide its table."""

    data: Mapping[str, Any]
    variables: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, entries: Mapping[str, Any]) -> "TableSpec":
        return cls(entries.get("data", {}), entries.get("variables", {}))

    @property
    def entries(self) -> dict[str, Any]:
        return {"data": dict(self.data), "variables": dict(self.variables)}

    @property
    def outline(self) -> str:
        parts = [f"joined with {Path(join['file']).name}" for join in self.data.get("join", ())]
        parts += ["paired into couples"] * ("couples" in self.data)
        return ", ".join(parts + [counted(len(self.variables), "variable")] * bool(self.variables))

    def checked(self) -> "TableSpec":
        return TableSpec(checked_data(self.data, Path.cwd()), checked_variables(self.variables))

    def with_settings(self, settings: list[str]) -> "TableSpec":
        entries = self.entries
        for setting in settings:
            apply_change(entries, setting)
        return TableSpec.of(entries)


def table_fields(spec: TableSpec) -> list[Field]:
    fields = []
    joins: list[Mapping[str, Any]] = [*spec.data.get("join", ()), *({} for _ in range(_SPARE_JOINS))]
    for number, join in enumerate(joins):
        keys = join_keys(join) if join else {}
        on = ", ".join(own if own == other else f"{own} = {other}" for own, other in keys.items())
        for key, (help_text, hint) in _JOIN.items():
            name, text = (
                f"{'data.' * (key == 'on')}join.{number}.{key}",
                on if key == "on" else join.get(key, ""),
            )
            fields.append(
                Field(name, key if key == "file" else f"  {key}", help_text, text, None, hint, "Join")
            )
    for key, (help_text, hint) in _COUPLES.items():
        text = ", ".join(listed(spec.data.get("couples", {}).get(key, "")))
        fields.append(Field(f"data.couples.{key}", key, help_text, text, None, hint, "Couples"))
    lines = [f"{name} = {text}" for name, text in spec.variables.items()]
    for number, line in enumerate([*lines, *[""] * _SPARE_VARIABLES]):
        key, hint = f"data.variable.{number}", "name = expression"
        fields.append(Field(key, str(number + 1), _VARIABLE_HELP, line, None, hint, "Variables"))
    return fields


def wanted_fields(values: Mapping[str, str]) -> set[str]:
    """Those that are filled, those that go with them, and one empty line of each kind."""
    wanted = {key for key, text in values.items() if text.strip() or ".couples." in key} | {"data.join.0.on"}
    for kind in (
        [key for key in values if key.endswith(".file")],
        [key for key in values if ".variable." in key],
    ):
        last = max((place for place, key in enumerate(kind) if key in wanted), default=-1)
        wanted.update(kind[: last + 2])
    return wanted | {
        key for key in values if "join." in key and values[f"join.{key.split('.')[-2]}.file"].strip()
    }


def table_spec(values: Mapping[str, str], opened: TableSpec) -> TableSpec:
    """What the form holds. A join keeps the keys that the form does not show."""
    data = {key: value for key, value in opened.data.items() if key not in ("join", "couples")}
    earlier, joins = list(opened.data.get("join", ())), []
    for number in range(len(earlier) + _SPARE_JOINS):
        file, on, suffix = (values[f"{'data.' * (key == 'on')}join.{number}.{key}"].strip() for key in _JOIN)
        if file:
            join = {k: v for k, v in (earlier[number : number + 1] or [{}])[0].items() if k not in _JOIN}
            shown = {"file": _beside(file, data), "on": _keys(on), "suffix": suffix}
            joins.append({key: value for key, value in shown.items() if value} | join)
    couples: dict[str, Any] = {
        key: text for key in _COUPLES if (text := values[f"data.couples.{key}"].strip())
    }
    if "," in couples.get("household", ""):
        couples["household"] = _keys(couples["household"])
    data |= {"join": joins} if joins else {}
    data |= {"couples": couples} if couples else {}
    variables: dict[str, str] = {}
    for line in (text for key, text in values.items() if ".variable." in key and text.strip()):
        name, _, expression = (part.strip() for part in line.partition("="))
        if not (name and expression) or expression.startswith("=") or name[-1] in "<>!":
            raise InputError(f"'{line:.40}' defines no variable. Write it as name = expression.")
        if name in variables:
            raise InputError(f"The variable {name} is defined twice. Keep one.")
        variables[name] = expression
    return TableSpec(data, variables).checked()


def _keys(text: str) -> Any:
    pairs = [[name.strip() for name in part.split("=", 1)] for part in text.split(",") if part.strip()]
    if any(len(pair) > 1 for pair in pairs):
        return {pair[0]: pair[-1] for pair in pairs}
    return pairs[0][0] if len(pairs) == 1 else [pair[0] for pair in pairs]


def _beside(file: str, data: Mapping[str, Any]) -> str:
    """A bare name is looked for beside the first file too."""
    try:
        beside = Path(data.get("file", "")).parent / file
        return str(beside) if not Path(file).exists() and beside.exists() else file
    except (OSError, ValueError):
        return file  # refused when the entries are checked
