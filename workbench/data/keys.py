"""Finding rows by their keys, in time that grows in line with the rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engines.errors import listing
from engines.numerics.arrays import Bools, Ints
from workbench.data.source import spelled
from workbench.data.table import Column
from workbench.data.values import is_missing, is_numeric


def key_values(column: Column) -> np.ndarray:
    return column.placed(column.stored.keys)


def numbered_keys(left: Sequence[Column], right: Sequence[Column]) -> tuple[Ints, Ints]:
    """A number for each row of both sides, equal where all its keys are; −1 where any is missing."""
    numbers: Ints | None = None
    for pair in zip(left, right, strict=True):
        sides = _comparable(*pair)
        own = pd.factorize(np.concatenate(sides))[0]
        if numbers is not None:
            known = (own >= 0) & (numbers >= 0)
            own = np.where(known, pd.factorize(numbers * (own.max() + 1) + own)[0], -1)
        numbers = own
    assert numbers is not None
    return numbers[: len(sides[0])], numbers[len(sides[0]) :]


def repeated(numbers: Ints) -> Bools:
    return (numbers >= 0) & (np.bincount(numbers + 1)[numbers + 1] > 1)


def find(wanted: Ints, among: Ints) -> Ints:
    """The row of `among` that has each wanted number; −1 where none has."""
    rows = np.full(max(wanted.max(initial=0), among.max(initial=0)) + 2, -1)
    rows[among] = np.arange(len(among))
    rows[-1] = -1
    return rows[wanted]


def described(columns: Sequence[Column], row: int) -> str:
    values = (key_values(column)[row] for column in columns)
    texts = ("blank" if pd.isna(value) else spelled(value) for value in values)
    return listing(
        [f"{column.stored.name} = {text:.40}" for column, text in zip(columns, texts, strict=True)]
    )


def _comparable(*columns: Column) -> list[np.ndarray]:
    """As numbers, unless one side has codes that are no numbers, or both are stored as text."""
    keys = [key_values(column) for column in columns]
    if all(map(is_numeric, keys)) and not all(column.stored.is_stored_as_text for column in columns):
        return keys
    return [
        np.where(is_missing(own), np.array(None), column.placed(column.stored.spellings))
        for column, own in zip(columns, keys, strict=True)
    ]
