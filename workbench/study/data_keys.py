"""The keys of [data] and [variables], and the checks that need no data."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from engines.errors import InputError
from workbench.data.source import Reading, folded, spelled
from workbench.study.catalogue import shipped_sample
from workbench.study.paths import written_path
from workbench.study.toml_files import checked_table, checked_text, is_number

DIALECT_KEYS = ("encoding", "delimiter", "decimal", "header_row", "sheet")  # each file has its own
COLUMN_KEYS = ("missing", "not_missing", "value_labels", "text")  # for the columns of all files
DATA_KEYS = (
    *("sample", "edition", "file", "subset", "weights", "cluster", "id", "join", "couples"),
    *DIALECT_KEYS,
    *COLUMN_KEYS,
)
_MOST_JOINS, _MOST_VARIABLES = 20, 1000


def data_source(data: Mapping[str, Any]) -> tuple[Path, Reading]:
    """The file that a [data] table names, and how to read it."""
    if "sample" not in data and "file" not in data:
        raise InputError('The study names no data. Under [data], give file = "…" or sample = "…".')
    if "sample" in data:
        return shipped_sample(data["sample"]).edition_path(data.get("edition")), reading_of(data)
    return Path(data["file"]), reading_of(data)


def reading_of(data: Mapping[str, Any], join: Mapping[str, Any] | None = None) -> Reading:
    """Of the first file, or of a joined one."""
    dialect = {key: value for key, value in (data if join is None else join).items() if key in DIALECT_KEYS}
    return Reading(**dialect, **{key: data[key] for key in COLUMN_KEYS if key in data})


def join_keys(join: Mapping[str, Any]) -> dict[str, str]:
    """Each key column, with its name in the joined file."""
    return (
        dict(join["on"]) if isinstance(join["on"], Mapping) else {name: name for name in listed(join["on"])}
    )


def listed(names: Any) -> list[Any]:
    return list(names) if isinstance(names, list | tuple) else [names]


def checked_data(data: Any, base: Path) -> dict[str, Any]:
    data = checked_table(data, "[data]", DATA_KEYS)
    if "sample" in data and "file" in data:
        raise InputError("[data] has both sample and file. Keep one.")
    checked: dict[str, Any] = {}
    for key, value in data.items():
        if key in ("missing", "not_missing"):
            checked[key] = codes_by_column(value, key)
        elif key == "value_labels":
            checked[key] = _value_labels(value)
        elif key == "text":
            _check_names(value, "data.text")
            checked[key] = listed(value)
        elif key == "couples":
            checked[key] = _couples(value)
        elif key != "join":
            checked[key] = _plain_key(key, value, "data", base)
        elif joins := listed(value):
            if len(joins) > _MOST_JOINS:
                raise InputError(f"data.join lists {len(joins):,} files, and the limit is {_MOST_JOINS}.")
            checked[key] = [_join(join, f"data.join.{number}", base) for number, join in enumerate(joins)]
    if "sample" in checked:
        shipped_sample(checked["sample"]).edition_path(checked.get("edition"))
    elif "edition" in checked:
        raise InputError("data.edition belongs to a shipped sample. Remove it, or give data.sample.")
    return checked


def checked_variables(table: Any) -> dict[str, str]:
    variables = checked_table(table, "[variables]")
    if len(variables) > _MOST_VARIABLES:
        raise InputError(f"[variables] has {len(variables):,} entries, and the limit is {_MOST_VARIABLES:,}.")
    for name in variables:
        if not re.fullmatch(r"[^`\s](?:[^`\n]*[^`\s])?", name):
            raise InputError(
                f"[variables]: '{name:.40}' cannot be the name of a column. Write one such as age_1."
            )
    return {
        name: str(value) if is_number(value) else checked_text(value, f"variables.{name}")
        for name, value in variables.items()
    }


def codes_by_column(value: Any, key: str = "missing") -> dict[str, list[float | str]]:
    by_column = value if isinstance(value, Mapping) else {"*": value}
    lists = {str(name): listed(codes) for name, codes in by_column.items()}
    is_code = (is_number(code) or isinstance(code, str) for codes in lists.values() for code in codes)
    if isinstance(value, str) or not all(is_code):
        raise InputError(
            f'data.{key} must list numbers or text, as [-9, 99999], or by column, as {{ wage = [-9, "DK"] }}.'
        )
    return lists


def codes_line(key: str, data: Mapping[str, Any], added: Mapping[str, Sequence[Any]]) -> str:
    """The line of data.missing or data.not_missing with more codes. It is whole, since a key appears only once."""
    return f"{key} = {codes_text(_codes_with(key, data, added))}"


def missing_setting(data: Mapping[str, Any], column: str, codes: Sequence[Any]) -> str:
    """The change, as --set takes it, that adds codes for missing to a column."""
    merged = _codes_with("missing", data, {column: codes})
    name = next(name for name in merged if folded(name) == folded(column))
    return f"data.missing.{toml_key(name)}={toml_list(merged[name])}"


def codes_text(codes: Mapping[str, Sequence[Any]]) -> str:
    return "{ " + ", ".join(f"{toml_key(name)} = {toml_list(own)}" for name, own in codes.items()) + " }"


def _codes_with(
    key: str, data: Mapping[str, Any], added: Mapping[str, Sequence[Any]]
) -> dict[str, list[Any]]:
    codes = codes_by_column(data.get(key, {}), key)
    for name, more in added.items():
        own = next((own for own in codes if folded(own) == folded(name)), name)
        codes[own] = list(dict.fromkeys([*codes.get(own, []), *more]))
    return codes


def toml_key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def toml_list(codes: Sequence[Any]) -> str:
    items = (
        json.dumps(code, ensure_ascii=False) if isinstance(code, str) else spelled(code) for code in codes
    )
    return f"[{', '.join(items)}]"


def _plain_key(key: str, value: Any, table: str, base: Path) -> Any:
    where = f"{table}.{key}"
    if key == "header_row":
        if not (is_number(value) and value == int(value) and 1 <= value <= 10_000):
            raise InputError(f"{where} is {value!r:.40}, but must be a line number from 1.")
        return int(value)
    text = checked_text(value, where)
    if key == "decimal" and text not in (".", ","):
        raise InputError(f'{where} must be "." or ",".')
    if key == "delimiter" and (len(text) != 1 or not text.isascii() or text in '"\r\n\0'):
        raise InputError(f'{where} must be one character, such as ";" or "\\t".')
    return str(written_path(text, base)) if key == "file" else text


def _join(value: Any, where: str, base: Path) -> dict[str, Any]:
    join = checked_table(value, where, ("file", "on", "suffix", *DIALECT_KEYS))
    if lacking := [key for key in ("file", "on") if key not in join]:
        raise InputError(
            f'{where} needs {lacking[0]}. Give a file and its key: file = "households.dta", on = "id".'
        )
    on = join["on"]
    _check_names([*on, *on.values()] if isinstance(on, Mapping) else on, f"{where}.on")
    return {key: on if key == "on" else _plain_key(key, item, where, base) for key, item in join.items()}


def _couples(value: Any) -> dict[str, Any]:
    couples = checked_table(value, "data.couples", ("person", "partner", "first", "household"))
    for key, meaning in (("person", "each person's id"), ("partner", "their partner's id")):
        if key not in couples:
            raise InputError(f"data.couples needs {key}. It is the column that holds {meaning}.")
    for key, item in couples.items():
        (_check_names if key == "household" else checked_text)(item, f"data.couples.{key}")
    return couples


def _check_names(names: Any, where: str) -> None:
    if not listed(names) or not all(isinstance(name, str) and name.strip() for name in listed(names)):
        raise InputError(
            f'{where} is {names!r:.40}, but must name a column, or list several: ["YEAR", "SERIAL"].'
        )


def _value_labels(value: Any) -> dict[str, dict[str, float]]:
    by_column = checked_table(value, "data.value_labels")
    labels = {name: checked_table(codes, f"data.value_labels.{name}") for name, codes in by_column.items()}
    if not all(is_number(code) for codes in labels.values() for code in codes.values()):
        raise InputError(
            "data.value_labels gives each label its number, as { sex = { Male = 1, Female = 2 } }."
        )
    return labels
