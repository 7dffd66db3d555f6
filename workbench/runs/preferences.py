"""Small things remembered between starts: the theme, and progress in the tutorials. Losing them does no harm."""

import json
from contextlib import suppress
from typing import Any

from engines.errors import InputError
from workbench.files import write_whole
from workbench.runs.store import state_home


def recall(name: str) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((state_home() / f"{name}.json").read_text(encoding="utf-8")))
    return {}


def remember(name: str, entries: dict[str, Any]) -> None:
    with suppress(InputError):
        write_whole(state_home() / f"{name}.json", json.dumps(recall(name) | entries), private=True)
