"""A tax file that names a calculator: its keys, and the checks that need neither data nor the calculator."""

import copy
from collections.abc import Mapping
from typing import Any

from engines.errors import InputError
from workbench.study.toml_files import checked_table, checked_text, is_number
from workbench.study.units import UNIT_KEYS, stated_units

_KEYS = ("title", "calculator", "year", "inputs", "changes", *UNIT_KEYS)


def names_calculator(rules: Mapping[str, Any] | None) -> bool:
    return rules is not None and "calculator" in rules


def check_calculator_rules(rules: Mapping[str, Any], source: str) -> dict[str, Any]:
    rules = checked_table(rules, f"{source}, which names a calculator,", _KEYS)
    checked_text(rules["calculator"], f"{source}, calculator")
    year = rules.get("year")
    if not (isinstance(year, int) and 1000 <= year <= 9999):
        given = "" if year is None else f", not {year!r:.40}"
        raise InputError(f"{source} needs the year of the law, as in year = 2022{given}.")
    stated_units(rules, source)
    for name, value in checked_table(rules.get("inputs", {}), f"{source}, [inputs]").items():
        if not (is_number(value) or isinstance(value, str | bool)):
            raise InputError(
                f"{source}, inputs.{name} is {value!r:.40}, but must be a number, or a column or expression in quotes."
            )
    checked_table(rules.get("changes", {}), f"{source}, [changes]")
    return rules


def input_texts(rules: Mapping[str, Any]) -> dict[str, str]:
    """Each input as an expression."""
    inputs = rules.get("inputs", {})
    return {name: value if isinstance(value, str) else repr(float(value)) for name, value in inputs.items()}


def flat_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted name with dots as tables in tables."""
    flat: dict[str, Any] = {}
    for name, value in changes.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{inner}": item for inner, item in flat_changes(value).items()}
        else:
            flat[name] = value
    return flat


def change_paths(rules: Mapping[str, Any]) -> dict[str, Any]:
    """Each single value of [changes] by its path, such as changes.EITC_c.1."""
    paths = {f"changes.{name}": value for name, value in flat_changes(rules.get("changes", {})).items()}
    while lists := [path for path, value in paths.items() if isinstance(value, list)]:
        for path in lists:
            paths |= {f"{path}.{place}": item for place, item in enumerate(paths.pop(path))}
    return paths


def with_change(rules: Mapping[str, Any], path: str, value: float) -> dict[str, Any]:
    """`path` is one of `change_paths`. A parameter's own name may hold dots."""
    changes = copy.deepcopy(flat_changes(rules["changes"]))
    name = max((name for name in changes if f"{path}.".startswith(f"changes.{name}.")), key=len)
    target: Any = changes
    *steps, last = [name, *map(int, path.removeprefix(f"changes.{name}").split(".")[1:])]
    for step in steps:
        target = target[step]
    target[last] = float(value)
    return {**rules, "changes": changes}


def completed(rules: Mapping[str, Any], baseline: Mapping[str, Any] | None) -> dict[str, Any]:
    """A reform describes the same households as the study's own law, so it need not repeat their inputs."""
    if baseline is None or not names_calculator(rules) or baseline.get("calculator") != rules["calculator"]:
        return dict(rules)
    return dict(rules) | {"inputs": {**baseline.get("inputs", {}), **rules.get("inputs", {})}}
