"""Changes to a study as --set takes them, such as options.draws=500."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from engines.errors import InputError
from workbench.study.data_keys import codes_by_column, listed
from workbench.study.paths import tax_path, written_path
from workbench.study.toml_files import checked_table, with_literal_paths

_RIVALS = {"data.file": "sample edition", "data.sample": "file edition", "tax": "budget", "budget": "tax"}


def toml_value(text: str, key: str = "value") -> Any:
    """A value as typed: TOML if it is, and otherwise the text itself."""
    try:
        return tomllib.loads(with_literal_paths(f"{key} = {text}"))[key]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()


def apply_change(entries: dict[str, Any], change: str, value: Any = None) -> None:
    """An empty value removes the key. A path is relative to where it was typed."""
    # A parameter's name can hold "=", as in I(educ == 3), but its value cannot.
    is_parameter = change.startswith(("start.", "fixed."))
    key, equals, text = (change.rpartition if is_parameter else change.partition)("=")
    if quoted := re.fullmatch(r'(data\.\w+\.)("(?:[^"\\]|\\.)*")\s*=(.*)', change):  # so can a column's
        key, text = f"{quoted[1]}{toml_value(quoted[2])}", quoted[3]
    if not equals:
        raise InputError(f"--set {change}: write it as key=value, such as options.draws=500.")
    key = key.strip()
    is_path = names_a_file(key)
    value = toml_value(text, "file" if is_path else "value") if value is None else value
    if is_path and value != "":
        value = str((tax_path if key == "tax" else written_path)(str(value), Path.cwd()))
    elif key.startswith("data.join"):
        for join in listed(value):
            if isinstance(join, dict) and isinstance(join.get("file"), str):
                join["file"] = str(written_path(join["file"], Path.cwd()))
    target, name = _place(entries, key)
    for rival in _RIVALS.get(key, "").split():
        target.pop(rival, None)
    target[name] = value
    if value == "":
        del target[name]
        if key.startswith("data.") and not entries["data"].get(inner := key.split(".")[1]):
            entries["data"].pop(inner, None)  # that was the last key of data.couples or the like


def names_a_file(key: str) -> bool:
    return key in ("tax", "budget") or (key.startswith("data.") and key.endswith(".file"))


def flattened(table: Mapping[str, Any], section: str) -> dict[str, Any]:
    """TOML reads an unquoted outcome.educ as a table in a table."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping) and section in ("start", "fixed", "labels"):
            flat |= {f"{name}.{term}": item for term, item in flattened(value, section).items()}
        else:
            flat[name] = value
    return flat


def _place(entries: dict[str, Any], key: str) -> tuple[Any, Any]:
    """The table or list that holds a key, and the key's name in it."""
    table, _, name = key.partition(".")
    if not name:
        return entries, table
    target = entries[table] = flattened(checked_table(entries.get(table, {}), f"[{table}]"), table)
    inner, _, rest = name.partition(".")
    if table != "data" or not rest:
        return target, name.strip('"')
    if inner == "join":
        return _place_in_joins(target, key, rest)
    if inner in ("missing", "not_missing"):
        target[inner] = codes_by_column(target.get(inner, {}), inner)
    target[inner] = checked_table(target.get(inner, {}), f"data.{inner}")
    return target[inner], rest


def _place_in_joins(data: dict[str, Any], key: str, path: str) -> tuple[Any, Any]:
    """Joins are numbered from 0, and the next number adds one."""
    joins = data["join"] = [checked_table(join, "data.join") for join in listed(data.get("join", []))]
    number, _, name = path.partition(".")
    if not number.isdecimal() and len(joins) < 2:
        number, name = "0", path
    if not number.isdecimal() or len(number) > 3 or int(number) > len(joins):
        raise InputError(f"--set {key}: number the join, from 0 to {len(joins)}, as in data.join.0.file.")
    joins += [{}] * (int(number) == len(joins))
    return (joins[int(number)], name) if name else (joins, int(number))
