"""The shape of [vary]. A fit ignores the table, so reading it refuses nothing, and checking it comes later."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from engines.errors import InputError
from workbench.study.changes import flattened, names_a_file
from workbench.study.paths import written_path

_SHAPE = (
    'Give a key a list of values, as "options.utility" = ["translog", "quadratic"]; or name alternatives that '
    'each set several keys, as wages.joint = { estimator = "sml", "options.wages" = "joint" }.'
)


def read_vary(table: Mapping[str, Any], sections: Collection[str], base: Path) -> dict[str, Any]:
    """With whole keys and absolute paths. TOML reads an unquoted options.draws as a table in one of `sections`."""

    def settings(given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        whole: dict[str, Any] = {}
        for key, value in given.items():
            is_section = key in sections and isinstance(value, Mapping)
            whole |= (
                {f"{key}.{k}": v for k, v in flattened(value, key).items()} if is_section else {key: value}
            )
        return {key: _located(key, value, base) for key, value in whole.items()}

    found: dict[str, Any] = {}
    for name, given in table.items():
        if isinstance(given, Mapping) and name not in sections:
            found[name] = {label: settings(each) for label, each in given.items()}
        else:
            for key, values in _leaves(name, given):
                found[key] = [_located(key, v, base) for v in values] if isinstance(values, list) else values
    return found


def checked_vary(table: Mapping[str, Any]) -> Mapping[str, Any]:
    for name, given in table.items():
        is_named = isinstance(given, Mapping) and all(isinstance(each, Mapping) for each in given.values())
        if not (given and (is_named or isinstance(given, list))):
            raise InputError(f"[vary]: {name} is {given!r:.60}. {_SHAPE}")
        keys = [key for each in given.values() for key in each] if is_named else [name]
        if not all(isinstance(text, str) for text in (name, *keys, *(given if is_named else ()))):
            raise InputError(f"[vary]: the names in {name} must be text. {_SHAPE}")
        if any(key.partition(".")[0] == "vary" for key in keys):
            raise InputError("[vary] cannot vary itself. Remove that key.")
        try:
            json.dumps(given, allow_nan=False)
        except (TypeError, ValueError):
            raise InputError(f"[vary]: {name} may hold only text, finite numbers, flags and lists.") from None
    return table


def _leaves(key: str, given: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(given, Mapping):
        yield key, given
        return
    for name, inner in given.items():
        yield from _leaves(f"{key}.{name}", inner)


def _located(key: Any, value: Any, base: Path) -> Any:
    """What is no file beside the study stays as it is: it may be a shipped name."""
    if not isinstance(key, str):
        return value
    if names_a_file(key) and isinstance(value, str):
        with suppress(InputError):
            return str(path) if (path := written_path(value, base)).is_file() else value
    if key.startswith("data.join") and isinstance(value, list):
        return [_located(key, join, base) for join in value]
    if key.startswith("data.join") and isinstance(value, Mapping):
        return {name: _located(f"{key}.{name}", item, base) for name, item in value.items()}
    return value
