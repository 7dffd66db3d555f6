"""Reading TOML as people save it, and checking its tables."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from engines.errors import InputError, suggestion
from workbench.data.decoding import decode
from workbench.data.source import unreadable

_MOST_BYTES = 1_000_000
_PATH_ENTRY = re.compile(r'(\b(?:file|tax|budget)"?[ \t]*=[ \t]*")([^"\n]*)(?="[ \t]*(?:[,}#]|$))', re.M)
_PROPER_ESCAPE = re.compile(r"\\\\|\\u0[0-9A-Fa-f]{3}")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(raw) > _MOST_BYTES:
        raise InputError(f"{path.name} is over 1 MB, too large for a study or tax file. Is it the data?")
    try:
        return tomllib.loads(with_literal_paths(decode(raw, path.name)[0].replace("\u00a0", " ")))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = "Text goes in straight double quotes, and a key appears once."
        if re.search("escape|hex value", str(error)):
            advice = "Text that holds a backslash goes in 'single quotes'."
        raise InputError(f"{path.name} is not valid TOML: {error}. {advice}") from None


def with_literal_paths(text: str) -> str:
    r"""TOML would read the Windows path "data\new.dta" with a newline in it. Proper escapes are left alone."""

    def doubled(match: re.Match[str]) -> str:
        is_escaped = "\\" not in _PROPER_ESCAPE.sub("", match[2])
        return match[0] if is_escaped else match[1] + match[2].replace("\\", "\\\\")

    return _PATH_ENTRY.sub(doubled, text)


def checked_table(value: Any, where: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not {value!r:.40}.")
    for key in value:
        if keys is not None and key not in keys:
            raise InputError(f"{where} has no key '{key}'. {suggestion(str(key), keys)}")
    return {str(key): item for key, item in value.items()}


def checked_text(value: Any, where: str) -> str:
    if not isinstance(value, str | Path):
        raise InputError(f"{where} is {value!r:.40}, but must be text in quotes.")
    return str(value)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
