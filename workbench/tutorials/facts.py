"""What is on the screen, as named values; and the conditions and sentences that a lesson makes of them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from engines.errors import InputError
from workbench.data.expressions import Expression

Facts = Mapping[str, float | str]
UNKNOWN = "(not available)"
PLACEHOLDER = re.compile(r"\{([^{}]+?)(?::([+,]*(?:\.\d)?[fg%]))?\}")
_NAMING_KEYS = (("outcome", "with_respect_to"), ("name",), ("label",))
_BULKY = ("covariance", "curves", "distributions", "tables", "lines")


def flattened(value: Any, name: str) -> dict[str, float | str]:
    """A record's values by their dotted paths. Items of a list go by their names, or labels, or places."""
    if isinstance(value, Mapping):
        parts = {key: item for key, item in value.items() if key not in _BULKY}
        if isinstance(labels := value.get("labels"), list):
            parts = {key: dict(zip(labels, item, strict=True)) for key, item in parts.items()}
    elif isinstance(value, list | tuple):
        parts = {_name_of(item, place): item for place, item in enumerate(value)} | {"count": len(value)}
    else:
        return {} if value is None else {name: value if isinstance(value, str) else float(value)}
    return {
        path: found for key, item in parts.items() for path, found in flattened(item, f"{name}.{key}").items()
    }


def holds(condition: str, facts: Facts) -> bool:
    """A condition on a fact that is not there does not hold."""
    return _evaluate(condition, facts) == 1


def filled(template: str, facts: Facts) -> str:
    """Each {fact} or {expression:format} replaced by its value."""

    def replacement(match: re.Match[str]) -> str:
        value = facts[match[1]] if match[1] in facts else _evaluate(match[1], facts)
        if isinstance(value, str):
            return value
        return format(value, match[2] or ".3g") if np.isfinite(value) else UNKNOWN

    return PLACEHOLDER.sub(replacement, " ".join(template.split()))


def _name_of(item: Any, place: int) -> str:
    keys = next(
        (keys for keys in _NAMING_KEYS if isinstance(item, Mapping) and set(keys) <= item.keys()), None
    )
    return ".".join(str(item[key]) for key in keys) if keys else str(place)


class _OneRow:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    def __len__(self) -> int:
        return 1

    def column(self, name: str) -> np.ndarray:
        value = self._facts.get(name, np.nan)
        return np.array([value], dtype=object if isinstance(value, str) else float)

    def numbers(self, name: str) -> np.ndarray:
        raise InputError(f"{name} is text.")

    def compared(self, name: str, constant: float | str) -> tuple[np.ndarray, list[Any]]:
        return self.column(name), [constant]


def _evaluate(text: str, facts: Facts) -> float:
    try:
        return float(Expression(text).numbers(_OneRow(facts))[0])
    except InputError:
        return float("nan")
