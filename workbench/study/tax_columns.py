"""The columns that tax rules name, and the same rules on another survey's columns. It needs no numerics."""

import copy
import keyword
import re
from collections.abc import Mapping
from typing import Any

from workbench.study.tax_file import AMOUNT, RATE, SECTIONS, entries, quantities

# Text in quotes is passed over, and so is a function's name.
_NAME = re.compile(r"""'[^']*'|"[^"]*"|`([^`]+)`|(?<![\w.])([^\W\d]\w*)\b(?!\s*\()""")


def columns_of(rules: Mapping[str, Any]) -> dict[str, str]:
    """Each with the first expression that uses it."""
    found: dict[str, str] = {}
    for text in (value for value in quantities(rules) if isinstance(value, str)):
        for name in (quoted or bare for quoted, bare in _NAME.findall(text)):
            if name and not keyword.iskeyword(name):
                found.setdefault(name, text)
    return found


def with_columns(rules: Mapping[str, Any], mapping: Mapping[str, str]) -> dict[str, Any]:
    """`mapping` gives the expression that stands for a column."""

    def replacement(found: re.Match[str]) -> str:
        text = mapping.get(found[1] or found[2])
        return found[0] if text is None else text if re.fullmatch(r"[\w.]+", text) else f"({text})"

    def mapped(value: Any) -> Any:
        return _NAME.sub(replacement, value) if isinstance(value, str) else value

    changed = copy.deepcopy(dict(rules))
    for section, _, entry in entries(changed):
        amounts = (name for name, key in SECTIONS[section].items() if key.kind in (AMOUNT, RATE))
        entry |= {name: mapped(entry[name]) for name in amounts if name in entry}
        if "brackets" in entry:
            entry["brackets"] = [[mapped(part) for part in bracket] for bracket in entry["brackets"]]
    return changed
