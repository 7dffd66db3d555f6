"""The command that fits a study, as changes to one that already has a name."""

from collections.abc import Mapping
from typing import Any

from workbench.quoting import shown_command
from workbench.study.data_keys import toml_key
from workbench.study.study import Study, load_study


def fit_command(study: Study, reference: str) -> str | None:
    """None where the changes cannot be written as --set."""
    import tomlkit

    base, wanted = (_flat(each.as_dict()) for each in (load_study(reference), study))
    changes = []
    for key in dict.fromkeys([*base, *wanted]):
        value = wanted.get(key, "")
        if key != "title" and value != base.get(key, ""):
            if isinstance(value, dict) or key == "data.join":
                return None
            changes.append(f"{key}={tomlkit.item(value).as_string()}")
    if load_study(reference, changes).as_dict() | {"title": ""} != study.as_dict() | {"title": ""}:
        return None
    return shown_command("fit", reference, *(word for change in changes for word in ("--set", change)))


def _flat(entries: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in entries.items():
        is_table = isinstance(value, dict) and key != "tax"
        flat |= {f"{key}.{name}": item for name, item in value.items()} if is_table else {key: value}
    for key in ("data.missing", "data.not_missing", "data.couples"):
        flat |= {f"{key}.{toml_key(name)}": item for name, item in flat.pop(key, {}).items()}
    return flat
