"""One line of a form, as data."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    help: str
    value: str = ""
    choices: Mapping[str, str] | None = None  # each with its own help
    hint: str = ""
    section: str = ""
    needs: str | None = None  # the key of a field that must be filled for this one to show
    part: str = ""  # a small screen shows one part of a form at a time
    is_rare: bool = False  # folded away at the end of its part
    is_spare: bool = False  # once it is filled, it shows whatever becomes of the field that it needs
    called: tuple[str, ...] = ()  # how messages name it, other than by its key
