"""The errors that users see, and phrases for writing them."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Something in the study, data or command is wrong. The message gives the cause and the remedy."""


class Incompatible(InputError):
    """Settings that cannot go together, whatever the data. Among many specifications, it is skipped."""


class Cancelled(Exception):
    """The user stopped the work."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them where none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower()[:200], by_lower_case, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "None is available here."
    return f"Choose from: {listing(list(by_lower_case.values()), most=30)}."


def listing(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def name_rows(numbers: Sequence[int]) -> str:
    """'row 7', or '3 rows (2, 7, 9)'. Row 1 is the first row of data."""
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    return f"{len(numbers):,} rows ({listing(numbers, most=5)})"
